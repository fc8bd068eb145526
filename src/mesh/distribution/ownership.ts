import { gather, IntList, remember, sumOf } from "../../base/arrays.js";
import { hashInteger } from "../../base/random.js";
import { TupleTable } from "../../base/tuple-table.js";
import { type Halo, type Neighbour, shareIndices } from "../../linalg/halo.js";
import type { Arena } from "../../linalg/heap.js";
import { sortByLabel } from "../../linalg/sparsity.js";
import { sparseExchange } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { pack, type Post, relay } from "../../messages/relay.js";
import { splitStart } from "./even-split.js";

// Claims meet at a third partition: the rendezvous of Plimpton, Hendrickson and Stewart (2004).

/** The entities of one dimension that a partition holds and that others may hold too. */
export interface Claims {
  readonly dimension: number;
  /** The local number of each claimed entity, unless all are claimed in their order. */
  readonly entities?: Int32Array;
  /** The sorted input vertices of each, `width` apiece. */
  readonly keys: Int32Array;
  readonly width: number;
}

export interface Ownership {
  /** For each entity's old number, its new one: owned entities first, in their old order. It lies in the heap. */
  readonly renumbering: Int32Array;
  readonly halo: Halo;
  /** The entities in common with each other partition, whoever owns them, in an agreed order. */
  readonly common: readonly Neighbour[];
}

/**
 * A partition's vertices may have arbiters everywhere. Among more partitions than this, claims and
 * grants are therefore relayed, which takes fewer messages but copies more.
 */
export const MOST_DIRECT_PARTITIONS = 16;

/** Collective. Returns the claims that have met here, in the order of the claimants. */
async function exchangeClaims(peers: Peers, dimension: number, claims: Post): Promise<Post> {
  const type = "OwnershipClaim";
  if (peers.size > MOST_DIRECT_PARTITIONS) {
    return relay(peers, claims, async (to, from, parcels) => {
      peers.send(to, { type, dimension, keys: pack(parcels, 0) });
      return [(await peers.receive(from, type)).keys];
    });
  }
  const received = await sparseExchange(peers, type, claims, ([keys]) => ({ dimension, keys }));
  return new Map([...received].map(([from, { keys }]) => [from, [keys]]));
}

/** Collective. Returns the grants of `arbiters`, which are in rising order. */
async function exchangeGrants(
  peers: Peers,
  dimension: number,
  grants: Post,
  arbiters: Iterable<number>,
): Promise<Post> {
  const send = (to: number, [claims, owners, sharerCounts, sharers]: readonly Int32Array[]): void =>
    peers.send(to, { type: "OwnershipGrant", dimension, claims, owners, sharerCounts, sharers });
  const receive = async (from: number): Promise<Int32Array[]> => {
    const { claims, owners, sharerCounts, sharers } = await peers.receive(from, "OwnershipGrant");
    return [claims, owners, sharerCounts, sharers];
  };
  if (peers.size > MOST_DIRECT_PARTITIONS) {
    return relay(peers, grants, (to, from, parcels) => {
      send(
        to,
        [0, 1, 2, 3].map((index) => pack(parcels, index)),
      );
      return receive(from);
    });
  }
  for (const [to, grant] of grants) send(to, grant);
  const received = new Map<number, Int32Array[]>();
  for (const arbiter of arbiters) received.set(arbiter, await receive(arbiter));
  return received;
}

export function hashOfKey(keys: Int32Array, start = 0, end = keys.length): number {
  let hash = 1;
  for (let k = start; k < end; k++) hash = hashInteger(hash + keys[k]);
  return hash;
}

/** The claims for each arbiter that gets any: their positions among all, and their keys. */
function dealClaims(
  scratch: Arena,
  { keys: given, width }: Claims,
  vertexCount: number,
  partitions: number,
): Map<number, { positions: Int32Array; keys: Int32Array }> {
  const { kernels } = scratch;
  const [keys, count] = [scratch.copy(given), given.length / width];
  const arbiters = scratch.reserve(Int32Array, count);
  kernels.overRows("findArbiters", count, keys, width, vertexCount, partitions, arbiters);
  const { order, runs } = sortByLabel(scratch, arbiters, partitions);
  const dealt = scratch.reserve(Int32Array, keys.length);
  kernels.overRows("gatherInts", count, keys, order, width, dealt);
  return new Map(
    [...runs].map(([arbiter, [from, to]]) => [
      arbiter,
      { positions: order.subarray(from, to), keys: dealt.subarray(from * width, to * width) },
    ]),
  );
}

/** For each claimant, the claims that may be contested: most are alone at their lowest vertex. */
function findRivals(
  scratch: Arena,
  received: Post,
  width: number,
  [first, end]: readonly number[],
): { from: number; claims: Int32Array; keys: Int32Array }[] {
  const { kernels } = scratch;
  const counts = scratch.ints(end - first);
  const lists = [...received].map(([from, [keys]]) => ({ from, keys: scratch.copy(keys) }));
  for (const { keys } of lists)
    kernels.overRows("tallyClaims", keys.length / width, keys, width, first, counts);
  return lists.map(({ from, keys }) => {
    const room = scratch.reserve(Int32Array, keys.length / width);
    const count = kernels.listOverRows(
      "listRivalClaims",
      room.length,
      ...([keys, width, first, counts, room] as const),
    );
    const claims = room.subarray(0, count);
    return { from, claims, keys: gather(keys, claims, width) };
  });
}

