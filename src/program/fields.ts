import { concatenate } from "../base/arrays.js";
import { InputError, SolveError } from "../base/errors.js";
import type { Interpolation } from "../commands/fields.js";
import type { SampledTarget } from "../commands/points.js";
import type { BoundSpec } from "../fem/compiler/spec.js";
import { isVectorValued } from "../fem/element/families.js";
import { literalOf } from "../fem/language/values.js";
import { type FunctionSymbol, geometricVector } from "../fem/symbolic/functions.js";
import { evaluateNumbers } from "../fem/symbolic/numbers.js";
import { dotProduct, leavesOf, ZERO } from "../fem/symbolic/scalar.js";
import { describeShape, sameShape } from "../fem/symbolic/shape.js";
import type { FieldSpec, Slice, SpaceSymbol } from "../fem/symbolic/space.js";
import { type Expression, Tensor } from "../fem/symbolic/tensor.js";
import { requireUniform } from "../fem/symbolic/terminals.js";
import { causeAt, causeOf, warnNotFinite } from "./not-finite.js";
import type { MeshSession } from "./session.js";
import { updateVector } from "./vector-algebra.js";

// Each `prepare` function checks its arguments at once, and returns the work for later.

/** A value's entries for each slice of a space. A plain 0 fits every shape. */
export function sliced({ shape, slices }: SpaceSymbol, value: Tensor): (readonly Expression[])[] {
  const fitted = literalOf(value) === 0 ? Tensor.build(shape, () => ZERO) : value;
  if (!sameShape(fitted.shape, shape)) {
    const shapes = `${describeShape(value.shape)}, and the space needs ${describeShape(shape)}`;
    throw new InputError(`shape mismatch: the value is ${shapes}`);
  }
  let next = 0;
  return slices.map(({ count }) => fitted.components.slice(next, (next += count)));
}

/** What an element's samples add up to its dofs. */
export function sampled(
  session: MeshSession,
  spec: FieldSpec,
  entries: readonly Expression[],
): readonly Expression[] {
  return isVectorValued(spec)
    ? [dotProduct(geometricVector(session, "dual").components, entries)]
    : entries;
}

/** The kernel whose sums over samples are the dofs of a value. */
export function bindSamples(
  session: MeshSession,
  spec: FieldSpec,
  entries: readonly Expression[],
): BoundSpec {
  return session.bindValues(sampled(session, spec, entries), spec);
}

const INTERPOLATED = "an interpolated value";

export function prepareInterpolation(
  session: MeshSession,
  value: Tensor,
  target: FunctionSymbol,
): () => Promise<void> {
  const { slices } = target.space;
  const kernels = sliced(target.space, value).map((entries, i) =>
    bindSamples(session, slices[i].spec, entries),
  );
  return () =>
    session.change(target.fields, async (into) => {
      const parts: Interpolation["parts"][number][] = [];
      for (const [i, bound] of kernels.entries())
        parts.push({ values: await session.callData(bound), first: slices[i].first });
      const answers = await session.runner.run("interpolate", { mesh: session.id, into, parts });
      kernels.forEach((bound, i) => {
        const sightings = answers.map((answer) => answer[i]);
        if (sightings.some(Boolean))
          warnNotFinite(session, INTERPOLATED, causeOf(session, bound, parts[i].values, sightings));
      });
    });
}

/** Runs `write` for each slice of a Function, with what says where its samples lie. */
async function eachSampled(
  session: MeshSession,
  target: FunctionSymbol,
  write: (
    where: SampledTarget & { size: number },
    slice: Slice,
    position: number,
  ) => Promise<unknown>,
): Promise<void> {
  for (const [i, slice] of target.space.slices.entries()) {
    const kinds = isVectorValued(slice.spec)
      ? (["coordinate", "dual"] as const)
      : (["coordinate"] as const);
    const geometry = kinds.flatMap((kind) => geometricVector(session, kind).components);
    const samples = await session.callData(session.bindValues(geometry, slice.spec));
    await session.change([target.fields[i]], ([id]) =>
      write(
        { mesh: session.id, into: [id], first: slice.first, size: slice.count, samples },
        slice,
        i,
      ),
    );
  }
}

