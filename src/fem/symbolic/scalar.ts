import { spend } from "../../base/budget.js";
import { InputError } from "../../base/errors.js";
import { complexRules, type Parts } from "./complex-rules.js";
import { isLookup, LOOKUPS, operationOf, type Operator } from "./operators.js";
import { inheritOrigin } from "./origins.js";

/** Numbers that a lookup reads. Equal lists have equal keys. */
export interface NumberList {
  readonly op: "list";
  readonly values: readonly number[];
  readonly key: string;
}

/** One scalar expression over leaves of type `L`. Subexpressions are shared, never changed. */
export type Scalar<L> =
  | { readonly op: "number"; readonly value: number; readonly isSlot?: boolean }
  | { readonly op: "leaf"; readonly leaf: L }
  | NumberList
  | { readonly op: Operator; readonly args: readonly Scalar<L>[] };

export const number = (value: number): Scalar<never> => ({ op: "number", value });
/**
 * A number that a program has computed, and that may be another the next time. It folds like any
 * number, but what is left of it goes into a kernel as a parameter, so a new value compiles nothing.
 */
export const slotNumber = (value: number): Scalar<never> => ({ op: "number", value, isSlot: true });
export const isSlot = (node: Scalar<unknown>): boolean => node.op === "number" && !!node.isSlot;
export const leaf = <L>(content: L): Scalar<L> => ({ op: "leaf", leaf: content });
export const ZERO = number(0);
export const ONE = number(1);

export function isNumber(node: Scalar<unknown>, value: number): boolean {
  return node.op === "number" && node.value === value;
}

export const isComplex = (node: Scalar<unknown>): boolean => node.op === "complex";
export const realPart = <L>(node: Scalar<L>): Scalar<L> =>
  node.op === "complex" ? node.args[0] : node;
export const imaginaryPart = <L>(node: Scalar<L>): Scalar<L> =>
  node.op === "complex" ? node.args[1] : ZERO;

export const notReal = (im: number): InputError =>
  new InputError(
    `a real value is needed here, and this has an imaginary part of ${Number(im.toPrecision(3))}; take real(...) or abs(...) of it`,
  );

/** For where only a real value has a meaning. */
export function assumeReal<L>(node: Scalar<L>): Scalar<L> {
  if (node.op !== "complex") return node;
  if (node.args[1].op === "number") throw notReal(node.args[1].value);
  return inheritOrigin({ op: "assumeReal", args: node.args }, node);
}

/** A slot that is 1 by chance stays a slot. Only 0 is worth a kernel of its own: it drops terms. */
const isFixedAt = (node: Scalar<unknown>, value: number): boolean =>
  isNumber(node, value) && !isSlot(node);

/** Whole powers up to this one become products, which are exact in degree and fast. */
const MOST_MULTIPLIED = 64;

const moduli = new WeakSet<Scalar<unknown>>();

function wholePower<L>(base: Scalar<L>, exponent: number): Scalar<L> {
  if (exponent < 0) return div(ONE, wholePower(base, -exponent));
  if (exponent === 0) return ONE;
  // The square of a modulus is smooth at zero.
  if (base.op === "sqrt" && moduli.has(base) && exponent % 2 === 0)
    return wholePower(base.args[0], exponent / 2);
  const root = wholePower(base, exponent >> 1);
  return mul(mul(root, root), exponent % 2 === 1 ? base : ONE);
}

function simplify<L>(op: Operator, [a, b, c]: readonly Scalar<L>[]): Scalar<L> | undefined {
  switch (op) {
    case "add":
      return isNumber(a, 0) ? b : isNumber(b, 0) ? a : undefined;
    case "sub":
      return isNumber(b, 0) ? a : isNumber(a, 0) ? neg(b) : undefined;
    case "mul":
      if (b.op === "number") [a, b] = [b, a];
      return isNumber(a, 0) ? ZERO : isFixedAt(a, 1) ? b : isFixedAt(a, -1) ? neg(b) : undefined;
    case "div":
      return isNumber(a, 0) || isFixedAt(b, 1) ? a : undefined;
    case "neg":
      return a.op === "neg" ? a.args[0] : undefined;
    case "pow":
      if (b.op !== "number") return undefined;
      if (b.value === 0.5) return apply("sqrt", a);
      if (!Number.isInteger(b.value) || Math.abs(b.value) > MOST_MULTIPLIED) return undefined;
      return wholePower(a, b.value);
    case "select":
      if (a.op === "number") return a.value === 0 ? c : b;
      return isNumber(b, 0) && isNumber(c, 0) ? ZERO : undefined;
    case "limit":
    case "approach":
      return a.op === "number" || a.op === "list" ? a : undefined;
    case "segment":
    case "entry":
      if (a.op !== "list" || b.op !== "number") return undefined;
      return (b.isSlot ? slotNumber : number)(LOOKUPS[op](a.values, b.value));
    default:
      return undefined;
  }
}

const COMPLEX_RULES = complexRules<Scalar<unknown>>({
  apply,
  number: (value) => (value === 0 ? ZERO : number(value)),
});

