import { spend } from "../../../base/budget.js";
import { InputError } from "../../../base/errors.js";
import { byLabel, noise, piecewiseLinear, type Table } from "../../symbolic/data.js";
import { leavesOf } from "../../symbolic/scalar.js";
import { Tensor } from "../../symbolic/tensor.js";
import { computed } from "../computed.js";
import { unpack } from "../containers.js";
import { toTagNames } from "../measures.js";
import {
  type Context,
  optional,
  toDictionary,
  toForm,
  toInteger,
  toNumber,
  toTensor,
  type Value,
} from "../values.js";
import { callable, eachOf, functionsOf } from "./define.js";

// Coefficients from data, and numbers that the partitions compute.

function byTag([values, fallback]: Value[], { domain, place }: Context): Tensor {
  const pairs = [...toDictionary(values).pairs.values()];
  if (pairs.length === 0)
    throw new InputError('by_tag needs a value for each tag, as in {"steel": 210e9}');
  const tags = pairs.map(([key]) => toTagNames(key));
  for (const name of tags.flat()) domain.checkTag("cells", name);
  const otherwise = optional(fallback, toTensor);
  const labels = domain.labelsOf(tags, otherwise === undefined);
  labels.place ??= place;
  return byLabel(
    labels,
    pairs.map(([, value]) => toTensor(value)),
    otherwise,
  );
}

export function tableOf(xs: Value, ys: Value): Table {
  const [points, values] = [xs, ys].map((list) =>
    unpack(list).map((entry) => toNumber(entry, "each entry of a table")),
  );
  return { xs: points, ys: values };
}

/** Reading a row costs far less than a unit of work. */
const ROWS_PER_UNIT = 4;

function table([first, second, x, y]: Value[], { domain }: Context): Value {
  const column = (value: Value | undefined): string | number | undefined =>
    optional(value, (given) =>
      typeof given === "string" ? given : toInteger(given, "a column", 0, 1e6),
    );
  if (typeof first !== "string" && (!second || x || y))
    throw new InputError('write table(points, values) with two lists, or table("FILE.csv")');
  const data =
    typeof first === "string"
      ? domain.readTable(first, { x: column(x), y: column(y ?? second) })
      : tableOf(first, second);
  spend(data.xs.length / ROWS_PER_UNIT);
  const valueAt = piecewiseLinear(data);
  return callable("a table", "x", ([point]) =>
    Tensor.of(valueAt(toTensor(point).scalar("the argument of a table"))),
  );
}

export const DATA = functionsOf({
  by_tag: ["values default?", byTag],
  table: ["xs ys? x? y?", table],
  random: [
    "seed",
    ([seed], { domain }) => Tensor.of(noise(domain, toTensor(seed).scalar("a seed"))),
  ],
  assemble: [
    "form",
    ([given], context) => {
      const form = toForm(given);
      return computed([], context.domain.integralOf(form), form.leaves, context);
    },
  ],
  at: [
    "f point",
    ([f, where], context) => {
      const [value, point] = [f, where].map(toTensor);
      const reads = leavesOf([...value.components, ...point.components]);
      return computed(value.shape, context.domain.valueAt(value, point), reads, context);
    },
  ],
  ...eachOf(["minimum", "maximum"], (name) => [
    "f",
    ([f], context) => {
      const value = toTensor(f);
      const extreme = context.domain.extremeOf(value, name === "minimum" ? "min" : "max");
      return computed([], [extreme], leavesOf(value.components), context);
    },
  ]),
});
