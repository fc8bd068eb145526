/** What the entries of fronts and factors are. */
export interface Numbers {
  /** 2 for complex numbers, whose parts lie side by side, and otherwise 1. */
  readonly width: number;
  readonly isSingle: boolean;
  /** Whether the upper triangle of a complex matrix with one side is the conjugate of the lower. */
  readonly isHermitian: boolean;
}

/** The `Kind` of `kernels/frontal-numbers.ts`. */
export const kindOf = ({ width, isSingle }: Numbers): number => 2 * (width - 1) + Number(isSingle);

export const bytesOfNumber = ({ width, isSingle }: Numbers): number => width * (isSingle ? 4 : 8);

/** Where the parts of some numbers lie. */
export function placesOfParts(indices: Int32Array, width: number): Int32Array {
  if (width === 1) return indices;
  const places = new Int32Array(2 * indices.length);
  for (let i = 0; i < places.length; i++) places[i] = 2 * indices[i >> 1] + (i & 1);
  return places;
}
