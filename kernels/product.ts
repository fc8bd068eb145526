import { Doubles, Ints } from "./arrays";

function scalarRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  x: Doubles,
  y: Doubles,
): void {
  for (let row = from; row < to; row++) {
    const end = starts[row + 1];
    let sum: f64 = 0;
    for (let k = starts[row]; k < end; k++) sum += values[k] * x[columns[k]];
    y[row] = sum;
  }
}

function blockRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  size: i32,
  x: Doubles,
  y: Doubles,
): void {
  for (let row = from; row < to; row++) {
    for (let i = 0; i < size; i++) {
      let sum: f64 = 0;
      for (let k = starts[row]; k < starts[row + 1]; k++) {
        const left = values.from((k * size + i) * size);
        const right = x.from(columns[k] * size);
        for (let j = 0; j < size; j++) sum += left[j] * right[j];
      }
      y[row * size + i] = sum;
    }
  }
}

/** y = A x, for square blocks of `size` stored row by row. */
export function multiplyRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  size: i32,
  x: Doubles,
  y: Doubles,
): void {
  if (size === 1) scalarRows(from, to, starts, columns, values, x, y);
  else blockRows(from, to, starts, columns, values, size, x, y);
}