/** `valueAt` gives all the entries of the value at a point. It runs on the program's thread. */
export function interpolateCallback(
  session: MeshSession,
  valueAt: (point: number[]) => readonly number[],
  target: FunctionSymbol,
): Promise<void> {
  const { driver, description } = session;
  const { dimension } = description;
  let offset = 0;
  return eachSampled(session, target, async (where, { count }) => {
    const lists = await driver.runner.run("listSamples", {
      mesh: session.id,
      samples: where.samples,
    });
    const values = lists.map((points) => {
      const own = new Float64Array((points.length / dimension) * count);
      for (let i = 0; i * count < own.length; i++) {
        const value = valueAt(Array.from(points.subarray(i * dimension, (i + 1) * dimension)));
        for (let c = 0; c < count; c++) own[i * count + c] = value[offset + c];
      }
      return own;
    });
    offset += count;
    await driver.runner.run("interpolateValues", (rank) => ({ ...where, values: values[rank] }));
  });
}

/** Two meshes of one domain seldom agree on its boundary to the last digits. */
export const MESH_TOLERANCE = 1e-5;

/** The first of all the points, by their coordinates. */
function leastPoint(lists: readonly Float64Array[], dimension: number): number[] | undefined {
  let least: number[] | undefined;
  for (const points of lists) {
    for (let start = 0; start < points.length; start += dimension) {
      const point = [...points.subarray(start, start + dimension)];
      const axis = point.findIndex((x, k) => x !== least?.[k]);
      if (!least || point[axis] < least[axis]) least = point;
    }
  }
  return least;
}

/** Interpolates a value on the mesh `source`. Returns the points that lie outside that mesh. */
export async function interpolateAcross(
  session: MeshSession,
  { source, value, tolerance }: { source: MeshSession; value: Tensor; tolerance: number },
  target: FunctionSymbol,
): Promise<Float64Array> {
  if (source.driver !== session.driver)
    throw new InputError("the two meshes belong to different runtimes");
  const dimensions = [source, session].map(({ description }) => description.dimension);
  if (dimensions[0] !== dimensions[1])
    throw new InputError(
      `a mesh in ${dimensions[0]}D cannot be interpolated into one in ${dimensions[1]}D`,
    );
  const parts = sliced(target.space, value);
  const kernels = parts.map((entries) => source.bindValues(entries));
  const outside: Float64Array[] = [];
  await eachSampled(session, target, async (where, _, i) => {
    const probe = { mesh: source.id, call: await source.callData(kernels[i]), tolerance };
    const answers = await session.runner.run("interpolateAcross", { ...where, source: probe });
    outside.push(...answers.map((answer) => answer.outside));
    const point = leastPoint(
      answers.map(({ notFinite }) => notFinite),
      dimensions[0],
    );
    if (point) warnNotFinite(session, INTERPOLATED, await causeAt(source, parts[i], point));
  });
  return concatenate<Float64Array>(Float64Array, outside);
}

export function prepareCopy(
  session: MeshSession,
  source: FunctionSymbol,
  target: FunctionSymbol,
): () => Promise<void> {
  if (!source.space.matches(target.space)) {
    const spaces = `${source.space.describe()} and ${target.space.describe()}`;
    throw new InputError(
      `copy needs Functions of one space, not ${spaces}; interpolate goes between spaces`,
    );
  }
  if (!source.hasWholeFields || !target.hasWholeFields)
    return () => updateVector(session, "copy", [target], [[source]]);
  return async () => {
    const from = session.idsOf(source.fields);
    await session.change(target.fields, (into) => session.runner.run("copy", { from, into }));
  };
}

/** The components of a value that is the same all over the mesh. `what` names it in errors. */
export function prepareNumbers(value: Tensor, what: string): () => Promise<number[]> {
  requireUniform(leavesOf(value.components));
  return async () => {
    const { numbers, cause } = await evaluateNumbers(value);
    const bad = numbers.find((number) => !Number.isFinite(number));
    if (bad !== undefined) throw new SolveError(`${what} is ${bad}: ${cause}`).as("NOT_FINITE");
    return numbers;
  };
}
