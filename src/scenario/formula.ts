import * as z from "zod";
import { nest, type Numbers } from "../api/constant.js";
import { spend } from "../base/budget.js";
import { InputError } from "../base/errors.js";
import type { Source } from "../base/source.js";
import type { Path } from "../base/validate.js";
import type { Interpreter } from "../fem/language/evaluate.js";
import { unpack } from "../fem/language/containers.js";
import { toTensor, type Value, wrongKind } from "../fem/language/values.js";
import { withParts } from "../fem/symbolic/complex.js";
import { Condition, numbersOf, Tensor } from "../fem/symbolic/tensor.js";

/** Text in the form language. YAML reads some of it as numbers, truth values and lists. */
export type Formula = string | number | boolean | readonly Formula[];

export const formula: z.ZodType<Formula> = z.union([
  z.string(),
  z.number(),
  z.boolean(),
  z.array(z.lazy(() => formula)),
]);
export const namedFormulas = z.record(z.string(), formula);

export const oneOrMoreNames = z.union([z.string(), z.array(z.string()).min(1)]);

/** Where formulas are written: in a scenario, or after a flag. */
export interface Sources {
  sourceOf(path: Path, text: string): Source;
}

export function evaluateFormula(
  interpreter: Interpreter,
  sources: Sources,
  at: Path,
  given: Formula,
): Value {
  if (typeof given === "object")
    return given.map((item, i) => evaluateFormula(interpreter, sources, [...at, i], item));
  const text = typeof given === "boolean" ? (given ? "True" : "False") : String(given);
  return interpreter.evaluate(sources.sourceOf(at, text));
}

/** A finite number or nested lists of them, which must be known without running anything. */
export function toNumbers(value: Value): Numbers {
  spend(1);
  if (Array.isArray(value) || (value instanceof Tensor && value.rank > 0))
    return unpack(value).map(toNumbers);
  const isNumeric = value instanceof Tensor && !(value instanceof Condition);
  const parts = isNumeric ? numbersOf(withParts(value)) : undefined;
  if (!parts) throw wrongKind("a plain number or a list of them", value);
  const bad = parts.find((part) => !Number.isFinite(part));
  if (bad !== undefined) throw new InputError(`this is ${bad}, and must be finite`);
  return nest([], parts);
}

/** A quotient such as 0.3/0.1 misses its whole number by rounding, and still means it. */
export function roundedIfWhole(number: number): number {
  const whole = Math.round(number);
  return Math.abs(number - whole) <= 1e-12 * Math.max(1, Math.abs(whole)) ? whole + 0 : number;
}

export const toScalar = (value: Value, what: string): Tensor =>
  Tensor.of(toTensor(value).scalar(what));