/** Answers the claims that met here. Entities that only one partition claimed go unmentioned. */
function grantClaims(rivals: ReturnType<typeof findRivals>, width: number): Post {
  const total = sumOf(rivals.map(({ claims }) => claims.length));
  const table = new TupleTable(width, total);
  // The claims on one entity form a chain, in the order of their claimants.
  const [heads, links, claimants, numbers] = [0, 1, 2, 3].map(() => new Int32Array(total + 1));
  const ids = rivals.map(({ keys }) => table.addAll(keys));
  for (let claimant = rivals.length - 1, entry = 1; claimant >= 0; claimant--) {
    const [own, { claims }] = [ids[claimant], rivals[claimant]];
    for (let i = 0; i < own.length; i++, entry++) {
      links[entry] = heads[own[i]];
      heads[own[i]] = entry;
      claimants[entry] = claimant;
      numbers[entry] = claims[i];
    }
  }

  const grants = rivals.map(() => [0, 1, 2, 3].map(() => new IntList()));
  const sharers = new Int32Array(rivals.length);
  for (let id = 0, { keys } = table; id < table.size; id++) {
    let count = 0;
    for (let entry = heads[id]; entry > 0; entry = links[entry])
      sharers[count++] = rivals[claimants[entry]].from;
    if (count < 2) continue;
    // A hash of the key picks the owner, which spreads a border evenly over those who share it.
    const owner = sharers[hashOfKey(keys, id * width, (id + 1) * width) % count];
    for (let entry = heads[id], i = 0; entry > 0; entry = links[entry], i++) {
      const grant = grants[claimants[entry]];
      grant[0].push(numbers[entry]);
      grant[1].push(owner);
      grant[2].push(count - 1);
      for (let k = 0; k < count; k++) if (k !== i) grant[3].push(sharers[k]);
    }
  }
  return new Map(rivals.map(({ from }, i) => [from, grants[i].map((list) => list.toArray())]));
}

/**
 * Collective. Gives each of `count` local entities exactly one owner. Claims meet at the partition
 * that looks after the entity's lowest vertex, so nobody needs to know its neighbours beforehand.
 */
export async function negotiateOwnership(
  peers: Peers,
  scratch: Arena,
  count: number,
  claims: Claims,
  vertexCount: number,
): Promise<Ownership> {
  const { dimension, entities, width } = claims;
  const { rank, size } = peers;
  const hands = dealClaims(scratch, claims, vertexCount, size);
  const made = new Map([...hands].map(([to, { keys }]) => [to, [keys]]));
  const run = [rank, rank + 1].map((part) => splitStart(vertexCount, size, part));
  const rivals = findRivals(scratch, await exchangeClaims(peers, dimension, made), width, run);
  const grants = await exchangeGrants(peers, dimension, grantClaims(rivals, width), hands.keys());

  // Sharers read the same grants in the same order, so their lists line up without sorting.
  const foreign = scratch.ints(count);
  let owned = count;
  const sharedWith = new Map<number, IntList>();
  const newList = (): IntList => new IntList();
  for (const [arbiter, [contested, winners, sharerCounts, sharers]] of grants) {
    const positions = hands.get(arbiter)?.positions as Int32Array;
    for (let i = 0, next = 0; i < contested.length; i++) {
      const entity = entities ? entities[positions[contested[i]]] : positions[contested[i]];
      if (winners[i] !== rank) {
        foreign[entity] = winners[i] + 1;
        owned--;
      }
      for (let k = 0; k < sharerCounts[i]; k++)
        remember(sharedWith, sharers[next++], newList).push(entity);
    }
  }
  const common = [...sharedWith]
    .sort(([a], [b]) => a - b)
    .map(([partition, list]) => ({ partition, indices: list.toArray() }));
  return numberByOwnership(peers, scratch, { foreign, owned }, common);
}

/**
 * Collective. Puts owned entities first, and learns each ghost's index on its owner. `foreign` is one
 * more than each ghost's owner, and 0 for the others.
 */
async function numberByOwnership(
  peers: Peers,
  scratch: Arena,
  { foreign, owned }: { foreign: Int32Array; owned: number },
  common: readonly Neighbour[],
): Promise<Ownership> {
  const renumbering = scratch.reserve(Int32Array, foreign.length);
  scratch.kernels.listOverRows("numberOwnedFirst", foreign.length, foreign, owned, renumbering);
  const select = (keep: (entity: number, partition: number) => boolean): Neighbour[] =>
    common
      .map(({ partition, indices }) => {
        const kept = indices.filter((entity) => keep(entity, partition));
        return { partition, indices: gather(renumbering, kept) };
      })
      .filter(({ indices }) => indices.length > 0);
  const plan = {
    owners: select((entity, partition) => foreign[entity] === partition + 1),
    sharers: select((entity) => foreign[entity] === 0),
  };
  const ghosts = new Int32Array(2 * (foreign.length - owned));
  for (const { partition, indices, received } of await shareIndices(peers, plan, (own) => own)) {
    for (let i = 0; i < indices.length; i++) {
      ghosts[2 * (indices[i] - owned)] = received[i];
      ghosts[2 * (indices[i] - owned) + 1] = partition;
    }
  }
  return {
    renumbering,
    halo: { map: { rank: peers.rank, owned, ghosts }, ...plan },
    common: select(() => true),
  };
}
