import { quote } from "../symbolic/blame.js";
import type { ConstantSymbol } from "../symbolic/functions.js";
import { originOf } from "../symbolic/origins.js";
import { leaf } from "../symbolic/scalar.js";
import { type Expression, Tensor } from "../symbolic/tensor.js";
import type { Terminal } from "../symbolic/terminals.js";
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
export function frozen(
  symbol: ConstantSymbol,
  reads: readonly Terminal[],
  { domain, atStart }: Required<Context>,
): Tensor {
  let first: string | undefined;
  atStart(() => Promise.resolve(void (first = stateOf(reads))));
  const components = symbol.components.map((_, i): Expression => {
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
  return new Tensor(symbol.shape, components);
}