const pairOf = <L>([re, im]: Parts<Scalar<L>>): Scalar<L> =>
  isNumber(im, 0) ? re : { op: "complex", args: [re, im] };

/** `apply` for operands that count as complex. */
export function complexApply<L>(op: Operator, args: readonly Scalar<L>[]): Scalar<L> {
  const rule = COMPLEX_RULES[op];
  if (!rule) return apply(op, ...args.map(assumeReal));
  const power = op === "pow" ? simplify(op, args) : undefined;
  if (power) return power;
  const parts = rule(...args.map((arg) => [realPart(arg), imaginaryPart(arg)] as const));
  if (op === "abs") moduli.add(parts[0]);
  return pairOf(parts as Parts<Scalar<L>>);
}

/** Builds a node. Numbers are folded, zeros and ones are dropped, and complex operands are taken apart. */
export function apply<L>(op: Operator, ...args: Scalar<L>[]): Scalar<L> {
  spend(1);
  if (args.some(isComplex)) return complexApply(op, args);
  if (op === "complex") return pairOf([args[0], args[1]]);
  if (op === "assumeReal") return assumeReal(complex(args[0], args[1]));
  if (op !== "variable" && !isLookup(op) && args.every((arg) => arg.op === "number")) {
    const value = operationOf(op)(...args.map((arg) => arg.value));
    const folded = (args.some(isSlot) ? slotNumber : number)(value);
    return args.reduce((result, arg) => inheritOrigin(result, arg), folded);
  }
  return simplify(op, args) ?? { op, args };
}

export const add = <L>(a: Scalar<L>, b: Scalar<L>): Scalar<L> => apply("add", a, b);
export const sub = <L>(a: Scalar<L>, b: Scalar<L>): Scalar<L> => apply("sub", a, b);
export const mul = <L>(a: Scalar<L>, b: Scalar<L>): Scalar<L> => apply("mul", a, b);
export const div = <L>(a: Scalar<L>, b: Scalar<L>): Scalar<L> => apply("div", a, b);
export const neg = <L>(a: Scalar<L>): Scalar<L> => apply("neg", a);
export const complex = <L>(re: Scalar<L>, im: Scalar<L>): Scalar<L> => apply("complex", re, im);
export const sum = <L>(terms: readonly Scalar<L>[]): Scalar<L> => terms.reduce(add, ZERO);

export function dotProduct<L>(a: readonly Scalar<L>[], b: readonly Scalar<L>[]): Scalar<L> {
  return sum(a.map((entry, i) => mul(entry, b[i])));
}

const MAX_OPERATIONS = 200_000;

/**
 * Returns a function that computes `visit` for a node from its results for the node's arguments.
 * Shared nodes are visited once, and depth costs no stack.
 */
export function fold<L, R>(
  visit: (node: Scalar<L>, args: R[]) => R,
  results = new Map<Scalar<L>, R>(),
): (root: Scalar<L>) => R {
  return (root) => {
    const pending = [root];
    while (pending.length > 0) {
      const node = pending[pending.length - 1];
      const args = "args" in node ? node.args : [];
      const depth = pending.length;
      for (const arg of args) if (!results.has(arg)) pending.push(arg);
      if (pending.length > depth) continue;
      pending.pop();
      spend(1);
      if (!results.has(node))
        results.set(
          node,
          visit(
            node,
            args.map((arg) => results.get(arg) as R),
          ),
        );
      if (results.size > MAX_OPERATIONS) {
        throw new InputError(`the expression expands to more than ${MAX_OPERATIONS} operations`);
      }
    }
    return results.get(root) as R;
  };
}

/** Returns a function that rebuilds expressions with each leaf replaced. Variables lose their marks by default. */
export function substitute<L, M>(
  replace: (leaf: L) => Scalar<M>,
  remark: (variable: Scalar<L>, content: Scalar<M>) => Scalar<M> = (_, content) => content,
  replaceNumber: (node: Scalar<never> & { op: "number" }) => Scalar<M> = (node) => node,
): (root: Scalar<L>) => Scalar<M> {
  return fold<L, Scalar<M>>((node, args) => {
    if (node.op === "number") return replaceNumber(node);
    if (node.op === "list") return node;
    if (node.op === "leaf") return inheritOrigin(replace(node.leaf), node);
    if (node.op === "variable") return remark(node, args[0]);
    return inheritOrigin(apply(node.op, ...args), node);
  });
}

/** Returns a function that drops the marks of `assumeReal`. */
export const withoutAssumptions = <L>(): ((root: Scalar<L>) => Scalar<L>) =>
  fold<L, Scalar<L>>((node, args) => {
    if (node.op === "assumeReal") return args[0];
    const isSame = !("args" in node) || args.every((arg, i) => arg === node.args[i]);
    return isSame ? node : inheritOrigin(apply(node.op, ...args), node);
  });

export function leavesOf<L>(roots: readonly Scalar<L>[]): L[] {
  const leaves: L[] = [];
  roots.forEach(fold<L, unknown>((node) => node.op === "leaf" && leaves.push(node.leaf)));
  return leaves;
}
