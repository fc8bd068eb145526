import { gather, scatterFold } from "../../base/arrays.js";
import type { Neighbour } from "../../linalg/halo.js";
import type { Peers } from "../../messages/peers.js";
import type { TypeCarrying } from "../../messages/protocol.js";

/**
 * Collective. Combines the values of the entities that partitions have in common. Each tells all the
 * others, so no owner stands between them. Returns whether a value here has changed.
 */
export async function agreeWithSharers(
  peers: Peers,
  common: readonly Neighbour[],
  type: TypeCarrying<{ values: Int32Array }>,
  values: Int32Array,
  { width = 1, mode = "max" }: { width?: number; mode?: "max" | "add" } = {},
): Promise<boolean> {
  const sent = common.map(({ indices }) => gather(values, indices, width));
  common.forEach(({ partition }, i) => peers.send(partition, { type, values: sent[i] }));
  for (const { partition, indices } of common)
    scatterFold(values, indices, (await peers.receive(partition, type)).values, width, mode);
  return common.some(({ indices }, i) =>
    gather(values, indices, width).some((value, k) => value !== sent[i][k]),
  );
}
