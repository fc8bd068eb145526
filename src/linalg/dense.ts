import { range, sumOf } from "../base/arrays.js";

/** Over the length of `a`. */
export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** `y += factor x`, over the length of `x`. */
export function addMultiple(y: Float64Array, factor: number, x: ArrayLike<number>): void {
  for (let i = 0; i < x.length; i++) y[i] += factor * x[i];
}

/** The inverse of a small matrix, by Gauss-Jordan elimination with row pivoting. */
export function invert(matrix: readonly ArrayLike<number>[]): Float64Array[] {
  const size = matrix.length;
  const rows = range(size).map((i) => {
    const row = new Float64Array(2 * size);
    row.set(matrix[i]);
    row[size + i] = 1;
    return row;
  });
  for (let k = 0; k < size; k++) {
    let best = k;
    for (let i = k + 1; i < size; i++) if (Math.abs(rows[i][k]) > Math.abs(rows[best][k])) best = i;
    [rows[k], rows[best]] = [rows[best], rows[k]];
    const [pivotRow, pivot] = [rows[k], rows[k][k]];
    for (let j = k; j < 2 * size; j++) pivotRow[j] /= pivot;
    for (const row of rows) {
      const factor = row[k];
      if (row === pivotRow || factor === 0) continue;
      for (let j = k; j < 2 * size; j++) row[j] -= factor * pivotRow[j];
    }
  }
  return rows.map((row) => row.subarray(size));
}

/** Of a matrix of a few rows, by Laplace's expansion. */
export function determinant(matrix: readonly (readonly number[])[]): number {
  if (matrix.length === 0) return 1;
  const minorOf = (column: number): number =>
    determinant(matrix.slice(1).map((row) => row.toSpliced(column, 1)));
  return sumOf(matrix[0].map((entry, column) => (column % 2 ? -entry : entry) * minorOf(column)));
}
