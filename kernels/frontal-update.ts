// Applies a panel of pivots, `first` to `end`, to the rest of a front. Most of the time goes here.

import { Doubles } from "./arrays";
import { Block, TILE } from "./frontal-block";

/** Copies the panel's rows below `end` in the order that the tiles read them. */
export function packMultipliers(front: Block, first: i32, end: i32, packed: Doubles): void {
  const stride = front.stride;
  for (let i = end; i < front.size; i += TILE) {
    let source = front.frontColumn(first).from(i);
    for (let k = first; k < end; k++) {
      v128.store(packed.address(0), v128.load(source.address(0)));
      v128.store(packed.address(0), v128.load(source.address(0), 16), 16);
      source = source.from(stride);
      packed = packed.from(TILE);
    }
  }
}

/** Turns the panel's rows of four columns into rows of U, in place and row by row in `strip`. */
function solveStrip(lower: Doubles, top: Doubles, stride: i32, depth: i32, strip: Doubles): void {
  for (let i = 0; i < depth; i++) {
    let left = f64x2(top[i], top[i + stride]);
    let right = f64x2(top[i + 2 * stride], top[i + 3 * stride]);
    for (let k = 0; k < i; k++) {
      const multiplier = v128.load64_splat(lower.address(k * stride + i));
      left = f64x2.sub(left, f64x2.mul(multiplier, v128.load(strip.address(TILE * k))));
      right = f64x2.sub(right, f64x2.mul(multiplier, v128.load(strip.address(TILE * k), 16)));
    }
    v128.store(strip.address(TILE * i), left);
    v128.store(strip.address(TILE * i), right, 16);
    top[i] = f64x2.extract_lane(left, 0);
    top[i + stride] = f64x2.extract_lane(left, 1);
    top[i + 2 * stride] = f64x2.extract_lane(right, 0);
    top[i + 3 * stride] = f64x2.extract_lane(right, 1);
  }
}

function subtractFrom(address: usize, upper: v128, lower: v128): void {
  v128.store(address, f64x2.sub(v128.load(address), upper));
  v128.store(address, f64x2.sub(v128.load(address, 16), lower), 16);
}

/** Subtracts `packed` times `strip` from four columns. A tile's sums fill half of the registers. */
function subtractProduct(
  target: Doubles,
  stride: i32,
  height: i32,
  depth: i32,
  packed: Doubles,
  strip: Doubles,
): void {
  const stripEnd = strip.address(TILE * depth);
  let left = packed.address(0);
  for (let i = 0; i < height; i += TILE) {
    let upper0 = f64x2.splat(0);
    let upper1 = upper0;
    let upper2 = upper0;
    let upper3 = upper0;
    let lower0 = upper0;
    let lower1 = upper0;
    let lower2 = upper0;
    let lower3 = upper0;
    let right = strip.address(0);
    do {
      const upper = v128.load(left);
      const lower = v128.load(left, 16);
      let factor = v128.load64_splat(right);
      upper0 = f64x2.add(upper0, f64x2.mul(upper, factor));
      lower0 = f64x2.add(lower0, f64x2.mul(lower, factor));
      factor = v128.load64_splat(right, 8);
      upper1 = f64x2.add(upper1, f64x2.mul(upper, factor));
      lower1 = f64x2.add(lower1, f64x2.mul(lower, factor));
      factor = v128.load64_splat(right, 16);
      upper2 = f64x2.add(upper2, f64x2.mul(upper, factor));
      lower2 = f64x2.add(lower2, f64x2.mul(lower, factor));
      factor = v128.load64_splat(right, 24);
      upper3 = f64x2.add(upper3, f64x2.mul(upper, factor));
      lower3 = f64x2.add(lower3, f64x2.mul(lower, factor));
      left += 32;
      right += 32;
    } while (right !== stripEnd);
    subtractFrom(target.address(i), upper0, lower0);
    subtractFrom(target.address(i + stride), upper1, lower1);
    subtractFrom(target.address(i + 2 * stride), upper2, lower2);
    subtractFrom(target.address(i + 3 * stride), upper3, lower3);
  }
}

/** Updates the columns `from` to `to`, in whole tiles. The panel is not empty. */
export function updateColumns(
  from: i32,
  to: i32,
  front: Block,
  first: i32,
  end: i32,
  packed: Doubles,
  strip: Doubles,
): void {
  const lower = front.frontColumn(first).from(first);
  for (let j = from; j < to; j += TILE) {
    const column = front.frontColumn(j);
    solveStrip(lower, column.from(first), front.stride, end - first, strip);
    subtractProduct(column.from(end), front.stride, front.size - end, end - first, packed, strip);
  }
}
