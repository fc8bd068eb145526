import { range, sumOf } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { isOnRule } from "../element/families.js";
import { mismatch } from "./algebra.js";
import { differentiate } from "./differentiate.js";
import { isVariable, onSide } from "./restriction.js";
import { leaf, neg, ONE, realPart, sub, substitute, sum, ZERO } from "./scalar.js";
import { sameShape } from "./shape.js";
import { type Expression, Tensor } from "./tensor.js";
import {
  type Derivative,
  fieldSpecOf,
  type Pin,
  type Placing,
  type Terminal,
} from "./terminals.js";

const MAX_DERIVATIVES = 4;

/** The axes of a derivative one by one, so `[2, 1]` gives `[0, 0, 1]`. */
export const axesOf = (orders: readonly number[]): number[] =>
  orders.flatMap((count, axis) => range(count).fill(axis));

/** The same field, differentiated once more. */
export function differentiatedAlong<T extends Derivative>(field: T, axis: number): T {
  if (sumOf(field.orders) === MAX_DERIVATIVES) {
    throw new InputError(`a field can be differentiated at most ${MAX_DERIVATIVES} times`);
  }
  return { ...field, orders: field.orders.with(axis, field.orders[axis] + 1) };
}

/** Returns a function that differentiates along one axis of space. */
export function partial(axis: number): (expression: Expression) => Expression {
  return differentiate<Terminal>((node) => {
    if (node.op !== "leaf") return undefined;
    const terminal = node.leaf;
    if (terminal.pin) return ZERO;
    if ("orders" in terminal && isOnRule(fieldSpecOf(terminal)))
      throw new InputError(
        "a function in a quadrature space has values at points only, and no derivative; project it into another space first",
      );
    if (terminal.kind === "coordinate") return terminal.axis === axis ? ONE : ZERO;
    if (terminal.kind === "normal" || terminal.kind === "jacobian")
      return leaf({ ...terminal, along: [...(terminal.along ?? []), axis] });
    return "orders" in terminal ? leaf(differentiatedAlong(terminal, axis)) : ZERO;
  });
}

/** `grad` puts the new axis last, and `nabla_grad` puts it first. */
export function gradient(f: Tensor, dimension: number, newAxis: "first" | "last"): Tensor {
  const along = range(dimension).map((axis) => f.map(partial(axis)));
  if (newAxis === "first") return Tensor.stack(along);
  return Tensor.build([...f.shape, dimension], (at) => along[at[f.rank]].at(at.slice(0, -1)));
}

export function divergence(f: Tensor, dimension: number, axis: "first" | "last"): Tensor {
  const position = axis === "first" ? 0 : f.rank - 1;
  if (f.shape[position] !== dimension) throw mismatch(`take the divergence in ${dimension}D of`, f);
  const partials = range(dimension).map(partial);
  return Tensor.build(f.shape.toSpliced(position, 1), (index) =>
    sum(partials.map((along, k) => along(f.at(index.toSpliced(position, 0, k))))),
  );
}

export function curl(f: Tensor, dimension: number): Tensor {
  const slope = (component: number, axis: number): Expression =>
    partial(axis)(f.components[component]);
  const rotation = (i: number, j: number): Expression => sub(slope(j, i), slope(i, j));
  if (dimension === 2 && f.rank === 0) return new Tensor([2], [slope(0, 1), neg(slope(0, 0))]);
  if (dimension === 1 || !sameShape(f.shape, [dimension])) {
    throw mismatch(`take the curl in ${dimension}D of`, f);
  }
  if (dimension === 2) return Tensor.of(rotation(0, 1));
  return f.map((_, i) => rotation((i + 1) % 3, (i + 2) % 3));
}

/** Each `grad` and each restriction makes new leaves. A target without a side stands for both. */
function isOccurrence(node: Expression, target: Expression): boolean {
  if (node.op !== "leaf" || target.op !== "leaf") return isVariable(node, target);
  const found: Readonly<Record<string, unknown>> = { ...node.leaf };
  return Object.entries<unknown>({ along: undefined, pin: undefined, ...target.leaf }).every(
    ([key, value]) =>
      key === "orders" || key === "along"
        ? String(value) === String(found[key])
        : value === found[key],
  );
}

/** The derivative with respect to a `variable`, a Function, a Constant or `x`. */
export function diff(f: Tensor, by: Tensor): Tensor {
  // The derivative of an analytic function is that along the real axis.
  const slopes = by.components.map(realPart).map((target) => {
    if (target.op === "leaf" && target.leaf.kind === "coordinate") {
      return f.map(partial(target.leaf.axis));
    }
    if (target.op !== "variable" && target.op !== "leaf") {
      throw new InputError("diff needs a Function, a Constant or the result of variable(...)");
    }
    return f.map(differentiate((node) => (isOccurrence(node, target) ? ONE : undefined)));
  });
  return Tensor.build([...f.shape, ...by.shape], (index, position) =>
    slopes[position % slopes.length].at(index.slice(0, f.rank)),
  );
}

/** What a derivative of a field's component becomes when `replacement` takes its place. */
export function derivativeOf(
  replacement: Expression,
  { orders, side, pin }: Derivative & Placing,
): Expression {
  const slope = axesOf(orders).reduce((result, axis) => partial(axis)(result), replacement);
  const placed = pin ? pinnedTo(pin)(slope) : slope;
  return side === undefined ? placed : onSide(side)(placed);
}

/** Returns a function that takes expressions at one point of a rule. */
export const pinnedTo = (pin: Pin): ((expression: Expression) => Expression) =>
  substitute((terminal: Terminal) =>
    leaf(terminal.kind === "parameter" || terminal.pin ? terminal : { ...terminal, pin }),
  );
