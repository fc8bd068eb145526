import { countUp } from "../../base/arrays.js";
import { allReduce } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";

// Bulk marking (Dörfler, 1996). The threshold is found by a radix selection on the bits of the values, so
// nothing is sorted or gathered. Sums are whole numbers, which no partitioning changes.

/** A sum has this many parts of this many bits, so that each stays exact for 2³¹ cells. */
const [LIMBS, LIMB_BITS] = [3, 21];
const BUCKETS = 256;

/** Values this close are equal but for the error of a solve, as those of mirror images are. */
const TIE = 1e-8;
/** Makes up for the rounding of a share such as 0.4, in its 52 bits. */
const SHARE_SLACK = 16;

/** The value of each cell in whole units, rounded up, where `largest` is just below 2 to the 63. */
function limbsOf(values: Float64Array, largest: number): Float64Array {
  const limbs = new Float64Array(LIMBS * values.length);
  // A power of two divides without rounding.
  let unit = 1;
  while (unit > largest) unit /= 2;
  while (2 * unit <= largest) unit *= 2;
  values.forEach((value, cell) => {
    let rest = value / unit / 2;
    for (let k = 0; k < LIMBS; k++) {
      rest *= 2 ** LIMB_BITS;
      rest -= limbs[LIMBS * cell + k] = k < LIMBS - 1 ? Math.floor(rest) : Math.ceil(rest);
    }
  });
  return limbs;
}

const sumAt = (limbs: Float64Array, bucket: number): bigint =>
  limbs
    .subarray(LIMBS * bucket, LIMBS * (bucket + 1))
    .reduce((sum, limb) => (sum << BigInt(LIMB_BITS)) + BigInt(limb), 0n);

/**
 * Collective. The least value among the fewest cells whose values make up `share` of the sum, less the
 * room for ties. It is infinite if no cell is needed. No value is negative.
 */
export async function thresholdOfLargest(
  peers: Peers,
  values: Float64Array,
  share: number,
): Promise<number> {
  const own = values.reduce((most, value) => Math.max(most, value), 0);
  const [largest] = await allReduce(peers, "max", [own]);
  if (largest === 0 || share === 0) return Infinity;
  if (share === 1) return Number.MIN_VALUE;
  const limbs = limbsOf(values, largest);
  const bytes = new DataView(values.buffer, values.byteOffset, values.byteLength);
  const threshold = new DataView(new ArrayBuffer(8));
  let candidates = countUp(new Int32Array(values.length)).filter((cell) => values[cell] > 0);
  let wanted: bigint | undefined;
  // Typed arrays are little-endian wherever WebAssembly runs.
  for (let byte = 7; byte >= 0; byte--) {
    const digitOf = (cell: number): number => bytes.getUint8(8 * cell + byte);
    const histogram = new Float64Array(LIMBS * BUCKETS);
    for (const cell of candidates)
      for (let k = 0; k < LIMBS; k++)
        histogram[LIMBS * digitOf(cell) + k] += limbs[LIMBS * cell + k];
    const all = await allReduce(peers, "sum", histogram);
    const sums = Array.from({ length: BUCKETS }, (_, bucket) => sumAt(all, bucket));
    const scaledShare = BigInt(Math.max(0, Math.floor(share * 2 ** 52) - SHARE_SLACK));
    wanted ??= ((sums.reduce((a, b) => a + b) * scaledShare) >> 52n) + 1n;
    let digit = BUCKETS - 1;
    for (; sums[digit] < wanted; digit--) wanted -= sums[digit];
    threshold.setUint8(byte, digit);
    candidates = candidates.filter((cell) => digitOf(cell) === digit);
  }
  return threshold.getFloat64(0, true) * (1 - TIE);
}
