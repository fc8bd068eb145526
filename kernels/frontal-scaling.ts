// Passes over the magnitudes of a matrix's entries.

import { Doubles, Ints } from "./arrays";

/** The scales of a structurally singular matrix drift for ever, and must not overflow. */
const LARGEST_SCALE = 1e300;

function isScalable(sum: f64): bool {
  return sum < LARGEST_SCALE && sum * LARGEST_SCALE > 1;
}

/**
 * Sets `rowScales` so that each row's magnitudes add up to 1, and adds them to `columnSums`, without
 * the columns' own scales.
 */
export function normalizeRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  rowScales: Doubles,
  columnScales: Doubles,
  columnSums: Doubles,
): void {
  for (let i = from; i < to; i++) {
    const end = starts[i + 1];
    let sum: f64 = 0;
    for (let k = starts[i]; k < end; k++) sum += abs(values[k]) * columnScales[columns[k]];
    if (isScalable(sum)) rowScales[i] = 1 / sum;
    const scale = rowScales[i];
    for (let k = starts[i]; k < end; k++) columnSums[columns[k]] += abs(values[k]) * scale;
  }
}

/** The same for the columns. Returns how many were further from 1 than the factor `slack`. */
export function normalizeColumns(
  from: i32,
  to: i32,
  scales: Doubles,
  sums: Doubles,
  slack: f64,
): i32 {
  let unbalanced = 0;
  for (let j = from; j < to; j++) {
    if (!isScalable(sums[j])) continue;
    if (sums[j] * scales[j] > slack || sums[j] * scales[j] * slack < 1) unbalanced++;
    scales[j] = 1 / sums[j];
  }
  return unbalanced;
}

/** Adds up the magnitudes in each row and column. Returns how many rows are not finite. */
export function sumLines(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  rowSums: Doubles,
  columnSums: Doubles,
): i32 {
  let spoilt = 0;
  for (let i = from; i < to; i++) {
    let sum: f64 = 0;
    for (let k = starts[i], end = starts[i + 1]; k < end; k++) {
      sum += abs(values[k]);
      columnSums[columns[k]] += abs(values[k]);
    }
    rowSums[i] = sum;
    if (!(sum < Infinity)) spoilt++;
  }
  return spoilt;
}

/** Rounds positive numbers to the nearest power of two. */
export function roundToPowersOfTwo(from: i32, to: i32, x: Doubles): void {
  for (let i = from; i < to; i++) {
    x[i] = reinterpret<f64>((reinterpret<u64>(x[i] * Math.SQRT2) >> 52) << 52);
  }
}

/** An entry has `width` numbers. */
export function scaleEntries(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  own: Doubles,
  other: Doubles,
  width: i32,
): void {
  for (let i = from; i < to; i++) {
    for (let k = starts[i], end = starts[i + 1]; k < end; k++) {
      for (let at = k * width; at < (k + 1) * width; at++)
        values[at] = values[at] * own[i] * other[columns[k]];
    }
  }
}

/** The sum of the magnitudes of each complex number's parts. */
export function sumParts(from: i32, to: i32, sizes: Doubles, numbers: Doubles): void {
  for (let i = from; i < to; i++) sizes[i] = abs(numbers[2 * i]) + abs(numbers[2 * i + 1]);
}
