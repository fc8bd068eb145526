import { inspect } from "node:util";
import { isComplexNumber, type RealOrComplex, toComplex } from "../base/complex.js";
import { InputError } from "../base/errors.js";
import type { CallData } from "../commands/inputs.js";
import type { SampleQuery } from "../commands/places.js";
import { type Shares, sharesOf } from "../commands/shares.js";
import type { BoundSpec } from "../fem/compiler/spec.js";
import { type ElementName, isVectorValued } from "../fem/element/families.js";
import { geometricVector } from "../fem/symbolic/functions.js";
import { describeShape } from "../fem/symbolic/shape.js";
import { type Part, type SpaceSymbol, storedEntries } from "../fem/symbolic/space.js";
import type { DistributedMesh } from "./distributed-mesh.js";

// A callback runs on the program's thread. The partitions list their points, and each gets back the
// answers at its own. The journal keeps those, so a recovery calls nothing again.

export type ValueCallback = (x: number[]) => unknown;

/**
 * Whether a point is meant. It is asked with both values of `onBoundary`. As a
 * method's type, it lets a callback declare a tuple of coordinates.
 */
export type PointTest = { at(x: number[], onBoundary: boolean): boolean }["at"];

/** A value at a point, as a flat list. */
export type PointEntries = (x: number[]) => readonly number[];

export const isCallback = (given: unknown): given is (...args: never[]) => unknown =>
  typeof given === "function";

export const declaresBoundary = (test: PointTest): boolean => test.length > 1;

function badAnswer(wanted: string, x: readonly number[], answer: unknown): InputError {
  const given = answer instanceof Promise ? "a Promise" : inspect(answer);
  return new InputError(
    `the callback must give ${wanted}, and at (${x.join(", ")}) it gave ${given}`,
  );
}

const STORING = {
  take: (entry: RealOrComplex, part: Part): number => toComplex(entry)[part === "im" ? "im" : "re"],
  mean: (a: number, b: number): number => (a + b) / 2,
};

/** Checks what a callback gives for a space, and takes the entries of one slice. */
export function entriesOfSlice(
  callback: ValueCallback,
  space: SpaceSymbol,
  slice: number,
): PointEntries {
  const { shape, size, slices } = space;
  const isWhole = slices.length === 1 && slices[0].count === size;
  const isEntry = (entry: unknown): boolean =>
    space.isComplex && isComplexNumber(entry)
      ? Number.isFinite(entry.re + entry.im)
      : Number.isFinite(entry);
  return (x) => {
    const value = callback(x);
    const entries = [value].flat(shape.length + 1) as RealOrComplex[];
    if (entries.length !== size || !entries.every(isEntry))
      throw badAnswer(`${describeShape(shape)} with finite entries`, x, value);
    return isWhole ? (entries as number[]) : storedEntries(space, entries, STORING)[slice];
  };
}

/** The kernel for the positions of an element's samples and, in an element of vectors, their directions. */
export function bindSamplePoints(session: DistributedMesh, element: ElementName): BoundSpec {
  const kinds = ["coordinate", ...(isVectorValued(element) ? ["dual" as const] : [])] as const;
  const geometry = kinds.flatMap((kind) => geometricVector(session, kind).components);
  return session.bindValues(geometry, element);
}

/** `entriesAt` gives as many numbers at each point. */
export async function valuesAtSamples(
  session: DistributedMesh,
  query: Omit<SampleQuery, "mesh">,
  entriesAt: PointEntries,
): Promise<Shares<Float64Array>> {
  const { dimension } = session.description;
  const lists = await session.runner.run("listSamples", { mesh: session.id, ...query });
  return sharesOf(
    lists.map((points) => {
      let values = new Float64Array();
      for (let i = 0, count = points.length / dimension; i < count; i++) {
        const entries = entriesAt(Array.from(points.subarray(i * dimension, (i + 1) * dimension)));
        if (i === 0) values = new Float64Array(count * entries.length);
        values.set(entries, i * entries.length);
      }
      return values;
    }),
  );
}

/**
 * For each partition, the `nodes` of the place whose samples all pass a test. A function's `length` does not
 * tell whether it reads `onBoundary`, as a wrapper or a default value hides that. So its answers decide.
 */
export async function nodesPassing(
  session: DistributedMesh,
  samples: CallData,
  test: PointTest,
  mayBeOnBoundary: boolean,
): Promise<{ nodes: Int32Array[]; readsBoundary: boolean }> {
  const missAt = (x: readonly number[], onBoundary: boolean): number => {
    const answer: unknown = test([...x], onBoundary);
    // The operators & and | give numbers.
    if (typeof answer === "boolean" || answer === 0 || answer === 1) return Number(!answer);
    throw badAnswer("true or false", x, answer);
  };
  let readsBoundary = false;
  const pairs = await valuesAtSamples(session, { samples }, (x) => {
    const off = missAt(x, false);
    const on = mayBeOnBoundary ? missAt(x, true) : off;
    readsBoundary ||= on !== off;
    return [off, on];
  });
  const misses = readsBoundary
    ? pairs
    : sharesOf(
        Object.values(pairs.$byPartition).map((share) => share.filter((_, k) => k % 2 === 0)),
      );
  const input = { mesh: session.id, samples, misses, width: readsBoundary ? 2 : 1 };
  return { nodes: await session.runner.run("listMeeting", input), readsBoundary };
}
