/** A well-mixed 32-bit hash of a 32-bit integer. */
export function hashInteger(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x7feb352d);
  bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b);
  return (bits ^ (bits >>> 16)) >>> 0;
}

/** Draws a number from [0, 1). */
export type Random = () => number;

const GOLDEN_STEP = 0x9e3779b9;

/** A stream that its seeds fix. Further seeds split off independent streams. */
export function seededRandom(...seeds: number[]): Random {
  let state = seeds.reduce((mixed, seed) => hashInteger(mixed + GOLDEN_STEP) ^ seed, 0);
  state = hashInteger(state);
  return () => {
    state = (state + GOLDEN_STEP) | 0;
    return hashInteger(state) / 2 ** 32;
  };
}
