import { range } from "../../base/arrays.js";
import { spend } from "../../base/budget.js";
import { InputError } from "../../base/errors.js";
import { addTensors, divide, dot, mismatch, multiply, power } from "../symbolic/algebra.js";
import { Equation, Form, Measure } from "../symbolic/form.js";
import { onSide } from "../symbolic/restriction.js";
import { apply, mul, neg, ONE, sub } from "../symbolic/scalar.js";
import { sameShape } from "../symbolic/shape.js";
import { SpaceSymbol } from "../symbolic/space.js";
import { Condition, fitted, Tensor } from "../symbolic/tensor.js";
import { contains, identityOf, plainText, textOf, truthOf } from "./containers.js";
import { enrichedElement } from "./enrichment.js";
import type { BinaryOperator, Comparison, Membership, UnaryOperator } from "./syntax.js";
import {
  asArray,
  blocksOf,
  describeValue,
  ElementValue,
  literalOf,
  NumpyArray,
  toCondition,
  toForms,
  toTensor,
  truth,
  type Value,
} from "./values.js";

type Operation = Exclude<BinaryOperator, Membership>;

function compare(operator: Comparison, left: Tensor, right: Tensor): Condition {
  const [a, b] = [left, right].map((side) => side.scalar("each side of a comparison"));
  if (operator === ">" || operator === ">=") {
    return new Condition(apply(operator === ">" ? "lt" : "le", b, a));
  }
  const op = ({ "<": "lt", "<=": "le", "==": "eq", "!=": "ne" } as const)[operator];
  return new Condition(apply(op, a, b));
}

function formOperation(operator: Operation, left: Value, right: Value): Value | undefined {
  const blocks = operator === "==" ? [...blocksOf(left), ...blocksOf(right)] : [];
  if (blocks.some((block) => block instanceof Form)) {
    const isWhole = blocks.every((block) => !(block instanceof Tensor) || literalOf(block) === 0);
    return isWhole ? new Equation(toForms(left), toForms(right)) : undefined;
  }
  const [a, b] = [left, right].map((side) => (literalOf(side) === 0 ? new Form([]) : side));
  if (a instanceof Form && b instanceof Form) {
    if (operator === "+") return new Form([...a.integrals, ...b.integrals]);
    if (operator === "-") return new Form([...a.integrals, ...b.map(neg).integrals]);
  }
  if (operator === "*" && left instanceof Tensor && right instanceof Form)
    [left, right] = [right, left];
  if (
    (operator !== "*" && operator !== "/") ||
    !(left instanceof Form && right instanceof Tensor)
  ) {
    return undefined;
  }
  const scale = operator === "*" ? right : divide(Tensor.of(1), right);
  return left.map((integrand) => mul(scale.scalar("a factor of a form"), integrand));
}

/** As in Python, `1 // 0.1` is 9: the quotient is lowered if its rounding has raised it to a whole number. */
function floorQuotient(left: Tensor, right: Tensor): Tensor {
  const [a, b] = [literalOf(left), literalOf(right)];
  const quotient = divide(left, right).map((entry) => apply("floor", entry));
  if (a === undefined || b === undefined) return quotient;
  const rest = a % b;
  const exact = Math.round((a - rest) / b) - Number(rest !== 0 && rest < 0 !== b < 0);
  return exact === literalOf(quotient) ? quotient : Tensor.of(exact);
}

function tensorOperation(operator: Operation, left: Tensor, right: Tensor): Tensor {
  switch (operator) {
    case "+":
    case "-":
      return addTensors(operator === "+" ? "add" : "sub", left, right);
    case "*":
      return multiply(left, right);
    case "@":
      return dot(left, right);
    case "/":
      return divide(left, right);
    case "//":
      return floorQuotient(left, right);
    case "%":
      return addTensors("sub", left, multiply(right, floorQuotient(left, right)));
    case "**":
      return power(left, right);
    case "and":
    case "&":
    case "or":
    case "|": {
      const [a, b] = [left, right].map((side) => toCondition(side).components[0]);
      return new Condition(apply(operator === "and" || operator === "&" ? "mul" : "max", a, b));
    }
    default:
      return compare(operator, left, right);
  }
}

/** Applies a function of scalars to tensors of one shape, and to scalars beside them. */
export function entrywise(
  operands: readonly Tensor[],
  run: (...entries: Tensor[]) => Tensor,
): Tensor {
  const whole = operands.find(({ rank }) => rank > 0);
  if (!whole) return run(...operands);
  if (operands.some(({ rank, shape }) => rank > 0 && !sameShape(shape, whole.shape)))
    throw mismatch("go entry by entry through", ...operands);
  return whole.map((_, k) =>
    run(...operands.map((each) => (each.rank > 0 ? Tensor.of(each.components[k]) : each))).scalar(
      "each entry",
    ),
  );
}

