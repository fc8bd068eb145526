// Applies a panel of pivots to the rest of a front. Most of the time goes here.

import { Pointer } from "./arrays";
import { Front, Panel, STRIP_BYTES, stripRows } from "./frontal-block";
import { c32, c64, Kind, Simd } from "./frontal-numbers";

/**
 * A tile is one strip of this many columns. Its sums fill half of the registers. A complex column takes
 * two sums, for the real and the imaginary parts of its factors, so the inner loop is the real one.
 */
function tile<T>(): i32 {
  return isFloat<T>() ? 4 : 2;
}

/** Multiplies a tile's rows of a strip by D. */
function weighRows<T>(
  rows: usize,
  diagonal: Pointer<T>,
  pivots: i32,
  isHermitian: bool,
  weighted: usize,
): void {
  const step = <usize>tile<T>() * sizeof<T>();
  for (let half: usize = 0; half < step; half += 16) {
    let source = rows + half;
    let target = weighted + half;
    for (let t = 0; t < pivots; t++, source += STRIP_BYTES, target += step) {
      const own = Simd.mirror<T>(v128.load(source), isHermitian);
      const product = Simd.mul<T>(own, Simd.splat<T>(diagonal.address(2 * t)));
      v128.store(target, product);
      if (Simd.isZero<T>(diagonal.address(2 * t + 1))) continue;
      const coupling = Simd.splat<T>(diagonal.address(2 * t++ + 1));
      const next = Simd.mirror<T>(v128.load((source += STRIP_BYTES)), isHermitian);
      v128.store(target, Simd.addProduct<T>(product, next, Simd.mirror<T>(coupling, isHermitian)));
      const second = Simd.mul<T>(next, Simd.splat<T>(diagonal.address(2 * t)));
      v128.store((target += step), Simd.addProduct<T>(second, own, coupling));
    }
  }
}

function subtractFrom<T>(address: usize, upper: v128, lower: v128): void {
  v128.store(address, Simd.sub<T>(v128.load(address), upper));
  v128.store(address, Simd.sub<T>(v128.load(address, 16), lower), 16);
}

/** `a + i b` */
function join<T>(a: v128, b: v128): v128 {
  return Simd.add<T>(a, Simd.timesI<T>(b));
}

/** Subtracts strips times `weighted` from `bytes` of each of the tile's columns, listed at `targets`. `Real` is the type of a number's parts. */
function subtractProduct<T, Real>(
  targets: Pointer<usize>,
  bytes: usize,
  left: usize,
  weighted: usize,
  pivots: i32,
): void {
  const step = 4 * sizeof<Real>();
  const end = weighted + <usize>pivots * step;
  for (let offset: usize = 0; offset < bytes; offset += STRIP_BYTES) {
    let upper0 = f64x2.splat(0);
    let upper1 = upper0;
    let upper2 = upper0;
    let upper3 = upper0;
    let lower0 = upper0;
    let lower1 = upper0;
    let lower2 = upper0;
    let lower3 = upper0;
    let right = weighted;
    do {
      const upper = v128.load(left);
      const lower = v128.load(left, 16);
      let factor = v128.load_splat<Real>(right);
      upper0 = Simd.addScaled<T>(upper0, upper, factor);
      lower0 = Simd.addScaled<T>(lower0, lower, factor);
      factor = v128.load_splat<Real>(right, sizeof<Real>());
      upper1 = Simd.addScaled<T>(upper1, upper, factor);
      lower1 = Simd.addScaled<T>(lower1, lower, factor);
      factor = v128.load_splat<Real>(right, 2 * sizeof<Real>());
      upper2 = Simd.addScaled<T>(upper2, upper, factor);
      lower2 = Simd.addScaled<T>(lower2, lower, factor);
      factor = v128.load_splat<Real>(right, 3 * sizeof<Real>());
      upper3 = Simd.addScaled<T>(upper3, upper, factor);
      lower3 = Simd.addScaled<T>(lower3, lower, factor);
      left += STRIP_BYTES;
      right += step;
    } while (right !== end);
    if (isFloat<T>()) {
      subtractFrom<T>(targets[0] + offset, upper0, lower0);
      subtractFrom<T>(targets[1] + offset, upper1, lower1);
      subtractFrom<T>(targets[2] + offset, upper2, lower2);
      subtractFrom<T>(targets[3] + offset, upper3, lower3);
    } else {
      subtractFrom<T>(
        targets[0] + offset,
        inline.always(join<T>(upper0, upper1)),
        inline.always(join<T>(lower0, lower1)),
      );
      subtractFrom<T>(
        targets[1] + offset,
        inline.always(join<T>(upper2, upper3)),
        inline.always(join<T>(lower2, lower3)),
      );
    }
  }
}

function updateAs<T, Real>(
  from: i32,
  to: i32,
  front: Front,
  panel: Panel,
  start: i32,
  work: usize,
): void {
  const pivots = panel.pivots;
  const sides = front.sides;
  const targets = changetype<Pointer<usize>>(work);
  const weighted = work + STRIP_BYTES;
  for (let side = 0; side < sides; side++) {
    for (let j = (from - start) & -tile<T>(); start + j < to; j += tile<T>()) {
      const top = j & -stripRows<T>();
      let isWanted = false;
      for (let c = 0; c < tile<T>(); c++) {
        const column = start + j + c;
        const isHeld = column >= from && column < to && front.table[column * sides] !== 0;
        targets[c] = isHeld ? front.column<T>(column, side).address(start + top) : front.spare;
        isWanted = isWanted || isHeld;
      }
      if (!isWanted) continue;
      const skipped = <usize>(top * pivots) * sizeof<T>();
      const rows = panel.below<T>(sides - 1 - side) + skipped + <usize>(j - top) * sizeof<T>();
      weighRows<T>(rows, panel.diagonal<T>(), pivots, front.isHermitian !== 0, weighted);
      const bytes = <usize>(panel.rest - top) * sizeof<T>();
      subtractProduct<T, Real>(targets, bytes, panel.below<T>(side) + skipped, weighted, pivots);
    }
  }
}

/** Updates those of the columns `from` to `to` that are held here. The panel's rest begins at `start`. */
export function updateColumns(
  from: i32,
  to: i32,
  front: Front,
  panel: Panel,
  start: i32,
  work: usize,
): void {
  if (front.kind === Kind.Double) updateAs<f64, f64>(from, to, front, panel, start, work);
  else if (front.kind === Kind.Single) updateAs<f32, f32>(from, to, front, panel, start, work);
  else if (front.kind === Kind.ComplexDouble)
    updateAs<c64, f64>(from, to, front, panel, start, work);
  else updateAs<c32, f32>(from, to, front, panel, start, work);
}
