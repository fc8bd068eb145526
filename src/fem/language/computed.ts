import { productOf } from "../../base/arrays.js";
import { quote } from "../symbolic/blame.js";
import { joinParts, stackParts, withParts } from "../symbolic/complex.js";
import { ConstantSymbol } from "../symbolic/functions.js";
import { computeNumbers } from "../symbolic/numbers.js";
import { originOf } from "../symbolic/origins.js";
import { leaf, leavesOf } from "../symbolic/scalar.js";
import type { Shape } from "../symbolic/shape.js";
import { type Expression, Tensor } from "../symbolic/tensor.js";
import { type Parameter, requireUniform, type Terminal } from "../symbolic/terminals.js";
import type { Context } from "./values.js";

/** Changes whenever one of the Functions or Constants among `reads` does. */
const stateOf = (reads: readonly Terminal[]): string =>
  JSON.stringify(
    reads.map((terminal) => {
      if (terminal.kind === "function") return terminal.field.version;
      if (terminal.kind !== "parameter") return null;
      return (terminal.parameter.constant as ConstantSymbol | undefined)?.values;
    }),
  );

/**
 * An `assemble` or `at` among the definitions, which keeps its first value. It is easily mistaken
 * for a formula, so it warns when it is used after what it `reads` has changed.
 */
function frozen(
  symbol: ConstantSymbol,
  reads: readonly Terminal[],
  { domain, atStart }: Required<Omit<Context, "place">>,
): Tensor {
  let first: string | undefined;
  atStart(() => Promise.resolve(void (first = stateOf(reads))));
  const components = symbol.values.map((_, i): Expression => {
    const read = (): number => {
      const origin = originOf(components[i]);
      if (origin && first !== undefined && stateOf(reads) !== first) {
        domain.warn(
          `${quote(origin)} keeps its value from before the first step, although what it reads has changed. ` +
            "Write it in the step for its present value, or inside Constant(...) to keep the first",
        );
      }
      return symbol.values[i];
    };
    return leaf({ kind: "parameter", parameter: { read } });
  });
  return new Tensor(symbol.shape, joinParts(components, symbol.components.length));
}

/** Among the definitions it is computed once, before the first step. */
export function constant(value: Tensor, { atStart }: Context, isComplex = false): Tensor {
  requireUniform(leavesOf(value.components));
  const parts = isComplex ? stackParts(value) : withParts(value);
  const literals = parts.components.map((entry) => (entry.op === "number" ? entry.value : NaN));
  const symbol = new ConstantSymbol(value.shape, literals);
  if (parts.components.every(({ op }) => op === "number")) return symbol;
  if (!atStart) return value;
  atStart(async () => void (symbol.values = await computeNumbers(parts)));
  return symbol;
}

/** A value that the partitions compute. It is no Constant, so `set` cannot change it. */
export function computed(
  shape: Shape,
  parameters: readonly Parameter[],
  reads: readonly Terminal[],
  { domain, atStart }: Context,
): Tensor {
  const parts = parameters.map((parameter): Expression => leaf({ kind: "parameter", parameter }));
  const value = new Tensor(shape, joinParts(parts, productOf(shape)));
  if (!atStart) return value;
  return frozen(constant(value, { domain, atStart }) as ConstantSymbol, reads, { domain, atStart });
}
