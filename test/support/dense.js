import { seededRandom } from "../../dist/base/random.js";
import { nestVectors } from "../../dist/index.js";
import { range, sum } from "./checks.js";

export const dot = (a, b) => sum(Array.from(a, (value, i) => value * b[i]));
export const times = (matrix, x) => matrix.map((row) => dot(row, x));
export const transposed = (matrix) => matrix[0].map((_, j) => matrix.map((row) => row[j]));

/** The largest difference between two arrays, or two dense matrices. */
export function distance(a, b) {
  const [left, right] = [a, b].map((entries) => Array.from(entries).flat());
  if (left.length !== right.length) return Infinity;
  return left.reduce((most, value, i) => Math.max(most, Math.abs(value - right[i])), 0);
}

export async function denseOf(matrix) {
  const { rowCount, columnCount, starts, columns, values } = await matrix.toCsr();
  return range(rowCount).map((i) => {
    const row = new Array(columnCount).fill(0);
    for (let k = starts[i]; k < starts[i + 1]; k++) row[columns[k]] += values[k];
    return row;
  });
}

/** Gauss-Jordan elimination with partial pivoting. */
export function solveDense(matrix, b) {
  const rows = matrix.map((row, i) => [...row, b[i]]);
  for (const j of range(rows.length)) {
    let best = j;
    for (let i = j; i < rows.length; i++)
      if (Math.abs(rows[i][j]) > Math.abs(rows[best][j])) best = i;
    [rows[j], rows[best]] = [rows[best], rows[j]];
    for (const row of rows) {
      if (row === rows[j]) continue;
      const factor = row[j] / rows[j][j];
      for (let k = j; k < row.length; k++) row[k] -= factor * rows[j][k];
    }
  }
  return rows.map((row, i) => row.at(-1) / row[i]);
}

/** Gives vectors or Functions entries between -1 and 1, and returns them as one vector. */
export async function randomize(blocks, seed = 1) {
  const [vector, random] = [nestVectors(blocks), seededRandom(seed)];
  await vector.setValues(range(vector.length).map(() => 2 * random() - 1));
  return vector;
}
