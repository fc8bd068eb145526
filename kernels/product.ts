import { Doubles, Ints } from "./arrays";

/** Two products of a row at once. */
function pairAt(values: usize, columns: usize, x: Doubles): v128 {
  const first = v128.load64_zero(x.address(load<i32>(columns)));
  return f64x2.mul(v128.load(values), v128.load64_lane(x.address(load<i32>(columns, 4)), first, 1));
}

function scalarRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  x: Doubles,
  y: Doubles,
): void {
  let column = columns.address(starts[from]);
  let value = values.address(starts[from]);
  for (let row = from; row < to; row++) {
    const end = columns.address(starts[row + 1]);
    let sums = f64x2.splat(0);
    for (; column + 16 <= end; column += 16, value += 32) {
      const low = inline.always(pairAt(value, column, x));
      sums = f64x2.add(sums, f64x2.add(low, inline.always(pairAt(value + 16, column + 8, x))));
    }
    if (column + 8 <= end) {
      sums = f64x2.add(sums, inline.always(pairAt(value, column, x)));
      column += 8;
      value += 16;
    }
    let sum = f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1);
    if (column < end) {
      sum += load<f64>(value) * x[load<i32>(column)];
      column += 4;
      value += 8;
    }
    y[row] = sum;
  }
}

function threeByThreeRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  x: Doubles,
  y: Doubles,
): void {
  for (let row = from; row < to; row++) {
    let first: f64 = 0;
    let second: f64 = 0;
    let third: f64 = 0;
    for (let k = starts[row], end = starts[row + 1]; k < end; k++) {
      const block = values.address(9 * k);
      const right = x.address(3 * columns[k]);
      const a = load<f64>(right);
      const b = load<f64>(right, 8);
      const c = load<f64>(right, 16);
      first += load<f64>(block) * a + load<f64>(block, 8) * b + load<f64>(block, 16) * c;
      second += load<f64>(block, 24) * a + load<f64>(block, 32) * b + load<f64>(block, 40) * c;
      third += load<f64>(block, 48) * a + load<f64>(block, 56) * b + load<f64>(block, 64) * c;
    }
    y[3 * row] = first;
    y[3 * row + 1] = second;
    y[3 * row + 2] = third;
  }
}

const PLAIN = 0;
const MAGNITUDE = 1;

function blockRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  height: i32,
  width: i32,
  map: i32,
  x: Doubles,
  y: Doubles,
): void {
  for (let row = from; row < to; row++) {
    for (let i = 0; i < height; i++) {
      let sum: f64 = 0;
      for (let k = starts[row]; k < starts[row + 1]; k++) {
        const left = values.from((k * height + i) * width);
        const right = x.from(columns[k] * width);
        for (let j = 0; j < width; j++) {
          const entry = left[j];
          sum +=
            (map === PLAIN ? entry : map === MAGNITUDE ? abs(entry) : entry * entry) * right[j];
        }
      }
      y[row * height + i] = sum;
    }
  }
}

/** y = A x, for blocks stored row by row. `map` 1 takes the entries' magnitudes, and 2 their squares. */
export function multiplyRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  height: i32,
  width: i32,
  map: i32,
  x: Doubles,
  y: Doubles,
): void {
  const size = map === PLAIN && height === width ? height : 0;
  if (size === 1) scalarRows(from, to, starts, columns, values, x, y);
  else if (size === 3) threeByThreeRows(from, to, starts, columns, values, x, y);
  else blockRows(from, to, starts, columns, values, height, width, map, x, y);
}

export function copyDiagonal(
  from: i32,
  to: i32,
  starts: Ints,
  values: Doubles,
  size: i32,
  diagonal: Doubles,
): void {
  for (let row = from; row < to; row++) {
    for (let c = 0; c < size; c++)
      diagonal[row * size + c] = values[(starts[row] * size + c) * size + c];
  }
}
