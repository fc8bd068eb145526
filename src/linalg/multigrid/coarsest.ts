import type { Scaled } from "../matrix.js";

/**
 * Pivots below these, on a unit diagonal, are passed over. Without a null space a small one belongs to a
 * stiff region that floats, and is kept as long as the cycle's single precision can bear it.
 */
const NULL_PIVOT = { singular: 1e-9, regular: 1e-11 };
const NEGATIVE_PIVOT = -1e-5;

/** Solves with the scaled matrix, for `copies` vectors that lie interleaved. `b` may be `x`. */
export type DirectSolver = (b: Float32Array, x: Float32Array, copies: number) => void;

/** The rows of the lower triangle, and the columns of the upper one. */
function denseTriangles({ matrix, scale, sign }: Scaled): Float64Array[][] {
  const { starts, columns, values, blockSize: size } = matrix;
  const length = matrix.halo.map.owned * size;
  const [lower, upper] = [0, 1].map(() =>
    Array.from({ length }, (_, i) => new Float64Array(i + 1)),
  );
  for (let i = 0; i < length; i++) {
    const node = Math.floor(i / size);
    for (let k = starts[node]; k < starts[node + 1]; k++) {
      for (let c = 0, j = columns[k] * size; c < size; c++, j++) {
        const value = sign * scale[i] * values[(k * size + (i % size)) * size + c] * scale[j];
        if (j <= i) lower[i][j] = value;
        else upper[j][i] = value;
      }
    }
  }
  return [lower, upper];
}

function dotUpTo(a: Float64Array, b: Float64Array, start: number, end: number): number {
  let sum = 0;
  for (let k = start; k < end; k++) sum += a[k] * b[k];
  return sum;
}

/**
 * The factors of a definite matrix that lies on one partition, within its envelope. They share each
 * pivot's root, so for a symmetric matrix they are Cholesky's. Null modes are passed over, so a
 * semidefinite matrix is fine. `undefined` if it is indefinite.
 */
export function factorize(
  scaled: Scaled,
  { isSingular, isSymmetric }: { isSingular: boolean; isSymmetric: boolean },
): DirectSolver | undefined {
  const [lower, other] = denseTriangles(scaled);
  const upper = isSymmetric ? lower : other;
  const firsts = lower.map((row, i) =>
    row.findIndex((entry, j) => j === i || entry !== 0 || upper[i][j] !== 0),
  );
  const inverses = new Float64Array(lower.length);
  for (const [i, row] of lower.entries()) {
    const column = upper[i];
    for (let j = firsts[i]; j < i; j++) {
      const first = Math.max(firsts[i], firsts[j]);
      row[j] = (row[j] - dotUpTo(row, upper[j], first, j)) * inverses[j];
      if (!isSymmetric) column[j] = (column[j] - dotUpTo(column, lower[j], first, j)) * inverses[j];
    }
    const pivot = row[i] - dotUpTo(row, column, firsts[i], i);
    if (pivot < NEGATIVE_PIVOT) return undefined;
    if (pivot > NULL_PIVOT[isSingular ? "singular" : "regular"]) inverses[i] = 1 / Math.sqrt(pivot);
  }
  const work = new Float64Array(lower.length);
  return (b, x, copies) => {
    for (let c = 0; c < copies; c++) {
      for (let i = 0; i < lower.length; i++)
        work[i] = (b[i * copies + c] - dotUpTo(lower[i], work, firsts[i], i)) * inverses[i];
      for (let i = lower.length - 1; i >= 0; i--) {
        const column = upper[i];
        const value = work[i] * inverses[i];
        for (let j = firsts[i]; j < i; j++) work[j] -= column[j] * value;
        x[i * copies + c] = value;
      }
    }
  };
}
