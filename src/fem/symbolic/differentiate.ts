import {
  add,
  apply,
  div,
  fold,
  isNumber,
  mul,
  neg,
  number,
  ONE,
  type Operator,
  type Scalar,
  sub,
  ZERO,
} from "./scalar.js";

const square = <L>(a: Scalar<L>): Scalar<L> => mul(a, a);

export const sign = <L>(a: Scalar<L>): Scalar<L> => sub(apply("lt", ZERO, a), apply("lt", a, ZERO));

function chainRule<L>(
  node: Scalar<L> & { op: Operator },
  [da, db, dc]: readonly Scalar<L>[],
): Scalar<L> {
  const [a, b] = node.args;
  switch (node.op) {
    case "add":
    case "sub":
      return apply(node.op, da, db);
    case "neg":
      return neg(da);
    case "variable":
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
    case "abs":
      return mul(sign(a), da);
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
    case "min":
      return apply("select", apply("lt", a, b), da, db);
    case "max":
      return apply("select", apply("lt", b, a), da, db);
    case "select":
      return apply("select", a, db, dc);
    case "lt":
    case "le":
    case "eq":
    case "ne":
      return ZERO;
  }
}

/**
 * Returns a function that differentiates expressions. `seed` gives the derivative of the nodes
 * that it knows; the chain rule does the rest, and other leaves are constant.
 */
export function differentiate<L>(
  seed: (node: Scalar<L>) => Scalar<L> | undefined,
): (root: Scalar<L>) => Scalar<L> {
  return fold<L, Scalar<L>>((node, slopes) => {
    const known = seed(node);
    if (known) return known;
    if (!("args" in node) || slopes.every((slope) => isNumber(slope, 0))) return ZERO;
    return chainRule(node, slopes);
  });
}
