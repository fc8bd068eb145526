import { blame, describeCulprit } from "./blame.js";
import { assumedReal, requireReal, stackParts } from "./complex.js";
import { LimitEvaluator } from "./limits.js";
import { toProgram } from "./program.js";
import { assumeReal, leaf, leavesOf, substitute, withoutAssumptions } from "./scalar.js";
import { Tensor } from "./tensor.js";
import { type Parameter, requireUniform, type Terminal } from "./terminals.js";

/**
 * The present value of a real expression of numbers, Constants and integrals. If it is not finite,
 * `cause` names the part that makes it so.
 */
export async function evaluateNumbers(
  value: Tensor,
): Promise<{ numbers: number[]; cause?: string }> {
  const wanted = value.components.map(assumeReal);
  const assumed = assumedReal(wanted).flatMap((z) => stackParts(Tensor.of(z)).components);
  const components = [...wanted, ...assumed].map(withoutAssumptions());
  const leaves = leavesOf(components);
  requireUniform(leaves);
  const parameterOf = (terminal: Terminal): Parameter =>
    (terminal as Terminal & { kind: "parameter" }).parameter;
  const parameters = [...new Set(leaves.map(parameterOf))];
  const inputs: number[] = [];
  for (const parameter of parameters) inputs.push(await parameter.read());
  const slots = new Map(parameters.map((parameter, slot) => [parameter, slot]));
  const roots = components.map(
    substitute((terminal: Terminal) => leaf(slots.get(parameterOf(terminal)) as number)),
  );
  const program = toProgram(roots);
  const values = new LimitEvaluator(program).evaluate((slot) => inputs[slot]);
  const numbers = program.roots.map((root) => values[root]);
  const parts = numbers.splice(wanted.length);
  for (let k = 0; k < parts.length; k += 2) requireReal(parts[k], parts[k + 1]);
  const culprit = numbers.every(Number.isFinite) ? undefined : blame(roots, (slot) => inputs[slot]);
  if (!culprit) return { numbers };
  return { numbers, cause: parameters[culprit.leaf ?? -1]?.cause ?? describeCulprit(culprit) };
}

export async function computeNumbers(value: Tensor): Promise<number[]> {
  return (await evaluateNumbers(value)).numbers;
}
