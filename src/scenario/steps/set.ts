import { InputError } from "../../base/errors.js";
import { unknownName } from "../../base/suggest.js";
import { keys } from "../../base/validate.js";
import { toConstant } from "../../fem/language/values.js";
import { hasComplex, stackParts } from "../../fem/symbolic/complex.js";
import { ConstantSymbol } from "../../fem/symbolic/functions.js";
import { describeShape, sameShape } from "../../fem/symbolic/shape.js";
import type { Tensor } from "../../fem/symbolic/tensor.js";
import { prepareNumbers } from "../../program/fields.js";
import { namedFormulas } from "../formula.js";
import type { Action, Script } from "../script.js";
import { defineStep, eachNamed } from "./step.js";

export function constantNamed(script: Script, name: string): ConstantSymbol {
  const named = script.interpreter.names.get(name);
  if (named === undefined)
    throw new InputError(unknownName("Constant", name, script.constants.keys()));
  if (named instanceof ConstantSymbol || !script.parameters.values.has(name))
    return toConstant(named);
  throw new InputError(
    `"${name}" is a parameter, which is fixed for a run; to change it in a step, write ${name} = Constant(${name}) in the forms`,
  );
}

/** Returns what computes a new value for the Constant. */
export function prepareValue(
  name: string,
  constant: ConstantSymbol,
  value: Tensor,
): () => Promise<number[]> {
  const [{ shape }, parts] = [constant, hasComplex(constant) ? stackParts(value) : value];
  if (sameShape(shape, value.shape)) return prepareNumbers(parts, `the new value of "${name}"`);
  throw new InputError(
    `shape mismatch: "${name}" is ${describeShape(shape)}, not ${describeShape(value.shape)}`,
  );
}

/** Gives a Constant a new value. */
export function prepareAssignment(script: Script, name: string, value: Tensor): Action {
  const constant = constantNamed(script, name);
  const compute = prepareValue(name, constant, value);
  return async () => void (constant.values = await compute());
}

export const SET_STEP = defineStep({
  schema: keys({ set: namedFormulas.describe("New values of Constants, in order.") }),
  prepare: (step, at, { script }) =>
    eachNamed(script, step.set, [...at, "set"], (name, value) =>
      prepareAssignment(script, name, value),
    ),
});
