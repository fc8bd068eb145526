import { Doubles, Ints } from "./arrays";

/** The update works on square tiles with this many rows. */
export const TILE = 4;

/**
 * A dense matrix that knows which rows and columns of the sparse one it stands for. In memory its
 * two counts are followed by its rows, its columns, and its values column by column.
 */
@final
@unmanaged
export class Block {
  size: i32;
  /** How many leading rows and columns are fully summed, or in a factor, are pivots. */
  leading: i32;

  @inline
  get rows(): Ints {
    return changetype<Ints>(this).from(2);
  }

  @inline
  get columns(): Ints {
    return this.rows.from(this.size);
  }

  @inline
  get values(): Doubles {
    return changetype<Doubles>(this).from(1 + this.size);
  }

  /** A front is padded with zeros below and to the right, so that no tile needs to be cut. */
  @inline
  get stride(): i32 {
    return (this.size + TILE) & ~1;
  }

  @inline
  frontColumn(column: i32): Doubles {
    return this.values.from(column * this.stride);
  }
}

/** `memory.copy` leaves WebAssembly, which costs more than a short column does. */
export function copyDoubles(target: Doubles, source: Doubles, count: i32): void {
  let i = 0;
  for (; i + 2 <= count; i += 2) v128.store(target.address(i), v128.load(source.address(i)));
  if (i < count) target[i] = source[i];
}

/** y -= factor x */
export function subtractMultiple(from: i32, to: i32, y: Doubles, factor: f64, x: Doubles): void {
  const factors = f64x2.splat(factor);
  let i = from;
  for (; i + 2 <= to; i += 2) {
    const product = f64x2.mul(factors, v128.load(x.address(i)));
    v128.store(y.address(i), f64x2.sub(v128.load(y.address(i)), product));
  }
  if (i < to) y[i] -= factor * x[i];
}

/** Applies the eliminations in the first `count` columns of `lower` to a vector of `size`. */
export function substituteForward(
  lower: Doubles,
  stride: i32,
  count: i32,
  size: i32,
  y: Doubles,
): void {
  let j = 0;
  // Four columns at a time share the loads and stores of y.
  for (; j + 4 <= count; j += 4) {
    const a = lower.from(j * stride);
    const b = a.from(stride);
    const c = b.from(stride);
    const d = c.from(stride);
    const ya = y[j];
    const yb = y[j + 1] - ya * a[j + 1];
    const yc = y[j + 2] - ya * a[j + 2] - yb * b[j + 2];
    const yd = y[j + 3] - ya * a[j + 3] - yb * b[j + 3] - yc * c[j + 3];
    y[j + 1] = yb;
    y[j + 2] = yc;
    y[j + 3] = yd;
    let i = j + 4;
    for (; i + 2 <= size; i += 2) {
      const first = f64x2.add(scaledPair(ya, a, i), scaledPair(yb, b, i));
      const second = f64x2.add(scaledPair(yc, c, i), scaledPair(yd, d, i));
      v128.store(y.address(i), f64x2.sub(v128.load(y.address(i)), f64x2.add(first, second)));
    }
    if (i < size) y[i] -= ya * a[i] + yb * b[i] + (yc * c[i] + yd * d[i]);
  }
  for (; j < count; j++) subtractMultiple(j + 1, size, y, y[j], lower.from(j * stride));
}

function scaledPair(factor: f64, x: Doubles, i: i32): v128 {
  return f64x2.mul(f64x2.splat(factor), v128.load(x.address(i)));
}
