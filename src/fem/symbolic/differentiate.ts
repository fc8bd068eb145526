import { BESSEL_SLOPES, isStepFunction, type Operator } from "./operators.js";
import { inheritOrigin } from "./origins.js";
import {
  add,
  apply,
  div,
  dotProduct,
  fold,
  isNumber,
  mul,
  neg,
  number,
  ONE,
  type Scalar,
  sub,
  ZERO,
} from "./scalar.js";

const square = <L>(a: Scalar<L>): Scalar<L> => mul(a, a);

/** The operators whose rules can meet a pole, a kink or an overflow, where the value is finite. */
const SINGULAR: ReadonlySet<string> = new Set(
  "div pow sqrt exp expm1 ln log1p asin acos atan2 sinh cosh acosh atanh abs min max".split(" "),
);

/** The derivative of `node`, which is `op` of `a` and `b`. */
function chainRule<L>(
  op: Operator,
  [node, a, b]: readonly Scalar<L>[],
  [da, db, dc]: readonly Scalar<L>[],
): Scalar<L> {
  if (isStepFunction(op)) return ZERO;
  switch (op) {
    case "add":
    case "sub":
    case "complex":
      return apply(op, da, db);
    case "neg":
      return neg(da);
    case "variable":
    case "assumeReal":
    case "limit":
    case "approach":
      return da;
    case "mul":
      return add(mul(da, b), mul(a, db));
    case "div":
      return div(sub(da, mul(node, db)), b);
    case "pow":
      return add(mul(mul(b, apply("pow", a, sub(b, ONE))), da), mul(mul(node, apply("ln", a)), db));
    case "sqrt":
      return div(da, mul(number(2), node));
    case "exp":
      return mul(node, da);
    case "ln":
      return div(da, a);
    case "expm1":
      return mul(apply("exp", a), da);
    case "log1p":
      return div(da, add(ONE, a));
    case "abs":
      return mul(apply("sign", a), da);
    case "sin":
      return mul(apply("cos", a), da);
    case "cos":
      return neg(mul(apply("sin", a), da));
    case "tan":
      return mul(add(ONE, square(node)), da);
    case "asin":
      return div(da, apply("sqrt", sub(ONE, square(a))));
    case "acos":
      return neg(div(da, apply("sqrt", sub(ONE, square(a)))));
    case "atan":
      return div(da, add(ONE, square(a)));
    case "atan2":
      return div(sub(mul(b, da), mul(a, db)), add(square(a), square(b)));
    case "sinh":
      return mul(apply("cosh", a), da);
    case "cosh":
      return mul(apply("sinh", a), da);
    case "tanh":
      return mul(sub(ONE, square(node)), da);
    case "asinh":
      return div(da, apply("sqrt", add(square(a), ONE)));
    case "acosh":
      return div(da, apply("sqrt", sub(square(a), ONE)));
    case "atanh":
      return div(da, sub(ONE, square(a)));
    case "erf":
      return mul(mul(number(2 / Math.sqrt(Math.PI)), apply("exp", neg(square(a)))), da);
    case "besselJ":
    case "besselY":
    case "besselI":
    case "besselK": {
      const neighbours = [sub(a, ONE), add(a, ONE)].map((order) => apply(op, order, b));
      return mul(dotProduct(BESSEL_SLOPES[op].map(number), neighbours), db);
    }
    case "min":
      return apply("select", apply("lt", a, b), da, db);
    case "max":
      return apply("select", apply("lt", b, a), da, db);
    case "select":
      return apply("select", a, db, dc);
    case "varied":
      return ZERO;
  }
}

/**
 * Returns a function that differentiates expressions. `seed` gives the derivative of the nodes
 * that it knows; the chain rule does the rest, and other leaves are constant. A result that a
 * singular rule went into is marked as a `limit`.
 */
export function differentiate<L>(
  seed: (node: Scalar<L>) => Scalar<L> | undefined,
): (root: Scalar<L>) => Scalar<L> {
  const seeded = new Set<Scalar<L>>();
  const singular = new Set<Scalar<L>>();
  const variedIn = fold<L, Scalar<L> | undefined>((node, parts) => {
    if (seeded.has(node)) return node;
    const distinct = [...new Set(parts)].filter((part) => part !== undefined);
    return distinct.length > 1 ? apply("varied", ...distinct) : distinct[0];
  });
  const slopeOf = fold<L, Scalar<L>>((node, slopes) => {
    const known = seed(node);
    if (known && !isNumber(known, 0)) seeded.add(node);
    if (known) return known;
    if (!("args" in node) || slopes.every((slope) => isNumber(slope, 0))) return ZERO;
    const { op, args } = node;
    // A quotient is linear in its numerator.
    const varied = SINGULAR.has(op) ? variedIn(op === "div" ? args[1] : node) : undefined;
    if (varied || op === "limit" || args.some((arg) => singular.has(arg))) singular.add(node);
    const operands = [node, ...args].map((each) =>
      varied ? apply("approach", each, varied) : each,
    );
    const slope = chainRule(op, operands, slopes);
    return slopes.includes(slope) ? slope : inheritOrigin(slope, node, 1);
  });
  return (root) => {
    const slope = slopeOf(root);
    return singular.has(root) ? apply("limit", slope) : slope;
  };
}
