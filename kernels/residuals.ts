import { Bytes, Doubles, Ints } from "./arrays";

// What the refinement of a solution does to each row. The comparisons cannot be predicted, so they
// are taken in SIMD lanes, without a branch.

/** Lowers each row's allowance to `tolerance` times its terms: `sizes |x|` and its group's floor. */
export function allowByRow(
  from: i32,
  to: i32,
  allowed: Doubles,
  tolerance: f64,
  sizes: Doubles,
  x: Doubles,
  labels: Ints,
  floors: Doubles,
): void {
  for (let row = from; row < to; row++) {
    const terms = sizes[row] * abs(x[row]) + (labels[row] < 0 ? 0 : floors[labels[row]]);
    if (!(terms > 0)) continue;
    const least = f64x2.pmin(f64x2.splat(allowed[row]), f64x2.splat(tolerance * terms));
    allowed[row] = f64x2.extract_lane(least, 0);
  }
}

/** Raises each row's allowance to `share` of its terms. */
export function allowAtLeast(
  from: i32,
  to: i32,
  allowed: Doubles,
  share: f64,
  terms: Doubles,
): void {
  for (let row = from; row < to; row++) {
    const most = f64x2.max(f64x2.splat(allowed[row]), f64x2.splat(share * terms[row]));
    allowed[row] = f64x2.extract_lane(most, 0);
  }
}

/** Clears the rows that are within `share` of their terms, plus `floor`. */
export function dropSmall(
  from: i32,
  to: i32,
  residual: Doubles,
  share: f64,
  terms: Doubles,
  floor: f64,
): void {
  for (let row = from; row < to; row++) {
    const value = v128.load64_zero(residual.address(row));
    const isSmall = f64x2.le(f64x2.abs(value), f64x2.splat(share * terms[row] + floor));
    v128.store64_lane(residual.address(row), v128.andnot(value, isSmall), 0);
  }
}

/** `values = min(most, 1 / values)`, and zero where they are not positive. */
export function invertPositive(from: i32, to: i32, values: Doubles, most: f64): void {
  for (let row = from; row < to; row++) {
    const value = f64x2.splat(values[row]);
    const inverse = f64x2.pmin(f64x2.div(f64x2.splat(1), value), f64x2.splat(most));
    values[row] = f64x2.extract_lane(v128.and(inverse, f64x2.gt(value, f64x2.splat(0))), 0);
  }
}

export function clearFlagged(from: i32, to: i32, values: Doubles, flags: Bytes): void {
  let row = from;
  for (; row + 8 <= to; row += 8) {
    if (load<u64>(flags.address(row)) === 0) continue;
    for (let i = row; i < row + 8; i++) if (flags[i]) values[i] = 0;
  }
  for (; row < to; row++) if (flags[row]) values[row] = 0;
}
