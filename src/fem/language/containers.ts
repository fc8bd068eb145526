import { range } from "../../base/arrays.js";
import { spend } from "../../base/budget.js";
import { InputError } from "../../base/errors.js";
import { FunctionSymbol, splitValue } from "../symbolic/functions.js";
import { realPart } from "../symbolic/scalar.js";
import { SpaceSymbol } from "../symbolic/space.js";
import { Condition, Tensor } from "../symbolic/tensor.js";
import {
  asArray,
  describeValue,
  Dictionary,
  literalOf,
  NumpyArray,
  type Value,
  wrongKind,
} from "./values.js";

// Python's lists, dictionaries and truth. A tuple is a list.

/** A list may hold itself. */
const MAX_DEPTH = 32;

/** What a loop goes over: the items of a list, the keys of a dictionary, or the rows of a tensor. */
export function unpack(value: Value): Value[] {
  if (value instanceof Dictionary) return unpack([...value.pairs.values()].map(([key]) => key));
  // DOLFINx's `collapse` gives the map of the dofs too.
  if (value instanceof SpaceSymbol) return [value, null];
  if (value instanceof Tensor && value.rank > 0) {
    const rows = range(value.shape[0]).map((i) => value.pick([i]));
    return value instanceof NumpyArray ? rows.map((row) => asArray(row, true)) : rows;
  }
  if (!Array.isArray(value)) throw wrongKind("a list or a vector", value);
  spend(value.length);
  return [...value];
}

/** The parts of a Function or an argument: those of a mixed space, or else its rows. */
export function split(value: Value): Value[] {
  if (value instanceof FunctionSymbol && value.rank === 1 && value.space.subspaceCount > 0)
    return range(value.space.subspaceCount).map((i) => value.sub(i));
  if (!(value instanceof Tensor)) return unpack(value);
  const first = realPart(value.components[0]);
  const space =
    first.op === "leaf" && first.leaf.kind === "argument" ? first.leaf.space : undefined;
  return space?.isMixed && space.size === value.components.length
    ? splitValue(space, value)
    : unpack(value);
}

/** Numbers, texts, `None` and lists of those, as Python would print them. Others have no text. */
export function plainText(value: Value, depth = 0): string | undefined {
  spend(typeof value === "string" ? 1 + (value.length >> 4) : 1);
  if (value === null) return "None";
  if (typeof value === "string") return JSON.stringify(value);
  if (!Array.isArray(value)) return literalOf(value)?.toString();
  if (depth === MAX_DEPTH) throw new InputError(`lists are nested more than ${MAX_DEPTH} deep`);
  const items = value.map((item) => plainText(item, depth + 1));
  return items.includes(undefined) ? undefined : `(${items.join(", ")})`;
}

/** Python's `str`. */
export function textOf(value: Value): string {
  const text = typeof value === "string" ? value : plainText(value);
  if (text === undefined) throw wrongKind("a number or a text", value);
  spend(text.length >> 4);
  return text;
}

/** The same for values that are equal. A Function, or anything else without a text, equals only itself. */
export function identityOf(value: Value): unknown {
  const [only] = value instanceof Tensor && value.rank === 0 ? value.components : [];
  return plainText(value) ?? only ?? value;
}

export function setEntry({ pairs }: Dictionary, key: Value, value: Value): void {
  pairs.set(identityOf(key), [Array.isArray(key) ? [...key] : key, value]);
}

/** From lists of a key and its value. */
export function dictionaryOf(pairs: readonly Value[]): Dictionary {
  const dictionary = new Dictionary();
  for (const pair of pairs) {
    const parts = unpack(pair);
    if (parts.length !== 2) throw wrongKind("a key and its value", pair);
    setEntry(dictionary, parts[0], parts[1]);
  }
  return dictionary;
}

export const entryOf = ({ pairs }: Dictionary, key: Value): Value | undefined =>
  pairs.get(identityOf(key))?.[1];

export function contains(container: Value, item: Value): boolean {
  if (container instanceof Dictionary) return entryOf(container, item) !== undefined;
  if (typeof container === "string") return textOf(container).includes(textOf(item));
  const wanted = identityOf(item);
  return unpack(container).some((each) => identityOf(each) === wanted);
}

/** Whether a value counts as true, if that is known while the forms are read. */
export function truthOf(value: Value): boolean | undefined {
  if (value instanceof Tensor) {
    const literal = literalOf(value);
    return literal === undefined ? undefined : literal !== 0;
  }
  if (value instanceof Dictionary) return value.pairs.size > 0;
  return typeof value === "string" || Array.isArray(value) ? value.length > 0 : value !== null;
}

export function decide(value: Value): boolean {
  const holds = truthOf(value);
  if (holds !== undefined) return holds;
  throw new InputError(
    `this is decided once, as the forms are read, and ${value instanceof Condition ? "this condition" : describeValue(value)} is not known then; ` +
      'write conditional(condition, a, b), or give a step a "when"',
  );
}
