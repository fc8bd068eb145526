import { diameterOf, toleranceOf } from "../../../mesh/description.js";
import { applyOver } from "../../symbolic/complex.js";
import type { Operator } from "../../symbolic/operators.js";
import { apply, number, slotNumber, sub } from "../../symbolic/scalar.js";
import { Condition, Tensor } from "../../symbolic/tensor.js";
import { binary, conditional, unary } from "../operators.js";
import { toInteger, toTensor } from "../values.js";
import { type Definition, eachOf, functionsOf, onTensors } from "./define.js";

// Functions of scalars, and conditions.

const ELEMENTARY = "sqrt exp ln sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf";

/** Each derivative needs the next order, and the functions stop at 1000. */
const HIGHEST_BESSEL = 900;

const ofScalars = (name: string, op: Operator, count: number): Definition => [
  count === 1 ? "f" : "a b",
  (args, { domain }) => {
    const what = `${count === 1 ? "the" : "each"} argument of ${name}`;
    return Tensor.of(applyOver(domain, op, ...args.map((arg) => toTensor(arg).scalar(what))));
  },
];

const bessel = (kind: "J" | "Y" | "I" | "K"): Definition => [
  "nu f",
  ([nu, f]) => {
    const order = number(toInteger(nu, "the order", -HIGHEST_BESSEL, HIGHEST_BESSEL));
    return Tensor.of(
      apply(`bessel${kind}`, order, toTensor(f).scalar(`the argument of bessel_${kind}`)),
    );
  },
];

const SPELLED_OUT = {
  lt: "<",
  le: "<=",
  gt: ">",
  ge: ">=",
  eq: "==",
  ne: "!=",
  And: "and",
  Or: "or",
} as const;

export const FUNCTIONS = functionsOf({
  ...eachOf(ELEMENTARY.split(" ") as Operator[], (op) => ofScalars(op, op, 1)),
  sign: onTensors((f) => f.map((entry) => apply("sign", entry))),
  atan2: ofScalars("atan2", "atan2", 2),
  min_value: ofScalars("min_value", "min", 2),
  max_value: ofScalars("max_value", "max", 2),
  bessel_J: bessel("J"),
  bessel_Y: bessel("Y"),
  bessel_I: bessel("I"),
  bessel_K: bessel("K"),
  ...eachOf(Object.keys(SPELLED_OUT) as (keyof typeof SPELLED_OUT)[], (name) => [
    "a b",
    ([a, b]) => binary(SPELLED_OUT[name], a, b),
  ]),
  Not: ["condition", ([condition]) => unary("~", condition)],
  conditional: ["condition true_value false_value", ([c, a, b]) => conditional(c, a, b)],
  near: [
    "a b tolerance?",
    (args, { domain }) => {
      const usual = toleranceOf(domain.description) * diameterOf(domain.description);
      const [a, b, tolerance = slotNumber(usual)] = args.map((arg) =>
        arg === undefined ? arg : toTensor(arg).scalar("each argument of near"),
      );
      return new Condition(apply("le", apply("abs", sub(a, b)), tolerance));
    },
  ],
});
