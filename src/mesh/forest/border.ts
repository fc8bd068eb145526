import { concatenate, gather } from "../../base/arrays.js";
import type { Peers } from "../../messages/peers.js";
import { cellsAtBorders } from "../ghosts/adjacency.js";
import type { MeshPart } from "../mesh-part.js";
import { type Lattice, leafWidthOf } from "./lattice.js";

export interface BorderLeaves {
  /** The owned leaves, and then the others' that touch one of them. */
  readonly leaves: Int32Array;
  /** For each of those others: its partition, and what that partition has told of it. */
  readonly partitions: Int32Array;
  readonly details: Int32Array;
}

/**
 * Collective. Shows the neighbours the leaves `own` at the border, each with the integers that
 * `describe` gives. In a balanced forest, leaves that touch have a vertex in common.
 */
export async function exchangeBorderLeaves(
  peers: Peers,
  mesh: MeshPart,
  own: Int32Array,
  describe: (cells: Int32Array) => Int32Array,
): Promise<BorderLeaves> {
  const width = leafWidthOf(mesh.description.forest as Lattice);
  const borders = cellsAtBorders(mesh, 0);
  for (const [partition, cells] of borders)
    peers.send(partition, {
      type: "LeafOffer",
      leaves: gather(mesh.local.leaves as Int32Array, cells, width),
      details: describe(cells),
    });
  const [leaves, partitions, details]: Int32Array[][] = [[own], [], []];
  for (const partition of borders.keys()) {
    const offer = await peers.receive(partition, "LeafOffer");
    leaves.push(offer.leaves);
    details.push(offer.details);
    partitions.push(new Int32Array(offer.leaves.length / width).fill(partition));
  }
  const join = (parts: Int32Array[]): Int32Array => concatenate(Int32Array, parts);
  return { leaves: join(leaves), partitions: join(partitions), details: join(details) };
}
