import { gather, range } from "../../base/arrays.js";
import { allGather } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { BOX_WIDTH, BoxTree } from "./box-tree.js";

export interface PartitionBoxes {
  /** Over the partitions whose boxes are not empty, which `ranks` lists. */
  readonly partitions: BoxTree;
  readonly ranks: readonly number[];
}

/** Collective. Each partition gives its own box. */
export async function gatherBoxes(
  peers: Peers,
  own: Float64Array,
  dimension: number,
): Promise<PartitionBoxes> {
  const boxes = await allGather(peers, "PartitionBounds", own);
  const ranks = range(peers.size).filter((rank) => boxes[BOX_WIDTH * rank] < Infinity);
  return { partitions: new BoxTree(gather(boxes, ranks, BOX_WIDTH), dimension), ranks };
}
