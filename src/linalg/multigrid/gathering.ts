import { ceilLog2 } from "../../base/math.js";
import type { Peers } from "../../messages/peers.js";

/**
 * Where a level lives: on every `spacing`-th partition. `total` counts its nodes on all of them.
 */
export interface Spread {
  readonly total: number;
  readonly spacing: number;
}

/** A level with at most this many dofs is solved directly, on partition 0. */
export const MOST_DIRECT_DOFS = 400;
/**
 * With fewer dofs than this on each partition, a level's messages cost more than its arithmetic.
 */
const LEAST_DOFS_EACH = 1000;

/** A leader hears from each partition that it gathers, in every cycle. */
const MOST_GATHERED = 8;

/** Spacings are powers of two, so each level's partitions are among the previous level's. */
export function chooseSpacing(
  partitions: number,
  previous: number,
  dofs: number,
  isStuck: boolean,
): number {
  const widest = Math.min(MOST_GATHERED * previous, 2 ** ceilLog2(partitions));
  let spacing = isStuck ? widest : previous;
  while (spacing < widest && dofs < LEAST_DOFS_EACH * Math.ceil(partitions / spacing)) spacing *= 2;
  return spacing;
}

/**
 * Collective. Each run of `spacing` partitions hands its coarse nodes to its first, the leader.
 * Returns the index there of this partition's first node, and how many this partition will own.
 */
export async function numberAtLeader(
  peers: Peers,
  previousSpacing: number,
  spacing: number,
  count: number,
): Promise<{ leader: number; first: number; owned: number }> {
  const { rank, size } = peers;
  const leader = rank - (rank % spacing);
  if (rank % previousSpacing !== 0) return { leader, first: 0, owned: 0 };
  if (rank !== leader) {
    peers.send(leader, { type: "CoarseCount", count });
    return { leader, first: (await peers.receive(leader, "CoarseRange")).first, owned: 0 };
  }
  let owned = count;
  for (
    let member = rank + previousSpacing;
    member < Math.min(size, rank + spacing);
    member += previousSpacing
  ) {
    peers.send(member, { type: "CoarseRange", first: owned });
    owned += (await peers.receive(member, "CoarseCount")).count;
  }
  return { leader, first: 0, owned };
}
