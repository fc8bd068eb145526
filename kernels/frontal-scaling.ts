// Passes over the magnitudes of a matrix's entries.

import { Doubles, Ints } from "./arrays";

/** The scales of a structurally singular matrix drift for ever, and must not overflow. */
const LARGEST_SCALE = 1e300;

/**
 * Sets `own` so that each row's magnitudes add up to 1, when the columns are scaled by `other`.
 * Returns how many rows were further from that than the factor `slack`.
 */
export function normalizeRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  own: Doubles,
  other: Doubles,
  slack: f64,
): i32 {
  let unbalanced = 0;
  for (let i = from; i < to; i++) {
    let sum: f64 = 0;
    for (let k = starts[i], end = starts[i + 1]; k < end; k++) {
      sum += abs(values[k]) * other[columns[k]];
    }
    if (!(sum < LARGEST_SCALE && sum * LARGEST_SCALE > 1)) continue;
    if (sum * own[i] > slack || sum * own[i] * slack < 1) unbalanced++;
    own[i] = 1 / sum;
  }
  return unbalanced;
}

/** Rounds positive numbers to the nearest power of two. */
export function roundToPowersOfTwo(from: i32, to: i32, x: Doubles): void {
  for (let i = from; i < to; i++) {
    x[i] = reinterpret<f64>((reinterpret<u64>(x[i] * Math.SQRT2) >> 52) << 52);
  }
}

export function scaleEntries(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  own: Doubles,
  other: Doubles,
): void {
  for (let i = from; i < to; i++) {
    for (let k = starts[i], end = starts[i + 1]; k < end; k++) {
      values[k] = values[k] * own[i] * other[columns[k]];
    }
  }
}

/** Adds the terms of leftᵀ A right to `sums[0]`, and their magnitudes to `sums[1]`. */
export function addBilinearTerms(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  left: Doubles,
  right: Doubles,
  sums: Doubles,
): void {
  for (let i = from; i < to; i++) {
    let sum: f64 = 0;
    let magnitude: f64 = 0;
    for (let k = starts[i], end = starts[i + 1]; k < end; k++) {
      const term = values[k] * right[columns[k]];
      sum += term;
      magnitude += abs(term);
    }
    sums[0] += left[i] * sum;
    sums[1] += abs(left[i]) * magnitude;
  }
}
