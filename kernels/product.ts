import { Doubles, Ints } from "./arrays";

// `isPlain` is a constant wherever these are inlined. Without it, entries count by their magnitudes.

function termsOf(entries: v128, x: v128, isPlain: bool): v128 {
  return f64x2.mul(isPlain ? entries : f64x2.abs(entries), x);
}

/** Two products of a row at once. */
function pairAt(values: usize, columns: usize, x: Doubles, isPlain: bool): v128 {
  const first = v128.load64_zero(x.address(load<i32>(columns)));
  const both = v128.load64_lane(x.address(load<i32>(columns, 4)), first, 1);
  return inline.always(termsOf(v128.load(values), both, isPlain));
}

function scalarRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  x: Doubles,
  y: Doubles,
  isPlain: bool,
): void {
  let column = columns.address(starts[from]);
  let value = values.address(starts[from]);
  for (let row = from; row < to; row++) {
    const end = columns.address(starts[row + 1]);
    let sums = f64x2.splat(0);
    for (; column + 16 <= end; column += 16, value += 32) {
      const low = inline.always(pairAt(value, column, x, isPlain));
      sums = f64x2.add(
        sums,
        f64x2.add(low, inline.always(pairAt(value + 16, column + 8, x, isPlain))),
      );
    }
    if (column + 8 <= end) {
      sums = f64x2.add(sums, inline.always(pairAt(value, column, x, isPlain)));
      column += 8;
      value += 16;
    }
    let sum = f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1);
    if (column < end) {
      sum += (isPlain ? load<f64>(value) : abs(load<f64>(value))) * x[load<i32>(column)];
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
  isPlain: bool,
): void {
  let block = values.address(9 * starts[from]);
  let column = columns.address(starts[from]);
  for (let row = from; row < to; row++) {
    // Each sums the first two columns of one row. The third column is summed apart.
    let first = f64x2.splat(0);
    let second = first;
    let third = first;
    let upperEnds = first;
    let lastEnd: f64 = 0;
    for (const end = columns.address(starts[row + 1]); column < end; column += 4, block += 72) {
      const right = x.address(3 * load<i32>(column));
      const two = v128.load(right);
      const last = v128.load64_splat(right, 16);
      first = f64x2.add(first, inline.always(termsOf(v128.load(block), two, isPlain)));
      second = f64x2.add(second, inline.always(termsOf(v128.load(block, 24), two, isPlain)));
      third = f64x2.add(third, inline.always(termsOf(v128.load(block, 48), two, isPlain)));
      const ends = v128.load64_lane(block, v128.load64_zero(block, 16), 1, 40);
      upperEnds = f64x2.add(upperEnds, inline.always(termsOf(ends, last, isPlain)));
      const corner = load<f64>(block, 64);
      lastEnd += (isPlain ? corner : abs(corner)) * f64x2.extract_lane(last, 0);
    }
    const upper = f64x2.add(
      v128.shuffle<f64>(first, second, 0, 2),
      v128.shuffle<f64>(first, second, 1, 3),
    );
    v128.store(y.address(3 * row), f64x2.add(upper, upperEnds));
    y[3 * row + 2] = f64x2.extract_lane(third, 0) + f64x2.extract_lane(third, 1) + lastEnd;
  }
}

const PLAIN = 0;
const MAGNITUDE = 1;
const SQUARE = 2;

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

/** For the blocks of up to three rows and columns, whose shape is a constant wherever this is inlined. */
function smallRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  height: i32,
  width: i32,
  signs: v128,
  x: Doubles,
  y: Doubles,
): void {
  let block = values.address(starts[from] * height * width);
  let column = columns.address(starts[from]);
  for (let row = from; row < to; row++) {
    let first = f64x2.splat(0);
    let second = first;
    for (const end = columns.address(starts[row + 1]); column < end; column += 4) {
      const right = x.address(width * load<i32>(column));
      const factors = width === 1 ? v128.load64_splat(right) : v128.load(right);
      first = f64x2.add(first, f64x2.mul(v128.and(v128.load(block), signs), factors));
      if (height * width === 4)
        second = f64x2.add(second, f64x2.mul(v128.and(v128.load(block, 16), signs), factors));
      else if (height * width === 3) {
        const last = width === 1 ? factors : v128.load64_zero(right, 16);
        second = f64x2.add(second, f64x2.mul(v128.and(v128.load64_zero(block, 16), signs), last));
      }
      block += 8 * height * width;
    }
    if (width === 1) {
      v128.store(y.address(row * height), first);
      if (height === 3) y[3 * row + 2] = f64x2.extract_lane(second, 0);
    } else {
      const upper = f64x2.extract_lane(first, 0) + f64x2.extract_lane(first, 1);
      const lower = f64x2.extract_lane(second, 0) + f64x2.extract_lane(second, 1);
      if (height === 1) y[row] = upper + lower;
      else v128.store(y.address(2 * row), f64x2(upper, lower));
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
  const size = map !== SQUARE && height === width ? height : 0;
  if (size === 1 && map === PLAIN)
    inline.always(scalarRows(from, to, starts, columns, values, x, y, true));
  else if (size === 1) inline.always(scalarRows(from, to, starts, columns, values, x, y, false));
  else if (size === 3 && map === PLAIN)
    inline.always(threeByThreeRows(from, to, starts, columns, values, x, y, true));
  else if (size === 3)
    inline.always(threeByThreeRows(from, to, starts, columns, values, x, y, false));
  else if (map === SQUARE || height * width > 4 || height === 4 || width === 4)
    blockRows(from, to, starts, columns, values, height, width, map, x, y);
  else {
    const signs = i64x2.splat(map === PLAIN ? -1 : i64.MAX_VALUE);
    if (size === 2) inline.always(smallRows(from, to, starts, columns, values, 2, 2, signs, x, y));
    else if (height === 2)
      inline.always(smallRows(from, to, starts, columns, values, 2, 1, signs, x, y));
    else if (height === 3)
      inline.always(smallRows(from, to, starts, columns, values, 3, 1, signs, x, y));
    else if (width === 2)
      inline.always(smallRows(from, to, starts, columns, values, 1, 2, signs, x, y));
    else inline.always(smallRows(from, to, starts, columns, values, 1, 3, signs, x, y));
  }
}

function mapped(entry: f64, map: i32): f64 {
  return map === PLAIN ? entry : map === SQUARE ? entry * entry : abs(entry);
}

/** y += Aᵀ x. The arguments are those of `multiplyRows`. */
export function addTransposedProduct(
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
  const area = height * width;
  for (let row = from; row < to; row++) {
    const end = starts[row + 1];
    if (area === 1) {
      const factor = x[row];
      for (let k = starts[row]; k < end; k++)
        y[columns[k]] += inline.always(mapped(values[k], map)) * factor;
      continue;
    }
    for (let k = starts[row]; k < end; k++) {
      const target = y.from(columns[k] * width);
      for (let i = 0; i < height; i++) {
        const line = values.from(k * area + i * width);
        const factor = x[row * height + i];
        for (let j = 0; j < width; j++) target[j] += inline.always(mapped(line[j], map)) * factor;
      }
    }
  }
}

/** Writes the first entry of each block. Returns how many entries keep the blocks from being its multiples of the identity. */
export function takeScalars(
  from: i32,
  to: i32,
  starts: Ints,
  values: Doubles,
  size: i32,
  out: Doubles,
): i32 {
  let others = 0;
  for (let row = from; row < to; row++) {
    const rounding = 1e-12 * abs(values[starts[row] * size * size]);
    for (let k = starts[row], end = starts[row + 1]; k < end; k++) {
      const block = values.from(k * size * size);
      out[k] = block[0];
      for (let i = 0; i < size; i++) {
        for (let j = 0; j < size; j++)
          others += i32(abs(block[i * size + j] - (i === j ? block[0] : 0)) > rounding);
      }
    }
  }
  return others;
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
