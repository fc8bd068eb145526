import { assert } from "../../base/errors.js";
import { leavesOf, number, substitute } from "./scalar.js";
import type { Tensor } from "./tensor.js";
import { type Parameter, requireUniform, type Terminal } from "./terminals.js";

/** The present value of an expression of numbers, Constants and integrals. */
export async function computeNumbers({ components }: Tensor): Promise<number[]> {
  const leaves = leavesOf(components);
  requireUniform(leaves);
  const values = new Map<Parameter | undefined, number>();
  const parameterOf = (terminal: Terminal): Parameter | undefined =>
    terminal.kind === "parameter" ? terminal.parameter : undefined;
  for (const parameter of new Set(leaves.map(parameterOf))) {
    if (parameter) values.set(parameter, await parameter.read());
  }
  const evaluate = substitute((terminal: Terminal) =>
    number(values.get(parameterOf(terminal)) ?? NaN),
  );
  return components.map((component) => {
    const result = evaluate(component);
    assert(result.op === "number", "an expression of numbers folds to a number");
    return result.value;
  });
}
