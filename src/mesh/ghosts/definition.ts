import { IntList, range } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { requireMemory } from "../../base/machine.js";
import { localCount } from "../../linalg/index-map.js";
import type { Pattern } from "../../linalg/sparsity.js";
import type { Peers } from "../../messages/peers.js";
import type { MeshPart } from "../mesh-part.js";
import type { Footprints } from "./footprints.js";
import type { Around } from "./walk.js";

/**
 * Says which cells are neighbours. A partition's ghosts are the others' neighbours of its own cells.
 * A definition decides what to ask for; moving the cells is the same for all of them.
 */
export interface GhostDefinition {
  /** After an overlap's `request`: the boxes that stood for this partition in the others' searches. */
  cover?: Float64Array;
  /**
   * Collective, and changes nothing. Whether cells that share a facet are always neighbours. Unless
   * `mustKnow`, it may say no to save a long test.
   */
  hasFacets(peers: Peers, mesh: MeshPart, mustKnow: boolean): Promise<boolean> | boolean;
  /** Collective. What to ask of each other partition, in terms that `select` understands. */
  request(peers: Peers, mesh: MeshPart): Promise<Map<number, Int32Array>> | Map<number, Int32Array>;
  /** Returns a function from a request to the owned cells that answer it, each once. */
  select(mesh: MeshPart): (from: number, wanted: Int32Array) => Int32Array;
  /** Collective. Is called once the ghosts are there. */
  complete?(peers: Peers, mesh: MeshPart): Promise<void>;
  /** After that: the neighbours of the owned cells. */
  neighbours(mesh: MeshPart): Around;
  /** For a check of the layer, if anything but the definition itself can tell what it should be. */
  footprints?(mesh: MeshPart): Footprints;
  /** How many steps from one footprint to the next still lead to a neighbour. Default: 1. */
  readonly steps?: number;
}

/** A definition by contact, which knows the neighbours of ghosts too, as far as they are here. */
export interface Adjacency extends GhostDefinition {
  footprints(mesh: MeshPart): Footprints;
}

export const NO_GHOSTS: GhostDefinition = {
  hasFacets: () => false,
  request: () => new Map(),
  select: () => (_, wanted) => wanted,
  neighbours: () => () => undefined,
  footprints: () => ({ kind: "entities", values: new Int32Array(), width: 1, perCell: 0 }),
};

const SAMPLED_CELLS = 15;

/** Under a wide overlap or many layers, the lists grow with the square of the cells. */
function requireRoomForLists(mesh: MeshPart, around: Around): void {
  const { owned } = mesh.cells.map;
  const sampled = Math.min(owned, SAMPLED_CELLS);
  const counts = range(sampled).map((i) => {
    let found = 0;
    around(Math.floor(((i + 0.5) * owned) / sampled), () => found++);
    return found;
  });
  // The median, since one huge cell says nothing of the others.
  const each = counts.sort((a, b) => a - b)[sampled >> 1] ?? 0;
  const what = `the lists of about ${each} neighbours of each cell`;
  requireMemory(what, Int32Array.BYTES_PER_ELEMENT * each * mesh.description.cellCount);
  if (each * owned >= 2 ** 31)
    throw new InputError(
      `${what} are too long for one partition; choose a smaller overlap or fewer layers`,
    ).as("OUT_OF_MEMORY");
}

/** Each owned cell's neighbours, in the input's order, which no partitioning changes. */
export function listNeighbours(mesh: MeshPart, definition: GhostDefinition): Pattern {
  const { inputCells } = mesh.local;
  const around = definition.neighbours(mesh);
  requireRoomForLists(mesh, around);
  const starts = new Int32Array(mesh.cells.map.owned + 1);
  const columns = new IntList();
  const seenFrom = new Int32Array(localCount(mesh.cells.map)).fill(-1);
  for (let cell = 0; cell < mesh.cells.map.owned; cell++) {
    const found: number[] = [];
    seenFrom[cell] = cell;
    around(cell, (other) => {
      if (seenFrom[other] !== cell) found.push(other);
      seenFrom[other] = cell;
    });
    for (const other of found.sort((a, b) => inputCells[a] - inputCells[b])) columns.push(other);
    starts[cell + 1] = columns.length;
  }
  return { starts, columns: columns.toArray() };
}
