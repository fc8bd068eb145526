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

/** Collective. The Euclidean norm, whose squares neither overflow nor vanish. */
export async function normOf(peers: Peers, arena: Arena, values: Float64Array): Promise<number> {
  const unit = await largestMagnitude(peers, arena, values);
  if (unit === 0) return 0;
  const squares = arena.kernels.overRows("sumSquares", values.length, values, unit);
  return unit * Math.sqrt(await allReduceSum(peers, squares));
}
