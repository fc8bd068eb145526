// Work on blocks of vectors, which are given as lists of their addresses. Each kernel reads a number from
// memory once and uses it several times, where a loop over single vectors would wait for memory.

import { Doubles, Ints, Pointer } from "./arrays";
import { Simd } from "./frontal-numbers";

type Vectors = Pointer<Doubles>;

/** So many rows of some dozens of vectors stay in the cache. */
const GRAM_ROWS = 256;
const MIXED_ROWS = 64;

function addLanes(sums: Doubles, at: i32, lanes: v128): void {
  sums[at] += f64x2.extract_lane(lanes, 0) + f64x2.extract_lane(lanes, 1);
}

/** Three vectors by three, over an even number of rows. */
function gramTile(from: i32, to: i32, x: Vectors, y: Vectors, sums: Doubles, stride: i32): void {
  const x0 = x[0].address(0);
  const x1 = x[1].address(0);
  const x2 = x[2].address(0);
  const y0 = y[0].address(0);
  const y1 = y[1].address(0);
  const y2 = y[2].address(0);
  let s00 = f64x2.splat(0);
  let s01 = s00;
  let s02 = s00;
  let s10 = s00;
  let s11 = s00;
  let s12 = s00;
  let s20 = s00;
  let s21 = s00;
  let s22 = s00;
  for (let at = <usize>from * 8, end = <usize>to * 8; at < end; at += 16) {
    const b0 = v128.load(y0 + at);
    const b1 = v128.load(y1 + at);
    const b2 = v128.load(y2 + at);
    let a = v128.load(x0 + at);
    s00 = Simd.addScaled<f64>(s00, a, b0);
    s01 = Simd.addScaled<f64>(s01, a, b1);
    s02 = Simd.addScaled<f64>(s02, a, b2);
    a = v128.load(x1 + at);
    s10 = Simd.addScaled<f64>(s10, a, b0);
    s11 = Simd.addScaled<f64>(s11, a, b1);
    s12 = Simd.addScaled<f64>(s12, a, b2);
    a = v128.load(x2 + at);
    s20 = Simd.addScaled<f64>(s20, a, b0);
    s21 = Simd.addScaled<f64>(s21, a, b1);
    s22 = Simd.addScaled<f64>(s22, a, b2);
  }
  addLanes(sums, 0, s00);
  addLanes(sums, 1, s01);
  addLanes(sums, 2, s02);
  addLanes(sums, stride, s10);
  addLanes(sums, stride + 1, s11);
  addLanes(sums, stride + 2, s12);
  addLanes(sums, 2 * stride, s20);
  addLanes(sums, 2 * stride + 1, s21);
  addLanes(sums, 2 * stride + 2, s22);
}

/**
 * Adds `Xᵀ Y` to `sums`, row by row. Both counts are multiples of 3. If the result is symmetric, the
 * tiles below its diagonal are left out.
 */
export function addGram(
  from: i32,
  to: i32,
  height: i32,
  x: Vectors,
  width: i32,
  y: Vectors,
  isSymmetric: bool,
  sums: Doubles,
): void {
  const even = to - ((to - from) & 1);
  for (let first = from; first < even; first += GRAM_ROWS) {
    const end = min(even, first + GRAM_ROWS);
    for (let i = 0; i < height; i += 3) {
      for (let j = isSymmetric ? i : 0; j < width; j += 3)
        gramTile(first, end, x.from(i), y.from(j), sums.from(i * width + j), width);
    }
  }
  for (let i = 0; even < to && i < height; i++) {
    for (let j = 0; j < width; j++) sums[i * width + j] += x[i][even] * y[j][even];
  }
}

/** Four rows of four sums, each to its own column of `work`. */
function mixTile(row: i32, count: i32, x: Vectors, weights: usize, work: usize): void {
  let upper0 = f64x2.splat(0);
  let upper1 = upper0;
  let upper2 = upper0;
  let upper3 = upper0;
  let lower0 = upper0;
  let lower1 = upper0;
  let lower2 = upper0;
  let lower3 = upper0;
  for (let i = 0; i < count; i++, weights += 32) {
    const source = x[i].address(row);
    const upper = v128.load(source);
    const lower = v128.load(source, 16);
    let weight = v128.load64_splat(weights);
    upper0 = Simd.addScaled<f64>(upper0, weight, upper);
    lower0 = Simd.addScaled<f64>(lower0, weight, lower);
    weight = v128.load64_splat(weights, 8);
    upper1 = Simd.addScaled<f64>(upper1, weight, upper);
    lower1 = Simd.addScaled<f64>(lower1, weight, lower);
    weight = v128.load64_splat(weights, 16);
    upper2 = Simd.addScaled<f64>(upper2, weight, upper);
    lower2 = Simd.addScaled<f64>(lower2, weight, lower);
    weight = v128.load64_splat(weights, 24);
    upper3 = Simd.addScaled<f64>(upper3, weight, upper);
    lower3 = Simd.addScaled<f64>(lower3, weight, lower);
  }
  v128.store(work, upper0);
  v128.store(work, lower0, 16);
  v128.store(work, upper1, 8 * MIXED_ROWS);
  v128.store(work, lower1, 8 * MIXED_ROWS + 16);
  v128.store(work, upper2, 16 * MIXED_ROWS);
  v128.store(work, lower2, 16 * MIXED_ROWS + 16);
  v128.store(work, upper3, 24 * MIXED_ROWS);
  v128.store(work, lower3, 24 * MIXED_ROWS + 16);
}

