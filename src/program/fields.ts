import { InputError, SolveError } from "../base/errors.js";
import type { Interpolation } from "../commands/fields.js";
import type { BoundSpec } from "../fem/compiler/spec.js";
import { isVectorValued } from "../fem/element/families.js";
import { toTensor, type Value } from "../fem/language/values.js";
import { type FunctionSymbol, geometricVector } from "../fem/symbolic/functions.js";
import { evaluateNumbers } from "../fem/symbolic/numbers.js";
import {
  add,
  assumeReal,
  dotProduct,
  imaginaryPart,
  leavesOf,
  mul,
  number,
  realPart,
} from "../fem/symbolic/scalar.js";
import { type FieldSpec, type SpaceSymbol, storedEntries } from "../fem/symbolic/space.js";
import { type Expression, fitted, type Tensor } from "../fem/symbolic/tensor.js";
import { requireUniform } from "../fem/symbolic/terminals.js";
import { causeOf, warnNotFinite } from "./not-finite.js";
import type { BoundEntities } from "./places.js";
import type { MeshSession } from "./session.js";
import { updateVector } from "./vector-algebra.js";

// Each `prepare` function checks its arguments at once, and returns the work for later.

const PARTS = { whole: assumeReal, re: realPart, im: imaginaryPart };

/** A value's entries for each slice of a space. That of a mixed space may be a list, with one for each subspace. */
export function sliced(space: SpaceSymbol, value: Value): (readonly Expression[])[] {
  const { factors, isMixed } = space;
  if (
    isMixed &&
    Array.isArray(value) &&
    value.length === factors.length &&
    space.size > value.length
  )
    return factors.flatMap((factor, i) => sliced(factor, value[i]));
  const { components } = fitted(toTensor(value), space.shape, "the value", "the space needs");
  return storedEntries(space, components, {
    take: (entry, part) => PARTS[part](entry),
    mean: (a: Expression, b) => mul(number(0.5), add(a, b)),
  });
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

export const INTERPOLATED = "an interpolated value";

/** All the values are evaluated before any target changes. With `chosen`, the dofs of other cells stay as they are. */
export function prepareInterpolation(
  session: MeshSession,
  assignments: readonly (readonly [value: Value, target: FunctionSymbol])[],
  chosen?: BoundEntities,
): () => Promise<void> {
  const targets = assignments.map(([, target]) => target);
  const dofs = targets.flatMap(({ parts }) => parts);
  if (new Set(dofs).size < dofs.length) throw new InputError("a Function is listed twice");
  const slices = targets.flatMap(({ space }) => space.slices);
  const kernels = assignments
    .flatMap(([value, { space }]) => sliced(space, value))
    .map((entries, i) => bindSamples(session, slices[i].spec, entries));
  const fields = targets.flatMap((target) => target.fields);
  return () =>
    session.change(fields, async (into) => {
      const parts: Interpolation["parts"][number][] = [];
      const cells = await chosen?.();
      for (const [i, bound] of kernels.entries())
        parts.push({ values: await session.callData(bound, { cells }), first: slices[i].first });
      const input = { mesh: session.id, into, parts, cells };
      const answers = await session.runner.run("interpolate", input);
      kernels.forEach((bound, i) => {
        const sightings = answers.map((answer) => answer[i]);
        if (sightings.some(Boolean))
          warnNotFinite(session, INTERPOLATED, causeOf(session, bound, parts[i].values, sightings));
      });
    });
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

/** The components of a real value that is the same all over the mesh. `what` names it in errors. */
export function prepareNumbers(value: Tensor, what: string): () => Promise<number[]> {
  requireUniform(leavesOf(value.components.map(assumeReal)));
  return async () => {
    const { numbers, cause } = await evaluateNumbers(value);
    const bad = numbers.find((number) => !Number.isFinite(number));
    if (bad !== undefined) throw new SolveError(`${what} is ${bad}: ${cause}`).as("NOT_FINITE");
    return numbers;
  };
}
