// Applies a panel of pivots to the rest of a front. Most of the time goes here.

import { Pointer } from "./arrays";
import { Front, Panel, Simd, STRIP_BYTES, stripRows } from "./frontal-block";

/** A tile is one strip of this many columns. Its sums fill half of the registers. */
const TILE = 4;

/** Multiplies four rows of a strip by D. */
function weighRows<T>(rows: usize, diagonal: Pointer<T>, pivots: i32, weighted: usize): void {
  const step: usize = TILE * sizeof<T>();
  for (let half: usize = 0; half < step; half += 16) {
    let source = rows + half;
    let target = weighted + half;
    for (let t = 0; t < pivots; t++, source += STRIP_BYTES, target += step) {
      const own = v128.load(source);
      const product = v128.mul<T>(own, v128.load_splat<T>(diagonal.address(2 * t)));
      v128.store(target, product);
      if (diagonal[2 * t + 1] === <T>0) continue;
      const coupling = v128.load_splat<T>(diagonal.address(2 * t++ + 1));
      const next = v128.load((source += STRIP_BYTES));
      v128.store(target, Simd.addProduct<T>(product, next, coupling));
      const second = v128.mul<T>(next, v128.load_splat<T>(diagonal.address(2 * t)));
      v128.store((target += step), Simd.addProduct<T>(second, own, coupling));
    }
  }
}

function subtractFrom<T>(address: usize, upper: v128, lower: v128): void {
  v128.store(address, v128.sub<T>(v128.load(address), upper));
  v128.store(address, v128.sub<T>(v128.load(address, 16), lower), 16);
}

/** Subtracts strips times `weighted` from `bytes` of each of the four columns listed at `targets`. */
function subtractProduct<T>(
  targets: Pointer<usize>,
  bytes: usize,
  left: usize,
  weighted: usize,
  pivots: i32,
): void {
  const end = weighted + <usize>pivots * TILE * sizeof<T>();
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
      let factor = v128.load_splat<T>(right);
      upper0 = Simd.addProduct<T>(upper0, upper, factor);
      lower0 = Simd.addProduct<T>(lower0, lower, factor);
      factor = v128.load_splat<T>(right, sizeof<T>());
      upper1 = Simd.addProduct<T>(upper1, upper, factor);
      lower1 = Simd.addProduct<T>(lower1, lower, factor);
      factor = v128.load_splat<T>(right, 2 * sizeof<T>());
      upper2 = Simd.addProduct<T>(upper2, upper, factor);
      lower2 = Simd.addProduct<T>(lower2, lower, factor);
      factor = v128.load_splat<T>(right, 3 * sizeof<T>());
      upper3 = Simd.addProduct<T>(upper3, upper, factor);
      lower3 = Simd.addProduct<T>(lower3, lower, factor);
      left += STRIP_BYTES;
      right += TILE * sizeof<T>();
    } while (right !== end);
    subtractFrom<T>(targets[0] + offset, upper0, lower0);
    subtractFrom<T>(targets[1] + offset, upper1, lower1);
    subtractFrom<T>(targets[2] + offset, upper2, lower2);
    subtractFrom<T>(targets[3] + offset, upper3, lower3);
  }
}

function updateAs<T>(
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
    for (let j = (from - start) & -TILE; start + j < to; j += TILE) {
      const top = j & -stripRows<T>();
      let isWanted = false;
      for (let c = 0; c < TILE; c++) {
        const column = start + j + c;
        const isHeld = column >= from && column < to && front.table[column * sides] !== 0;
        targets[c] = isHeld ? front.column<T>(column, side).address(start + top) : front.spare;
        isWanted = isWanted || isHeld;
      }
      if (!isWanted) continue;
      const skipped = <usize>(top * pivots) * sizeof<T>();
      const rows = panel.below<T>(sides - 1 - side) + skipped + <usize>(j - top) * sizeof<T>();
      weighRows<T>(rows, panel.diagonal<T>(), pivots, weighted);
      const bytes = <usize>(panel.rest - top) * sizeof<T>();
      subtractProduct<T>(targets, bytes, panel.below<T>(side) + skipped, weighted, pivots);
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
  if (front.isSingle) updateAs<f32>(from, to, front, panel, start, work);
  else updateAs<f64>(from, to, front, panel, start, work);
}
