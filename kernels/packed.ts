import { Doubles, Floats, Ints } from "./arrays";

// The single-precision matrices and vectors of a multigrid cycle. Blocks are stored column by
// column, so that a SIMD load takes up to four rows.

/** Entries of a scaled matrix below this are lost in the rounding of its diagonal. */
const NEGLIGIBLE: f64 = 1e-8;

/**
 * Appends `sign * rowScale * A * columnScale` in single precision, without its negligible blocks.
 * With `skipped` set to 1, scalar rows leave out their diagonal.
 */
export function packRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  values: Doubles,
  height: i32,
  width: i32,
  skipped: i32,
  sign: f64,
  rowScale: Doubles,
  columnScale: Doubles,
  packedStarts: Ints,
  packedColumns: Ints,
  packed: Floats,
): void {
  const area = height * width;
  let next = packedStarts[from];
  for (let row = from; row < to; row++) {
    const end = starts[row + 1];
    if (area === 1) {
      const scale = sign * rowScale[row];
      for (let k = starts[row] + skipped; k < end; k++) {
        const value = scale * values[k] * columnScale[columns[k]];
        packed[next] = <f32>value;
        packedColumns[next] = columns[k];
        next += i32(abs(value) > NEGLIGIBLE);
      }
    } else {
      for (let k = starts[row]; k < end; k++) {
        const right = columnScale.from(columns[k] * width);
        let size: f64 = 0;
        for (let i = 0; i < height; i++) {
          const scale = sign * rowScale[row * height + i];
          const source = values.from(k * area + i * width);
          const target = packed.from(next * area + i);
          for (let j = 0; j < width; j++) {
            const value = scale * source[j] * right[j];
            target[j * height] = <f32>value;
            size += abs(value);
          }
        }
        packedColumns[next] = columns[k];
        next += i32(size > NEGLIGIBLE);
      }
    }
    packedStarts[row + 1] = next;
  }
}

/** out = a out + b x + c (y - z). If `a` is zero, `out` may hold anything. */
export function blendFloats(
  from: i32,
  to: i32,
  out: Floats,
  a: f32,
  b: f32,
  x: Floats,
  c: f32,
  y: Floats,
  z: Floats,
): void {
  const old = a === 0 ? x : out;
  let i = from;
  for (; i + 4 <= to; i += 4) {
    const kept = f32x4.mul(f32x4.splat(a), v128.load(old.address(i)));
    const added = f32x4.mul(f32x4.splat(b), v128.load(x.address(i)));
    const difference = f32x4.sub(v128.load(y.address(i)), v128.load(z.address(i)));
    v128.store(
      out.address(i),
      f32x4.add(f32x4.add(kept, added), f32x4.mul(f32x4.splat(c), difference)),
    );
  }
  for (; i < to; i++) out[i] = a * old[i] + b * x[i] + c * (y[i] - z[i]);
}

export function dotFloats(from: i32, to: i32, x: Floats, y: Floats): f64 {
  let sums = f32x4.splat(0);
  let i = from;
  for (; i + 4 <= to; i += 4)
    sums = f32x4.add(sums, f32x4.mul(v128.load(x.address(i)), v128.load(y.address(i))));
  let sum = f32x4.extract_lane(sums, 0) + f32x4.extract_lane(sums, 1);
  sum += f32x4.extract_lane(sums, 2) + f32x4.extract_lane(sums, 3);
  for (; i < to; i++) sum += x[i] * y[i];
  return sum;
}

/** out = factor scale x, rounded to single precision */
export function narrow(
  from: i32,
  to: i32,
  out: Floats,
  factor: f64,
  scale: Doubles,
  x: Doubles,
): void {
  let i = from;
  for (; i + 2 <= to; i += 2) {
    const scales = f64x2.mul(f64x2.splat(factor), v128.load(scale.address(i)));
    const pair = f32x4.demote_f64x2_zero(f64x2.mul(scales, v128.load(x.address(i))));
    v128.store64_lane(out.address(i), pair, 0);
  }
  if (i < to) out[i] = <f32>(factor * scale[i] * x[i]);
}

/** out = factor scale x */
export function widen(
  from: i32,
  to: i32,
  out: Doubles,
  factor: f64,
  scale: Doubles,
  x: Floats,
): void {
  let i = from;
  for (; i + 2 <= to; i += 2) {
    const scales = f64x2.mul(f64x2.splat(factor), v128.load(scale.address(i)));
    const pair = f64x2.promote_low_f32x4(v128.load64_zero(x.address(i)));
    v128.store(out.address(i), f64x2.mul(scales, pair));
  }
  if (i < to) out[i] = factor * scale[i] * <f64>x[i];
}
