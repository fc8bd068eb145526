import { countUp, IntList } from "../base/arrays.js";
import { TupleTable } from "../base/tuple-table.js";

/**
 * How one partition numbers distributed entries: its own first, then copies of other partitions'.
 * An entry's address is the pair of its owner and its index there, the same on every partition.
 */
export interface IndexMap {
  readonly rank: number;
  readonly owned: number;
  /** The address of each ghost, two integers apiece: the index on the owner, then the owner. */
  readonly ghosts: Int32Array;
}

/** The owner of a ghost that is no copy of anything. No exchange touches it. */
export const NOBODY = -1;

export const ghostCount = (map: IndexMap): number => map.ghosts.length / 2;

/** Owned and ghost entries together. */
export const localCount = (map: IndexMap): number => map.owned + ghostCount(map);

export function ownerOf(map: IndexMap, index: number): number {
  return index < map.owned ? map.rank : map.ghosts[2 * (index - map.owned) + 1];
}

function addressesIn(
  rank: number,
  owned: number,
  ghosts: Int32Array,
  indices: ArrayLike<number>,
): Int32Array {
  const addresses = new Int32Array(2 * indices.length);
  for (let i = 0; i < indices.length; i++) {
    const ghost = indices[i] - owned;
    addresses[2 * i] = ghost < 0 ? indices[i] : ghosts[2 * ghost];
    addresses[2 * i + 1] = ghost < 0 ? rank : ghosts[2 * ghost + 1];
  }
  return addresses;
}

/** Maps come in several shapes, and a loop that saw them would be compiled again for each. */
export const addressesOf = (map: IndexMap, indices: ArrayLike<number>): Int32Array =>
  addressesIn(map.rank, map.owned, map.ghosts, indices);

/** The addresses of entries that one partition owns. */
export function addressesOn(owner: number, indices: Int32Array): Int32Array {
  const addresses = new Int32Array(2 * indices.length).fill(owner);
  for (let i = 0; i < indices.length; i++) addresses[2 * i] = indices[i];
  return addresses;
}

/** Renumbers the columns so that the map keeps its first `kept` ghosts, and then only those that occur. */
export function dropUnusedGhosts(columns: Int32Array, map: IndexMap, kept = 0): IndexMap {
  const numbers = new Int32Array(ghostCount(map)).fill(-1);
  const used = new IntList();
  for (const index of countUp(numbers.subarray(0, kept), map.owned)) used.push(index);
  for (let k = 0; k < columns.length; k++) {
    const ghost = columns[k] - map.owned;
    if (ghost < 0) continue;
    if (numbers[ghost] < 0) {
      numbers[ghost] = map.owned + used.length;
      used.push(columns[k]);
    }
    columns[k] = numbers[ghost];
  }
  return { ...map, ghosts: addressesOf(map, used.toArray()) };
}

/** Turns addresses into local indices, and appends a ghost for each that is new. */
export class IndexMapBuilder {
  private readonly table = new TupleTable(2);

  constructor(private readonly base: IndexMap) {
    this.table.addAll(base.ghosts);
  }

  get map(): IndexMap {
    return { ...this.base, ghosts: this.table.keys };
  }

  /** Of owned entries and ghosts. */
  get count(): number {
    return this.base.owned + this.table.size;
  }

  /** Of the `i`-th address. */
  indexOf(addresses: Int32Array, i: number): number {
    const { rank, owned } = this.base;
    return addresses[2 * i + 1] === rank
      ? addresses[2 * i]
      : owned + this.table.add(addresses, 2 * i);
  }

  localize(addresses: Int32Array): Int32Array {
    const indices = new Int32Array(addresses.length / 2);
    for (let i = 0; i < indices.length; i++) indices[i] = this.indexOf(addresses, i);
    return indices;
  }
}
