import type { SparseMatrix } from "../matrix.js";

/**
 * Pivots below these, on a unit diagonal, are passed over. Without a null space a small one belongs to a
 * stiff region that floats, and is kept as long as the cycle's single precision can bear it.
 */
const NULL_PIVOT = { singular: 1e-9, regular: 1e-11 };
const NEGATIVE_PIVOT = -1e-5;

/** Solves with the scaled matrix. The vectors may be the same. */
export type DirectSolver = (b: Float32Array, x: Float32Array) => void;

function denseLowerTriangle(
  matrix: SparseMatrix,
  scale: Float64Array,
  sign: number,
): Float64Array[] {
  const { starts, columns, values, blockSize: size } = matrix;
  return Array.from({ length: matrix.halo.map.owned * size }, (_, i) => {
    const row = new Float64Array(i + 1);
    const node = Math.floor(i / size);
    for (let k = starts[node]; k < starts[node + 1]; k++) {
      for (let c = 0, j = columns[k] * size; c < size && j <= i; c++, j++) {
        row[j] = sign * scale[i] * values[(k * size + (i % size)) * size + c] * scale[j];
      }
    }
    return row;
  });
}

function dotUpTo(a: Float64Array, b: Float64Array, start: number, end: number): number {
  let sum = 0;
  for (let k = start; k < end; k++) sum += a[k] * b[k];
  return sum;
}

/**
 * The Cholesky factorisation of a matrix that lies on one partition. Null modes are passed over, so
 * a semidefinite matrix is fine. `undefined` if it is indefinite.
 */
export function factorize(
  matrix: SparseMatrix,
  scale: Float64Array,
  sign: number,
  isSingular: boolean,
): DirectSolver | undefined {
  const rows = denseLowerTriangle(matrix, scale, sign);
  const firsts = rows.map((row) =>
    Math.max(
      0,
      row.findIndex((entry) => entry !== 0),
    ),
  );
  const inverses = new Float64Array(rows.length);
  for (const [i, row] of rows.entries()) {
    for (let j = firsts[i]; j < i; j++) {
      row[j] = (row[j] - dotUpTo(row, rows[j], Math.max(firsts[i], firsts[j]), j)) * inverses[j];
    }
    const pivot = row[i] - dotUpTo(row, row, firsts[i], i);
    if (pivot < NEGATIVE_PIVOT) return undefined;
    if (pivot > NULL_PIVOT[isSingular ? "singular" : "regular"]) inverses[i] = 1 / Math.sqrt(pivot);
  }
  const work = new Float64Array(rows.length);
  return (b, x) => {
    for (let i = 0; i < rows.length; i++)
      work[i] = (b[i] - dotUpTo(rows[i], work, firsts[i], i)) * inverses[i];
    for (let i = rows.length - 1; i >= 0; i--) {
      const [row, value] = [rows[i], work[i] * inverses[i]];
      for (let j = firsts[i]; j < i; j++) work[j] -= row[j] * value;
      x[i] = value;
    }
  };
}
