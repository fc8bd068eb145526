import { LimitEvaluator } from "./limits.js";
import { toProgram } from "./program.js";
import { leaf, leavesOf, substitute } from "./scalar.js";
import type { Tensor } from "./tensor.js";
import { type Parameter, requireUniform, type Terminal } from "./terminals.js";

/** The present value of an expression of numbers, Constants and integrals. */
export async function computeNumbers({ components }: Tensor): Promise<number[]> {
  const leaves = leavesOf(components);
  requireUniform(leaves);
  const slots = new Map<Parameter | undefined, number>();
  const parameterOf = (terminal: Terminal): Parameter | undefined =>
    terminal.kind === "parameter" ? terminal.parameter : undefined;
  const inputs: number[] = [];
  for (const parameter of new Set(leaves.map(parameterOf))) {
    if (parameter) slots.set(parameter, inputs.push(await parameter.read()) - 1);
  }
  const toSlots = substitute((terminal: Terminal) => leaf(slots.get(parameterOf(terminal)) ?? -1));
  const program = toProgram(components.map(toSlots));
  const order = program.instructions.flatMap((step) => (step.op === "leaf" ? [step.leaf] : []));
  const values = new LimitEvaluator(program).evaluate((k) => inputs[order[k]]);
  return program.roots.map((root) => values[root]);
}
