import { range } from "../../base/arrays.js";
import { allReduce } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";

/**
 * Collective. The text of the first of all partitions' points in the order of their coordinates, which is
 * the same on any partitioning.
 */
export async function describeFirstPoint(
  peers: Peers,
  dimension: number,
  given: readonly Float64Array[],
): Promise<string> {
  let points = given;
  const shown: number[] = [];
  for (const axis of range(dimension)) {
    const own = points.reduce((least, point) => Math.min(least, point[axis]), Infinity);
    const [least] = await allReduce(peers, "min", [own]);
    points = points.filter((point) => point[axis] === least);
    shown.push(Number(least.toPrecision(6)));
  }
  return `(${shown.join(", ")})`;
}
