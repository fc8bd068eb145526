import { concatenate, countUp, gather, groupByLabel, IntList } from "../../base/arrays.js";
import { sortByKey } from "../../base/sort.js";
import { sparseExchange } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { type CellBundle, mergeBundles, selectCells } from "../bundle.js";
import type { Changes } from "./hierarchy.js";
import type { Numbering } from "./numbering.js";

/** The old cells that one partition merges, wherever they were. */
export interface Families {
  /** By partition, the old cells that have gone there, and those that any have come from. */
  readonly sent: ReadonlyMap<number, Int32Array>;
  readonly senders: readonly number[];
  /** In the order of arrival. */
  readonly cells: CellBundle;
  /** Family `i` is `members[starts[i] .. starts[i + 1]]`, in the order of the input. */
  readonly members: Int32Array;
  readonly starts: Int32Array;
  /** For each of `members`, how it lies in its parent. It is filled in as the parents are built. */
  readonly placed: Int32Array;
}

/**
 * Collective. Brings each family to the owner of its first cell. `old` has the new indices of its
 * vertices. Returns the families, and the number of each by its parent's new index.
 */
export async function gatherFamilies(
  peers: Peers,
  old: CellBundle,
  { merges, description }: Changes,
  { cells: numbers, makers }: Numbering,
): Promise<{ families: Families; byParent: Map<number, number> }> {
  const sent = groupByLabel(makers.map((maker, cell) => (merges[cell] ? maker : -1)));
  const received = await sparseExchange(peers, "AdaptSiblings", sent, (cells) => ({
    cells: selectCells(description, old, cells).selection,
    parents: gather(numbers, cells),
  }));
  const arrivals = [...received.values()];
  const cells = mergeBundles(
    description,
    arrivals.map((arrival) => arrival.cells),
  );
  const parents = concatenate(
    Int32Array,
    arrivals.map((arrival) => arrival.parents),
  );
  const members = countUp(new Int32Array(parents.length));
  sortByKey(Float64Array.from(cells.inputCells), members);
  const [starts, byParent] = [new IntList(), new Map<number, number>()];
  members.forEach((member, k) => {
    if (k > 0 && parents[member] === parents[members[k - 1]]) return;
    byParent.set(parents[member], starts.length);
    starts.push(k);
  });
  starts.push(members.length);
  const placed = new Int32Array(members.length);
  const senders = [...received.keys()];
  return {
    families: { sent, senders, cells, members, starts: starts.toArray(), placed },
    byParent,
  };
}
