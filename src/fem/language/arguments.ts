import { spend } from "../../base/budget.js";
import { InputError } from "../../base/errors.js";
import { unknownName } from "../../base/suggest.js";
import type { Syntax } from "./syntax.js";
import type { Callable, Value } from "./values.js";

/** Puts positional and keyword arguments in the order of the parameters. */
export function arrange(
  callee: Callable,
  given: readonly { keyword?: string; value: Value }[],
): Value[] {
  spend(callee.parameters.length * (1 + given.filter(({ keyword }) => keyword).length));
  const names = callee.parameters.map((name) => name.replace("?", ""));
  const signature = `${callee.name}(${names.join(", ")})`;
  const slots: (Value | undefined)[] = names.map(() => undefined);
  given.forEach(({ keyword, value }, position) => {
    const slot = keyword === undefined ? position : names.indexOf(keyword);
    if (keyword !== undefined && slot < 0)
      throw new InputError(unknownName("keyword", keyword, names));
    if (slot >= names.length) throw new InputError(`too many arguments for ${signature}`);
    if (slots[slot] !== undefined)
      throw new InputError(`"${names[slot]}" is given twice in ${signature}`);
    slots[slot] = value;
  });
  const missing = callee.parameters.find(
    (name, i) => slots[i] === undefined && !name.endsWith("?"),
  );
  if (missing) throw new InputError(`"${missing}" is missing in ${signature}`);
  return slots as Value[];
}

/** `near(x[0], 0,5)` has a fitting count, but 5 is no tolerance. */
export function hasStrayArgument({ name, parameters }: Callable, args: readonly Syntax[]): boolean {
  const last = args[2];
  if (name === "near" && last?.kind === "literal" && Number.isInteger(last.value)) return true;
  return args.length > parameters.length;
}