/**
 * `Y = X W`, where Y may share vectors with X. The weights come for four of Y at a time, four for each of
 * X. `work` has 64 numbers for each of Y, in whole fours.
 */
export function mixVectors(
  from: i32,
  to: i32,
  count: i32,
  x: Vectors,
  width: i32,
  y: Vectors,
  weights: Doubles,
  work: Doubles,
): void {
  for (let first = from; first < to; first += MIXED_ROWS) {
    const rows = min(MIXED_ROWS, to - first);
    for (let j = 0; j < width; j += 4) {
      for (let i = 0; i < rows; i += 4) {
        const sums = work.address(j * MIXED_ROWS + i);
        inline.always(mixTile(first + i, count, x, weights.address(j * count), sums));
      }
    }
    for (let j = 0; j < width; j++) {
      const source = work.from(j * MIXED_ROWS);
      const target = y[j].from(first);
      let i = 0;
      for (; i + 2 <= rows; i += 2) v128.store(target.address(i), v128.load(source.address(i)));
      if (i < rows) target[i] = source[i];
    }
  }
}

/** Puts the entries of four vectors side by side. */
export function interleaveFour(from: i32, to: i32, x: Vectors, out: Doubles): void {
  const x0 = x[0];
  const x1 = x[1];
  const x2 = x[2];
  const x3 = x[3];
  for (let i = from; i < to; i++) {
    v128.store(out.address(4 * i), f64x2(x0[i], x1[i]));
    v128.store(out.address(4 * i), f64x2(x2[i], x3[i]), 16);
  }
}

function addToFour(y: Vectors, row: i32, first: v128, second: v128): void {
  y[0][row] += f64x2.extract_lane(first, 0);
  y[1][row] += f64x2.extract_lane(first, 1);
  y[2][row] += f64x2.extract_lane(second, 0);
  y[3][row] += f64x2.extract_lane(second, 1);
}

function threeByThreeOfFour(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  x: Doubles,
  y: Vectors,
): void {
  for (let row = from; row < to; row++) {
    let first0 = f64x2.splat(0);
    let first1 = first0;
    let first2 = first0;
    let second0 = first0;
    let second1 = first0;
    let second2 = first0;
    for (let k = starts[row], end = starts[row + 1]; k < end; k++) {
      let entries = values.address(9 * k);
      let right = x.address(12 * columns[k]);
      for (const last = right + 96; right < last; right += 32, entries += 8) {
        const first = v128.load(right);
        const second = v128.load(right, 16);
        let entry = v128.load64_splat(entries);
        first0 = Simd.addScaled<f64>(first0, entry, first);
        second0 = Simd.addScaled<f64>(second0, entry, second);
        entry = v128.load64_splat(entries, 24);
        first1 = Simd.addScaled<f64>(first1, entry, first);
        second1 = Simd.addScaled<f64>(second1, entry, second);
        entry = v128.load64_splat(entries, 48);
        first2 = Simd.addScaled<f64>(first2, entry, first);
        second2 = Simd.addScaled<f64>(second2, entry, second);
      }
    }
    inline.always(addToFour(y, 3 * row, first0, second0));
    inline.always(addToFour(y, 3 * row + 1, first1, second1));
    inline.always(addToFour(y, 3 * row + 2, first2, second2));
  }
}

function rowsOfFour(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  height: i32,
  width: i32,
  x: Doubles,
  y: Vectors,
): void {
  for (let row = from; row < to; row++) {
    for (let i = 0; i < height; i++) {
      let first = f64x2.splat(0);
      let second = first;
      for (let k = starts[row], end = starts[row + 1]; k < end; k++) {
        for (let j = 0; j < width; j++) {
          const entry = v128.load64_splat(values.address((k * height + i) * width + j));
          const right = x.address(4 * (columns[k] * width + j));
          first = Simd.addScaled<f64>(first, entry, v128.load(right));
          second = Simd.addScaled<f64>(second, entry, v128.load(right, 16));
        }
      }
      inline.always(addToFour(y, row * height + i, first, second));
    }
  }
}

/** `Y += A X` for four vectors, of which those of X are interleaved. */
export function addProductOfFour(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  height: i32,
  width: i32,
  x: Doubles,
  y: Vectors,
): void {
  if (height === 3 && width === 3) threeByThreeOfFour(from, to, starts, columns, values, x, y);
  else if (height * width === 1)
    inline.always(rowsOfFour(from, to, starts, columns, values, 1, 1, x, y));
  else rowsOfFour(from, to, starts, columns, values, height, width, x, y);
}
