import type { Operator } from "./operators.js";
import {
  apply,
  complex,
  complexApply,
  fold,
  imaginaryPart,
  isComplex,
  neg,
  notReal,
  realPart,
  type Scalar,
} from "./scalar.js";
import { type Expression, Tensor } from "./tensor.js";
import type { Terminal } from "./terminals.js";

// A complex expression is a pair of real ones, so kernels compute with real numbers alone.

export const conjugate = <L>(z: Scalar<L>): Scalar<L> =>
  isComplex(z) ? complex(realPart(z), neg(imaginaryPart(z))) : z;

export const hasComplex = ({ components }: Tensor): boolean => components.some(isComplex);

/** The real parts of a value's entries, and then the imaginary ones. */
export const stackParts = ({ shape, components }: Tensor): Tensor =>
  new Tensor([2, ...shape], [...components.map(realPart), ...components.map(imaginaryPart)]);

/** The same for a complex value. A real one stays as it is. */
export const withParts = (value: Tensor): Tensor => (hasComplex(value) ? stackParts(value) : value);

/** The inverse of `withParts`, for `count` entries. */
export const joinParts = <L>(parts: readonly Scalar<L>[], count: number): Scalar<L>[] =>
  parts.slice(0, count).map((re, i) => (parts.length > count ? complex(re, parts[count + i]) : re));

/** What can be told to be at least zero, whatever its leaves hold. */
const isNeverNegative = (root: Expression): boolean =>
  fold<Terminal, boolean>((node, args) => {
    if (node.op === "number") return node.value >= 0;
    if (node.op === "leaf") return node.leaf.kind === "size";
    if (node.op === "mul" && node.args[0] === node.args[1]) return true;
    if (["add", "mul", "div", "min", "variable"].includes(node.op)) return args.every(Boolean);
    return node.op === "max" ? args.some(Boolean) : ["abs", "sqrt", "exp"].includes(node.op);
  })(root);

/** Where scalars are complex, the root and the logarithm of a negative number are too. */
export function applyOver(
  { isComplex: hasComplexScalars }: { readonly isComplex?: boolean },
  op: Operator,
  ...args: Expression[]
): Expression {
  const leavesReals = hasComplexScalars && (op === "sqrt" || op === "ln");
  return leavesReals && !isNeverNegative(args[0]) ? complexApply(op, args) : apply(op, ...args);
}

/** The complex operands that have been taken for real in these expressions. */
export function assumedReal(roots: readonly Expression[]): Expression[] {
  const found: Expression[] = [];
  roots.forEach(
    fold<Terminal, void>((node) => {
      if (node.op === "assumeReal") found.push({ op: "complex", args: node.args });
    }),
  );
  return found;
}

/** An imaginary part of this share of the real one is rounding. */
const NOISE = 1e-9;

/** Throws unless a value, or one with these greatest magnitudes, is real. */
export function requireReal(re: number, im: number): void {
  if (!(Math.abs(im) > NOISE * Math.abs(re))) return;
  throw notReal(im);
}
