import { groupByLabel, type NumberArray, scatterFold } from "../base/arrays.js";
import { SAME_COLLECTIVES, sparseExchange } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import type { Message } from "../messages/protocol.js";
import { ghostCount, type IndexMap } from "./index-map.js";

/** The local entries that one other partition has in common with this one, in an agreed order. */
export interface Neighbour {
  readonly partition: number;
  readonly indices: Int32Array;
}

/** The exchange plan of an index map. Both lists are in the order of the partitions. */
export interface Halo {
  readonly map: IndexMap;
  /** Who owns this partition's ghosts. */
  readonly owners: readonly Neighbour[];
  /** Who keeps copies of this partition's entries. */
  readonly sharers: readonly Neighbour[];
}

/** Collective. Tells each owner which of its entries are copied here. */
export async function planHalo(peers: Peers, map: IndexMap): Promise<Halo> {
  const ownerRanks = new Int32Array(ghostCount(map)).map((_, ghost) => map.ghosts[2 * ghost + 1]);
  const ghostsByOwner = groupByLabel(ownerRanks);
  const requests = await sparseExchange(peers, "HaloRequest", ghostsByOwner, (ghosts) => ({
    indices: ghosts.map((ghost) => map.ghosts[2 * ghost]),
  }));
  return {
    map,
    owners: [...ghostsByOwner].map(([partition, ghosts]) => ({
      partition,
      indices: ghosts.map((ghost) => map.owned + ghost),
    })),
    sharers: [...requests].map(([partition, { indices }]) => ({ partition, indices })),
  };
}

type Plan = Pick<Halo, "owners" | "sharers">;

/** Whole numbers travel as doubles, which hold them exactly. */
type Values = NumberArray;

export type FoldMode = "add" | "min" | "max";

/** A message is copied as it is sent, so this thread packs all in one place. */
let staging = new ArrayBuffer(0);

// These two see little but floats. `gather` and `scatter` see every kind of array, and are slower for it.

function pack(values: Values, indices: Int32Array, width: number): Float32Array | Float64Array {
  const length = indices.length * width;
  if (staging.byteLength < 8 * length) staging = new ArrayBuffer(8 * length);
  const packed =
    values instanceof Float32Array
      ? new Float32Array(staging, 0, length)
      : new Float64Array(staging, 0, length);
  for (let k = 0; k < width; k++)
    for (let i = 0; i < indices.length; i++) packed[i * width + k] = values[indices[i] * width + k];
  return packed;
}

function unpack(values: Values, indices: Int32Array, packed: Values, width: number): void {
  for (let k = 0; k < width; k++)
    for (let i = 0; i < indices.length; i++) values[indices[i] * width + k] = packed[i * width + k];
}

/** Partitions that are in different exchanges would otherwise take each other's values without a word. */
function valuesIn(
  { mode, values }: Message<"VectorApply">,
  { partition, indices }: Neighbour,
  expected: typeof mode,
  width: number,
): Values {
  if (mode === expected && values.length === indices.length * width) return values;
  const describe = (each: typeof mode, length: number): string =>
    `${each === "insert" ? "scatterForward" : `scatterReverse by ${each}`} of ${length} values`;
  throw new Error(
    `it is in a ${describe(expected, indices.length * width)}, and partition ${partition} in a ${describe(mode, values.length)}; ${SAME_COLLECTIVES}`,
  );
}

/** Collective. The half of a forward scatter that sends. Scatters must end in the order that they began in. */
export function beginScatterForward(peers: Peers, halo: Plan, values: Values, width: number): void {
  for (const { partition, indices } of halo.sharers) {
    const picked = pack(values, indices, width);
    peers.send(partition, { type: "VectorApply", mode: "insert", values: picked });
  }
}

export async function endScatterForward(
  peers: Peers,
  halo: Plan,
  values: Values,
  width: number,
): Promise<void> {
  for (const owner of halo.owners) {
    const message = await peers.receive(owner.partition, "VectorApply");
    unpack(values, owner.indices, valuesIn(message, owner, "insert", width), width);
  }
}

/** Collective. Overwrites each ghost with its owner's `width` values. */
export function scatterForward(
  peers: Peers,
  halo: Plan,
  values: Values,
  width: number,
): Promise<void> {
  beginScatterForward(peers, halo, values, width);
  return endScatterForward(peers, halo, values, width);
}

/** Collective. Folds each ghost into its owner, in sender order, whatever the order of arrival. */
export async function scatterReverse(
  peers: Peers,
  halo: Plan,
  mode: FoldMode,
  values: Values,
  width: number,
): Promise<void> {
  for (const { partition, indices } of halo.owners) {
    peers.send(partition, { type: "VectorApply", mode, values: pack(values, indices, width) });
  }
  for (const sharer of halo.sharers) {
    const message = await peers.receive(sharer.partition, "VectorApply");
    scatterFold(values, sharer.indices, valuesIn(message, sharer, mode, width), width, mode);
  }
}

/** Collective. Folds ghosts into owners, and gives every copy the result. */
export async function agreeOnValues(
  peers: Peers,
  halo: Plan,
  mode: FoldMode,
  values: Values,
  width: number,
): Promise<void> {
  await scatterReverse(peers, halo, mode, values, width);
  await scatterForward(peers, halo, values, width);
}

/**
 * Collective. Owners describe the entries that others copy, by any integers that `describe`
 * returns. The result lists what arrived, beside the ghosts that it is about.
 */
export async function shareIndices(
  peers: Peers,
  halo: Plan,
  describe: (owned: Int32Array) => Int32Array,
): Promise<(Neighbour & { readonly received: Int32Array })[]> {
  for (const { partition, indices } of halo.sharers) {
    peers.send(partition, { type: "OwnerIndices", indices: describe(indices) });
  }
  const arrivals = [];
  for (const owner of halo.owners) {
    const { indices } = await peers.receive(owner.partition, "OwnerIndices");
    arrivals.push({ ...owner, received: indices });
  }
  return arrivals;
}
