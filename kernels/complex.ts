// Products with complex sparse matrices.

import { Doubles, Ints } from "./arrays";
import { c64, Simd } from "./frontal-numbers";

/** Puts the parts of each number side by side. */
export function interleave(
  from: i32,
  to: i32,
  out: Doubles,
  real: Doubles,
  imaginary: Doubles,
): void {
  for (let i = from; i < to; i++) v128.store(out.address(2 * i), f64x2(real[i], imaginary[i]));
}

/** The inverse of that. */
export function separate(from: i32, to: i32, x: Doubles, real: Doubles, imaginary: Doubles): void {
  for (let i = from; i < to; i++) {
    real[i] = x[2 * i];
    imaginary[i] = x[2 * i + 1];
  }
}

/** `width` and `isReal` are constants wherever this is inlined, unless the blocks are large. */
function addRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  a: Doubles,
  b: Doubles,
  height: i32,
  width: i32,
  isReal: bool,
  x: Doubles,
  real: Doubles,
  imaginary: Doubles,
): void {
  for (let node = from; node < to; node++) {
    for (let i = 0; i < height; i++) {
      let byA = f64x2.splat(0);
      let byB = byA;
      for (let k = starts[node], end = starts[node + 1]; k < end; k++) {
        const first = (k * height + i) * width;
        const right = x.from(2 * width * columns[k]);
        for (let j = 0; j < width; j++) {
          const factor = v128.load(right.address(2 * j));
          byA = Simd.addScaled<c64>(byA, factor, v128.load64_splat(a.address(first + j)));
          if (!isReal)
            byB = Simd.addScaled<c64>(byB, factor, v128.load64_splat(b.address(first + j)));
        }
      }
      const sum = f64x2.add(byA, Simd.timesI<c64>(byB));
      real[node * height + i] += f64x2.extract_lane(sum, 0);
      imaginary[node * height + i] += f64x2.extract_lane(sum, 1);
    }
  }
}

/** Adds (A + iB) x to the parts of a vector. A and B have one pattern, `x` is interleaved, and a B that is zero has the address 0. */
export function addComplexProduct(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  a: Doubles,
  b: Doubles,
  height: i32,
  width: i32,
  x: Doubles,
  real: Doubles,
  imaginary: Doubles,
): void {
  const isReal = changetype<usize>(b) === 0;
  if (height * width > 1)
    addRows(from, to, starts, columns, a, b, height, width, isReal, x, real, imaginary);
  else if (isReal)
    inline.always(addRows(from, to, starts, columns, a, b, 1, 1, true, x, real, imaginary));
  else inline.always(addRows(from, to, starts, columns, a, b, 1, 1, false, x, real, imaginary));
}

/** y = A x, where the parts of all numbers lie side by side. */
export function multiplyComplexRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  x: Doubles,
  y: Doubles,
): void {
  for (let i = from; i < to; i++) {
    let byReal = f64x2.splat(0);
    let byImaginary = byReal;
    for (let k = starts[i], end = starts[i + 1]; k < end; k++) {
      const entry = values.address(2 * k);
      const factor = v128.load(x.address(2 * columns[k]));
      byReal = Simd.addScaled<c64>(byReal, factor, v128.load64_splat(entry));
      byImaginary = Simd.addScaled<c64>(byImaginary, factor, v128.load64_splat(entry, 8));
    }
    v128.store(y.address(2 * i), f64x2.add(byReal, Simd.timesI<c64>(byImaginary)));
  }
}
