import { range } from "../../base/arrays.js";
import { spend } from "../../base/budget.js";
import { InputError } from "../../base/errors.js";
import { invert } from "../../linalg/dense.js";
import { conjugate } from "./complex.js";
import { apply, div, dotProduct, isNumber, mul, number, ONE, sub, sum, ZERO } from "./scalar.js";
import { describeShape, sameShape } from "./shape.js";
import { cofactor, determinant, inverse, type Matrix } from "./small-matrix.js";
import { numbersOf, Tensor } from "./tensor.js";
import type { Terminal } from "./terminals.js";

export function mismatch(operation: string, ...operands: Tensor[]): InputError {
  const shapes = operands.map(({ shape }) => describeShape(shape)).join(" and ");
  return new InputError(`shape mismatch: cannot ${operation} ${shapes}`);
}

export function addTensors(op: "add" | "sub", a: Tensor, b: Tensor): Tensor {
  const isZero = (tensor: Tensor): boolean =>
    tensor.rank === 0 && isNumber(tensor.components[0], 0);
  if (isZero(b)) return a.map((entry) => entry);
  if (isZero(a)) return b.map((entry) => apply(op, ZERO, entry));
  if (!sameShape(a.shape, b.shape)) throw mismatch(op === "add" ? "add" : "subtract", a, b);
  return a.map((entry, i) => apply(op, entry, b.components[i]));
}

/** A scalar times anything, or a matrix times a vector or matrix. */
export function multiply(a: Tensor, b: Tensor): Tensor {
  if (a.rank === 0 || b.rank === 0) return tensorProduct(a, b);
  if (a.rank === 2 && b.rank <= 2 && a.shape[1] === b.shape[0]) return dot(a, b);
  throw new InputError(`${mismatch("multiply", a, b).reason}; use inner, dot or outer`);
}

export function divide(a: Tensor, b: Tensor): Tensor {
  const divisor = b.scalar("a divisor");
  if (isNumber(divisor, 0)) throw new InputError("division by zero");
  return a.map((entry) => div(entry, divisor));
}

export function power(base: Tensor, exponent: Tensor): Tensor {
  const by = exponent.scalar("an exponent");
  if (base.rank > 0 && isNumber(by, 2)) return inner(base, base);
  return Tensor.of(apply("pow", base.scalar("the base of a power"), by));
}

/** Conjugates its second argument, as in UFL. */
export function inner(a: Tensor, b: Tensor): Tensor {
  if (!sameShape(a.shape, b.shape)) throw mismatch("take the inner product of", a, b);
  return Tensor.of(dotProduct(a.components, b.components.map(conjugate)));
}

/** Conjugates its first argument, as in UFL. */
export const outer = (a: Tensor, b: Tensor): Tensor => tensorProduct(a.map(conjugate), b);

export function tensorProduct(a: Tensor, b: Tensor): Tensor {
  return Tensor.build([...a.shape, ...b.shape], (index) =>
    mul(a.at(index.slice(0, a.rank)), b.at(index.slice(a.rank))),
  );
}

/** Contracts the last axis of `a` with the first of `b`. */
export function dot(a: Tensor, b: Tensor): Tensor {
  if (a.rank === 0 && b.rank === 0) return tensorProduct(a, b);
  const size = b.shape[0];
  if (a.rank === 0 || a.shape[a.rank - 1] !== size) throw mismatch("take the dot product of", a, b);
  return Tensor.build([...a.shape.slice(0, -1), ...b.shape.slice(1)], (index) => {
    const [head, tail] = [index.slice(0, a.rank - 1), index.slice(a.rank - 1)];
    return sum(range(size).map((k) => mul(a.at([...head, k]), b.at([k, ...tail]))));
  });
}

export function cross(a: Tensor, b: Tensor): Tensor {
  if (!sameShape(a.shape, [3]) || !sameShape(b.shape, [3])) {
    throw mismatch("take the cross product of", a, b);
  }
  return a.map((_, i) => {
    const [j, k] = [(i + 1) % 3, (i + 2) % 3];
    return sub(mul(a.at([j]), b.at([k])), mul(a.at([k]), b.at([j])));
  });
}

/** A vector of the plane, turned left by a right angle. */
export function perp(a: Tensor): Tensor {
  if (!sameShape(a.shape, [2])) throw mismatch("take the perpendicular of", a);
  return new Tensor([2], [sub(ZERO, a.components[1]), a.components[0]]);
}

export function transpose(a: Tensor): Tensor {
  if (a.rank !== 2) throw mismatch("transpose", a);
  return Tensor.build(a.shape.toReversed(), ([i, j]) => a.at([j, i]));
}

export function identity(size: number): Tensor {
  return Tensor.build([size, size], ([i, j]) => (i === j ? ONE : ZERO));
}

/** Cofactor expansion grows as the factorial of the size. */
const LARGEST_EXPANDED = 4;

function squareRows(a: Tensor, operation: string, largest = Infinity): Matrix<Terminal> {
  const [size] = a.shape;
  if (!sameShape(a.shape, [size, size]) || size > largest) throw mismatch(operation, a);
  return range(size).map((i) => a.pick([i]).components);
}

export function trace(a: Tensor): Tensor {
  return Tensor.of(sum(squareRows(a, "take the trace of").map((row, i) => row[i])));
}

export function det(a: Tensor): Tensor {
  if (a.rank === 0) return a;
  return Tensor.of(determinant(squareRows(a, "take the determinant of", LARGEST_EXPANDED)));
}

export function inv(a: Tensor): Tensor {
  if (a.rank === 0) return divide(Tensor.of(1), a);
  const numbers = numbersOf(a);
  if (numbers && a.shape[0] > LARGEST_EXPANDED) {
    const size = squareRows(a, "invert").length;
    spend(size * size * size);
    const rows = invert(range(size).map((i) => numbers.slice(i * size, (i + 1) * size)));
    if (!rows.every((row) => row.every(Number.isFinite)))
      throw new InputError("the matrix is singular");
    return Tensor.build(a.shape, ([i, j]) => number(rows[i][j]));
  }
  return new Tensor(a.shape, inverse(squareRows(a, "invert", LARGEST_EXPANDED)).flat());
}

export function cofac(a: Tensor): Tensor {
  const rows = squareRows(a, "take the cofactors of", LARGEST_EXPANDED);
  return Tensor.build(a.shape, ([i, j]) => cofactor(rows, i, j));
}

/** `(A + Aᵀ)/2` or `(A - Aᵀ)/2`. */
export function symmetrize(op: "add" | "sub", a: Tensor): Tensor {
  const rows = squareRows(a, `take the ${op === "add" ? "symmetric" : "skew"} part of`);
  return Tensor.build(a.shape, ([i, j]) => {
    if (i === j) return op === "add" ? rows[i][i] : ZERO;
    return mul(number(0.5), apply(op, rows[i][j], rows[j][i]));
  });
}

export function dev(a: Tensor): Tensor {
  const size = squareRows(a, "take the deviatoric part of").length;
  return addTensors("sub", a, tensorProduct(divide(trace(a), Tensor.of(size)), identity(size)));
}
