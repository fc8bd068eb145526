import { range } from "../../../base/arrays.js";
import { InputError } from "../../../base/errors.js";
import * as math from "../../../base/math.js";
import { add, apply, complex, div, leavesOf, mul, number, sub } from "../../symbolic/scalar.js";
import { type Expression, Tensor } from "../../symbolic/tensor.js";
import { constant } from "../computed.js";
import { decide, dictionaryOf, textOf, unpack } from "../containers.js";
import { stepsBetween } from "../indexing.js";
import { binary } from "../operators.js";
import {
  asArray,
  Dictionary,
  NumpyArray,
  optional,
  toInteger,
  toNumber,
  toTensor,
  truth,
  type Value,
} from "../values.js";
import { type Definition, eachOf, functionsOf } from "./define.js";

// Python's own functions.

const toWhole = (value: Value): number =>
  toInteger(value, "this argument", Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);

/** Python's arguments of `range`: a stop, or a start, a stop and perhaps a step. */
export function progression(args: readonly Value[], read: (value: Value) => number): Tensor[] {
  const [first, second, step = 1] = args.map((arg) => optional(arg, read));
  const [start, stop] = second === undefined ? [0, first] : [first, second];
  return stepsBetween(start ?? 0, stop ?? 0, step).map((value) => Tensor.of(value));
}

export function extremeOf(op: "min" | "max", items: readonly Value[]): Tensor {
  if (items.length === 0) throw new InputError(`${op} needs at least one value`);
  const scalars = items.map((item) => toTensor(item).scalar(`each argument of ${op}`));
  return Tensor.of(scalars.reduce((a, b) => apply(op, a, b)));
}

const sumOfValues = (items: readonly Value[], start: Value = Tensor.of(0)): Value =>
  items.reduce((total, item) => binary("+", total, item), start);

/** Halves go to the even neighbour. */
function rounded(x: Expression): Expression {
  const up = apply("floor", add(x, number(0.5)));
  const parity = sub(up, mul(number(2), apply("floor", mul(up, number(0.5)))));
  return sub(up, mul(apply("eq", sub(up, x), number(0.5)), parity));
}

/** A cast makes an array of a list, and takes the present value of a Constant. */
export const CAST: Definition = [
  "value",
  ([value], context) => {
    const tensor = toTensor(value).map((entry) => entry);
    const kinds = new Set(leavesOf(tensor.components).map(({ kind }) => kind));
    return asArray(kinds.size === 1 && kinds.has("parameter") ? constant(tensor, context) : tensor);
  },
];

/** Keeps an array an array. */
const eachEntry = (value: Value, run: (entry: Expression) => Expression): Tensor =>
  value instanceof NumpyArray ? asArray(value.map(run)) : toTensor(value).map(run);

export const TRUNCATE: Definition = [
  "f",
  ([f]) => eachEntry(f, (x) => mul(apply("sign", x), apply("floor", apply("abs", x)))),
];

export const ROUND: Definition = [
  "f digits?",
  ([f, digits]) => {
    const scale = number(
      math.pow(10, optional(digits, (given) => toInteger(given, "the digits", -300, 300)) ?? 0),
    );
    return eachEntry(f, (x) => div(rounded(mul(x, scale)), scale));
  },
];

function lengthOf(value: Value): number {
  if (typeof value === "string" || Array.isArray(value)) return value.length;
  return value instanceof Dictionary ? value.pairs.size : unpack(value).length;
}

function zip(lists: readonly Value[][], isStrict: boolean): Value[] {
  const lengths = [...new Set(lists.map(({ length }) => length))];
  if (isStrict && lengths.length > 1)
    throw new InputError(`the lists have different lengths: ${lengths.join(" and ")}`);
  return range(lengths.length > 0 ? Math.min(...lengths) : 0).map((i) =>
    lists.map((list) => list[i]),
  );
}

function sorted(items: readonly Value[]): Value[] {
  if (items.every((item) => typeof item === "string")) return items.toSorted();
  return items.toSorted((a, b) => toNumber(a, "what is sorted") - toNumber(b, "what is sorted"));
}

export const PYTHON = functionsOf({
  range: ["start stop? step?", (args) => progression(args, toWhole)],
  len: ["f", ([f]) => Tensor.of(lengthOf(f))],
  sum: ["items start?", ([items, start]) => sumOfValues(unpack(items), start)],
  ...eachOf(["min", "max"], (op) => [
    "*values",
    ([values]) => {
      const given = unpack(values);
      return extremeOf(op, given.length === 1 ? unpack(given[0]) : given);
    },
  ]),
  zip: [
    "*lists strict?",
    ([lists, strict]) => zip(unpack(lists).map(unpack), optional(strict, decide) ?? false),
  ],
  enumerate: [
    "items start?",
    ([items, start]) =>
      unpack(items).map((item, i) => [Tensor.of(i + (optional(start, toWhole) ?? 0)), item]),
  ],
  reversed: ["items", ([items]) => unpack(items).reverse()],
  sorted: ["items", ([items]) => sorted(unpack(items))],
  ...eachOf(["list", "tuple"], () => ["items?", ([items]) => optional(items, unpack) ?? []]),
  dict: [
    "pairs? **named",
    (parts) =>
      dictionaryOf(
        parts.flatMap((part) =>
          part instanceof Dictionary ? [...part.pairs.values()] : (optional(part, unpack) ?? []),
        ),
      ),
  ],
  all: [
    "conditions",
    ([items]) => unpack(items).reduce((a, b) => binary("and", a, b), truth(true)),
  ],
  any: [
    "conditions",
    ([items]) => unpack(items).reduce((a, b) => binary("or", a, b), truth(false)),
  ],
  str: ["value", ([value]) => textOf(value)],
  float: CAST,
  complex: [
    "real imag?",
    ([re, im]) =>
      Tensor.of(
        complex(
          ...([re, im ?? Tensor.of(0)].map((part) => toTensor(part).scalar("each part")) as [
            Expression,
            Expression,
          ]),
        ),
      ),
  ],
  abs: ["f", ([f]) => eachEntry(f, (x) => apply("abs", x))],
  int: TRUNCATE,
  round: ROUND,
  pow: ["a b", ([a, b]) => binary("**", a, b)],
});