/** An array takes lists for arrays too. Beside one of UFL's vectors or tensors, UFL's rules hold. */
function arrayOperation(operator: Operation, left: Value, right: Value): Tensor | undefined {
  const fits = (side: Value): boolean =>
    side instanceof NumpyArray ||
    Array.isArray(side) ||
    (side instanceof Tensor && side.rank === 0);
  if (!(left instanceof NumpyArray || right instanceof NumpyArray) || !fits(left) || !fits(right))
    return undefined;
  const [a, b] = [left, right].map(toTensor);
  const run = (x: Tensor, y: Tensor): Tensor => tensorOperation(operator, x, y);
  return asArray(operator === "@" ? run(a, b) : entrywise([a, b], run));
}

/** Joining and repeating lists and texts, and comparing what is no tensor. */
function plainOperation(operator: Operation, left: Value, right: Value): Value | undefined {
  if (operator === "==" || operator === "!=") {
    if ([left, right].flat().some((side) => side instanceof Form)) return undefined;
    const texts = [left, right].filter((side) => plainText(side) !== undefined);
    const mayBeEquation = [left, right].some((side) => Array.isArray(side));
    const canTell =
      texts.length === 2 || (!mayBeEquation && texts.some((side) => !(side instanceof Tensor)));
    return canTell
      ? truth((identityOf(left) === identityOf(right)) === (operator === "=="))
      : undefined;
  }
  if (operator === "+" && typeof left === "string" && typeof right === "string")
    return textOf(left) + textOf(right);
  if (operator === "+" && Array.isArray(left) && Array.isArray(right)) {
    spend(left.length + right.length);
    return [...left, ...right];
  }
  const [list, count] = Array.isArray(left) ? [left, literalOf(right)] : [right, literalOf(left)];
  if (operator !== "*" || !Array.isArray(list) || !Number.isInteger(count) || Number(count) < 0)
    return undefined;
  spend(Number(count) * list.length);
  return range(Number(count) * list.length).map((k) => list[k % list.length]);
}

export function binary(operator: BinaryOperator, left: Value, right: Value): Value {
  if (operator === "in" || operator === "not in")
    return truth(contains(right, left) === (operator === "in"));
  if (operator === "is" || operator === "is not")
    return truth((identityOf(left) === identityOf(right)) === (operator === "is"));
  const ofArrays = arrayOperation(operator, left, right);
  if (ofArrays) return ofArrays;
  if (left instanceof Tensor && right instanceof Tensor)
    return tensorOperation(operator, left, right);
  if (operator === "*" && left instanceof SpaceSymbol && right instanceof SpaceSymbol)
    return left.times(right);
  if (operator === "+" && left instanceof ElementValue) return enrichedElement([left, right]);
  if (right instanceof Measure) {
    if (operator === "*" && left instanceof Tensor) return Form.integrate(left, right);
    if (operator === "+" && left instanceof Measure)
      return new Measure([...left.parts, ...right.parts]);
  }
  const result = plainOperation(operator, left, right) ?? formOperation(operator, left, right);
  if (result !== undefined) return result;
  const sides = [left, right];
  let hint = "";
  if (sides.some((side) => side instanceof Form) && sides.some((side) => side instanceof Tensor)) {
    hint = "; does a term lack its *dx or *ds?";
  }
  if (sides.some(Array.isArray)) hint = "; as_vector([...]) makes a vector of a list";
  const operands = sides.map(describeValue).join(" and ");
  throw new InputError(`cannot apply "${operator}" to ${operands}${hint}`);
}

export function unary(operator: UnaryOperator, operand: Value): Value {
  if (operator === "+") return operand;
  if (operator === "-") return binary("*", Tensor.of(-1), operand);
  const known = operator === "not" ? truthOf(operand) : undefined;
  return known === undefined
    ? new Condition(sub(ONE, toCondition(operand).components[0]))
    : truth(!known);
}

/** `f("+")` and `f("-")`. */
export function restrict(f: Tensor, side: string): Tensor {
  if (side !== "+" && side !== "-")
    throw new InputError(`the sides of a facet are "+" and "-", not ${JSON.stringify(side)}`);
  const restricted = f.map(onSide(side === "+" ? 0 : 1));
  return f instanceof Condition ? new Condition(restricted.components[0]) : restricted;
}

export function conditional(condition: Value, then: Value, otherwise: Value): Tensor {
  const [holds] = toCondition(condition).components;
  const branches = [then, otherwise].map(toTensor);
  const { shape } = branches.find(({ rank }) => rank > 0) ?? branches[0];
  const [a, b] = branches.map((branch) => fitted(branch, shape, "one value", "the other is"));
  return a.map((entry, i) => apply("select", holds, entry, b.components[i]));
}
