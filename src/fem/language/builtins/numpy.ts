import { range } from "../../../base/arrays.js";
import { spend } from "../../../base/budget.js";
import { InputError } from "../../../base/errors.js";
import * as math from "../../../base/math.js";
import * as algebra from "../../symbolic/algebra.js";
import { conjugate } from "../../symbolic/complex.js";
import { piecewiseLinear } from "../../symbolic/data.js";
import type { Operator } from "../../symbolic/operators.js";
import {
  add,
  apply,
  div,
  dotProduct,
  imaginaryPart,
  mul,
  neg,
  number,
  ONE,
  realPart,
  sub,
  sum,
  ZERO,
} from "../../symbolic/scalar.js";
import { Condition, type Expression, MAX_COMPONENTS, Tensor } from "../../symbolic/tensor.js";
import { arrange } from "../arguments.js";
import { decide, unpack } from "../containers.js";
import { binary, conditional, entrywise, unary } from "../operators.js";
import {
  asArray,
  Namespace,
  optional,
  toCallable,
  toInteger,
  toNumber,
  toTensor,
  type Value,
} from "../values.js";
import { diagonalMatrix, diagonalOf, toSize } from "./algebra.js";
import { tableOf } from "./data.js";
import { type Definition, eachOf, functionsOf, type Members, onTensors } from "./define.js";
import { CAST, extremeOf, progression, ROUND, TRUNCATE } from "./python.js";
import { toShape } from "./spaces.js";

// As much of `math` and NumPy as forms are written with. They take expressions as well as numbers.

const byEntry = (run: (...entries: Expression[]) => Expression, count = run.length): Definition =>
  onTensors(
    (...args) =>
      asArray(
        entrywise(args, (...entries) =>
          Tensor.of(run(...entries.map(({ components }) => components[0]))),
        ),
      ),
    count,
  );

const operation = (op: Operator, count = 1): Definition =>
  byEntry((...entries) => apply(op, ...entries), count);

const onArrays = (run: (...args: Tensor[]) => Tensor): Definition =>
  onTensors((...args) => asArray(run(...args)), run.length);

const logarithm = (base: number): Definition =>
  byEntry((x) => div(apply("ln", x), apply("ln", number(base))));

const toRadians = byEntry((x) => mul(x, number(Math.PI / 180)));
const toDegrees = byEntry((x) => mul(x, number(180 / Math.PI)));

const SHARED = {
  ...eachOf(
    "sqrt exp expm1 log1p sin cos tan sinh cosh tanh floor asin acos atan asinh acosh atanh".split(
      " ",
    ) as Operator[],
    (op) => operation(op),
  ),
  log: operation("ln"),
  log2: logarithm(2),
  log10: logarithm(10),
  fabs: operation("abs"),
  atan2: operation("atan2", 2),
  pow: operation("pow", 2),
  ceil: byEntry((x) => sub(ZERO, apply("floor", neg(x)))),
  hypot: byEntry((a, b) => apply("sqrt", dotProduct([a, b], [a, b]))),
  radians: toRadians,
  degrees: toDegrees,
} satisfies Record<string, Definition>;

const NUMBERS = { pi: Tensor.of(Math.PI), e: Tensor.of(Math.E), inf: Tensor.of(Infinity) };

export const MATH: Members = {
  ...NUMBERS,
  tau: Tensor.of(2 * Math.PI),
  ...functionsOf({
    ...SHARED,
    erf: operation("erf"),
    log: [
      "x base?",
      ([x, base]) => {
        const ln = (given: Value): Expression =>
          apply("ln", toTensor(given).scalar("each argument of log"));
        return Tensor.of(div(ln(x), optional(base, ln) ?? ONE));
      },
    ],
    factorial: [
      "n",
      ([n]) =>
        Tensor.of(range(toInteger(n, "n", 0, 170)).reduce((product, k) => product * (k + 1), 1)),
    ],
  }),
};

/** A table may be longer than a tensor, and is a list then. */
const sequence = (items: Tensor[]): Value =>
  items.length > 0 && items.length <= MAX_COMPONENTS ? asArray(Tensor.stack(items)) : items;

/** NumPy's `linspace`, with `map` applied to each number. */
function spaced(map: (x: number) => number, inverse = (x: number): number => x): Definition {
  return [
    "start stop num? endpoint?",
    ([from, to, num, endpoint]) => {
      const [start, stop] = [from, to].map((end) => inverse(toNumber(end, "each end")));
      const count =
        optional(num, (given) => toInteger(given, "the count", 0, Number.MAX_SAFE_INTEGER)) ?? 50;
      const steps = count - Number(optional(endpoint, decide) ?? true);
      spend(count);
      const at = (i: number): number =>
        i === 0 ? start : i === steps ? stop : start + i * ((stop - start) / steps);
      return sequence(range(count).map((i) => Tensor.of(map(at(i)))));
    },
  ];
}

const filled = (value: Expression): Definition => [
  "shape dtype?",
  ([shape]) => asArray(Tensor.build(toShape(shape), () => value)),
];

