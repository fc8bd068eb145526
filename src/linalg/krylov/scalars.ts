import { hypot } from "../../base/math.js";

/** A scalar of a Krylov method: its real part, and for a complex matrix its imaginary part. */
export type Scalar = readonly number[];

export const opposite = (x: Scalar): Scalar => x.map((part) => -part);

export const conjugateOf = (x: Scalar): Scalar => x.map((part, k) => (k > 0 ? -part : part));

export const magnitude = ([a, b]: Scalar): number => (b ? hypot(a, b) : Math.abs(a));

export function product(x: Scalar, y: Scalar): Scalar {
  const [[a, b], [c, d]] = [x, y];
  return x.length === 1 ? [a * c] : [a * c - b * d, a * d + b * c];
}

export function quotient(x: Scalar, y: Scalar): Scalar {
  if (x.length === 1) return [x[0] / y[0]];
  // The divisor's square could overflow.
  const size = magnitude(y);
  return product(x, [y[0] / size, -y[1] / size]).map((part) => part / size);
}
