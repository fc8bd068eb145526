import { floorLog2 } from "../base/math.js";
import { allReduce, allReduceSum } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import type { Arena } from "./heap.js";
import { BATCH_ROWS } from "./kernels.js";

/** Collective. The largest absolute value among all partitions' values; NaN if any is. */
export async function largestMagnitude(
  peers: Peers,
  { kernels }: Arena,
  values: Float64Array,
): Promise<number> {
  let largest = 0;
  for (let from = 0; from < values.length; from += 16 * BATCH_ROWS) {
    const to = Math.min(values.length, from + 16 * BATCH_ROWS);
    largest = Math.max(largest, kernels.call("largestMagnitude", from, to, values));
  }
  return (await allReduce(peers, "max", [largest]))[0];
}

/** A sum of squares within this factor of 1 has lost nothing that counts. */
const SAFE = 1e250;

/** Collective. The Euclidean norm, whose squares neither overflow nor vanish. */
export async function normOf(peers: Peers, arena: Arena, values: Float64Array): Promise<number> {
  const sumWith = (factor: number): Promise<number> =>
    allReduceSum(peers, arena.kernels.overRows("sumSquares", values.length, values, factor));
  const plain = await sumWith(1);
  if (plain > 1 / SAFE && plain < SAFE) return Math.sqrt(plain);
  const largest = await largestMagnitude(peers, arena, values);
  if (!(largest > 0 && largest < Infinity)) return largest;
  // A power of two changes no digit, so the norm is the same in any such units.
  const unit = 2 ** Math.max(-1000, floorLog2(largest));
  return unit * Math.sqrt(await sumWith(1 / unit));
}