const newArray: Definition = [
  "value dtype?",
  ([value, type], context) => {
    if (Array.isArray(value) && value.length > MAX_COMPONENTS) return unpack(value);
    const [array, cast] = [asArray(toTensor(value)), optional(type, toCallable)];
    return cast ? cast.run(arrange(cast, [{ value: array }]), context) : array;
  },
];

/** Along the first axis. */
const concatenated = (parts: readonly Value[]): Tensor => toTensor(parts.flatMap(unpack));

const besideEachOther = (parts: readonly Value[]): Tensor =>
  algebra.transpose(concatenated(parts.map((part) => algebra.transpose(toTensor(part)))));

function cumulativeSum({ components }: Tensor): Tensor {
  let total: Expression = ZERO;
  return Tensor.build([components.length], ([k]) => (total = add(total, components[k])));
}

const entriesOf = ({ components }: Tensor): Tensor[] => components.map((entry) => Tensor.of(entry));

function isClose(args: Value[]): Condition {
  const [a, b, rtol = number(1e-5), atol = number(1e-8)] = args.map((arg) =>
    optional(arg, (given) => toTensor(given).scalar("each argument of isclose")),
  );
  if (!a || !b) throw new InputError("isclose compares two scalars");
  return new Condition(apply("le", apply("abs", sub(a, b)), add(atol, mul(rtol, apply("abs", b)))));
}

const LINALG = functionsOf({
  norm: onTensors((a) => Tensor.of(apply("sqrt", realPart(algebra.inner(a, a).components[0])))),
  det: onTensors(algebra.det),
  inv: onArrays(algebra.inv),
});

export const NUMPY: Members = {
  ...NUMBERS,
  linalg: new Namespace("np.linalg", LINALG),
  random: new Namespace("np.random", {}),
  ...functionsOf({
    ...SHARED,
    ...eachOf(["arcsin", "arccos", "arctan", "arcsinh", "arccosh", "arctanh"], (name) =>
      operation(name.replace("rc", "") as Operator),
    ),
    arctan2: SHARED.atan2,
    power: SHARED.pow,
    abs: SHARED.fabs,
    sign: operation("sign"),
    round: ROUND,
    real: byEntry(realPart),
    imag: byEntry(imaginaryPart),
    ...eachOf(["conj", "conjugate"], () => byEntry(conjugate)),
    angle: byEntry((z) => apply("atan2", imaginaryPart(z), realPart(z))),
    ...eachOf(["complex128", "cdouble"], () => CAST),
    outer: onArrays(algebra.tensorProduct),
    absolute: SHARED.fabs,
    column_stack: onArrays(algebra.transpose),
    cumsum: onArrays(cumulativeSum),
    concatenate: ["arrays", ([arrays]) => asArray(concatenated(unpack(arrays)))],
    block: [
      "rows",
      ([rows]) => asArray(concatenated(unpack(rows).map((row) => besideEachOther(unpack(row))))),
    ],
    square: byEntry((x) => mul(x, x)),
    minimum: operation("min", 2),
    maximum: operation("max", 2),
    deg2rad: toRadians,
    rad2deg: toDegrees,
    float64: CAST,
    double: CAST,
    int32: TRUNCATE,
    array: newArray,
    asarray: newArray,
    zeros: filled(ZERO),
    ones: filled(ONE),
    full: [
      "shape fill_value dtype?",
      ([shape, value], context) => filled(toTensor(value).scalar("the value"))[1]([shape], context),
    ],
    zeros_like: onArrays((a) => a.map(() => ZERO)),
    ones_like: onArrays((a) => a.map(() => ONE)),
    ...eachOf(["eye", "identity"], () => [
      "size dtype?",
      ([size]) => asArray(algebra.identity(toSize(size))),
    ]),
    ...eachOf(["stack", "vstack"], () => onArrays((a) => a)),
    diag: onArrays((a) => (a.rank === 1 ? diagonalMatrix(a) : diagonalOf(a))),
    ...eachOf(["dot", "cross", "transpose", "trace"], (name) => onArrays(algebra[name])),
    arange: [
      "start stop? step?",
      (args) => sequence(progression(args, (arg) => toNumber(arg, "each argument"))),
    ],
    linspace: spaced((x) => x),
    logspace: spaced((x) => math.pow(10, x)),
    geomspace: spaced(math.exp, math.ln),
    sum: onTensors((a) => Tensor.of(sum(a.components))),
    mean: onTensors((a) => Tensor.of(div(sum(a.components), number(a.components.length)))),
    ...eachOf(["min", "max"], (op) => onTensors((a) => extremeOf(op, entriesOf(a)))),
    interp: [
      "x xp fp",
      ([x, xs, ys]) => asArray(toTensor(x).map(piecewiseLinear(tableOf(xs, ys)))),
    ],
    where: ["condition a b", ([condition, a, b]) => conditional(condition, a, b)],
    isclose: ["a b rtol? atol?", isClose],
    logical_and: ["a b", ([a, b]) => binary("&", a, b)],
    logical_or: ["a b", ([a, b]) => binary("|", a, b)],
    logical_not: ["a", ([a]) => unary("~", a)],
  }),
};
