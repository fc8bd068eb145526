import { InputError, SolveError } from "../../base/errors.js";
import type { BoundSpec } from "../../fem/compiler/spec.js";
import { literalOf } from "../../fem/language/values.js";
import { computeNumbers } from "../../fem/symbolic/numbers.js";
import { leavesOf, ZERO } from "../../fem/symbolic/scalar.js";
import { describeShape, sameShape, Tensor } from "../../fem/symbolic/tensor.js";
import {
  type FunctionSymbol,
  requireUniform,
  type SpaceSymbol,
} from "../../fem/symbolic/terminals.js";
import type { MeshSession } from "./session.js";

// Each `prepare` function checks its arguments at once, and returns the work for later.

/** The kernel for a value at the nodes of a space. A plain 0 fits every shape. */
export function bindField(
  session: MeshSession,
  { shape, degree }: SpaceSymbol,
  value: Tensor,
): BoundSpec {
  const fitted = literalOf(value) === 0 ? Tensor.build(shape, () => ZERO) : value;
  if (!sameShape(fitted.shape, shape)) {
    const shapes = `${describeShape(value.shape)}, and the space needs ${describeShape(shape)}`;
    throw new InputError(`shape mismatch: the value is ${shapes}`);
  }
  return session.bindNodal(fitted.components, degree);
}

export function prepareInterpolation(
  session: MeshSession,
  value: Tensor,
  target: FunctionSymbol,
): () => Promise<void> {
  const bound = bindField(session, target.space, value);
  return async () => {
    const into = await session.requireFunction(target);
    await session.driver.run("interpolate", {
      mesh: session.id,
      values: await session.callData(bound),
      into,
    });
    target.version++;
  };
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
  return async () => {
    const [from, into] = [
      await session.requireFunction(source),
      await session.requireFunction(target),
    ];
    await session.driver.run("copy", { from, into });
    target.version++;
  };
}

/** The components of a value that is the same all over the mesh. `what` names it in errors. */
export function prepareNumbers(value: Tensor, what: string): () => Promise<number[]> {
  requireUniform(leavesOf(value.components));
  return async () => {
    const numbers = await computeNumbers(value);
    const bad = numbers.find((number) => !Number.isFinite(number));
    if (bad !== undefined) throw new SolveError(`${what} is ${bad}`);
    return numbers;
  };
}
