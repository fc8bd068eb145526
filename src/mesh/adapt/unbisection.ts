import { IntList, range } from "../../base/arrays.js";
import { assert } from "../../base/errors.js";
import { anywhere } from "../../linalg/groups.js";
import { localCount } from "../../linalg/index-map.js";
import type { Peers } from "../../messages/peers.js";
import type { CellBundle } from "../bundle.js";
import type { ReferenceCell } from "../cells/reference-cell.js";
import { entitiesOf, type MeshPart } from "../mesh-part.js";
import { type Changes, FIRST_SIBLING, LATER_SIBLING, type Parent } from "./hierarchy.js";
import {
  birthOf,
  branchOf,
  cornerAt,
  type MarkedSimplex,
  markingIn,
  markingOf,
  parentOf,
  typeOf,
} from "./marked-simplices.js";
import { type Spot, spotOf } from "./placements.js";
import { agreeWithSharers } from "./sharers.js";

// Coarsening takes vertices away, and so needs no stored tree. A cell that may be merged can give up the
// corners of its last level of generations, from the newest on. A vertex goes if all its cells give it up.

/** Collective. Takes away as many vertices as can go together. */
export async function findMerges(
  peers: Peers,
  mesh: MeshPart,
  lineage: Int32Array,
  mayMerge: (cell: number) => boolean,
): Promise<Pick<Changes, "merges" | "isKept">> {
  const [{ corners }, { dimension }] = [mesh.local, mesh.reference];
  const { common, bareHalo } = entitiesOf(mesh, 0);
  const width = dimension + 1;
  const isKept = new Int32Array(localCount(bareHalo.map));
  const vertexAt = (cell: number, position: number): number =>
    corners[cell * width + cornerAt(markingIn(lineage, cell), position)];

  // By cell, the generation that it hopes to go back to.
  const goals = new Uint8Array(mesh.cells.map.owned);
  const keepUpTo = (cell: number, goal: number): void => {
    goals[cell] = goal;
    for (let position = 0; position < width; position++)
      if (birthOf(lineage, cell, position) <= goal) isKept[vertexAt(cell, position)] = 1;
  };
  const hopeful = new IntList();
  for (let cell = 0; cell < goals.length; cell++) {
    const generation = birthOf(lineage, cell, dimension);
    keepUpTo(cell, mayMerge(cell) ? Math.max(0, generation - dimension) : generation);
    if (goals[cell] < generation) hopeful.push(cell);
  }

  const yieldToKept = (): boolean => {
    let hasChanged = false;
    for (const cell of hopeful.toArray()) {
      for (let position = 0; position < width; position++) {
        const birth = birthOf(lineage, cell, position);
        if (birth <= goals[cell] || !isKept[vertexAt(cell, position)]) continue;
        keepUpTo(cell, birth);
        hasChanged = true;
      }
    }
    return hasChanged;
  };
  do while (yieldToKept());
  while (await anywhere(peers, await agreeWithSharers(peers, common, "AdaptKept", isKept)));

  const merges = new Uint8Array(goals.length);
  for (const cell of hopeful.toArray()) {
    if (goals[cell] === birthOf(lineage, cell, dimension)) continue;
    // A flagged tetrahedron's descendant may lack its third newest vertex, and cannot know if that goes.
    // Such a cell is never a first child, so its branch is past the generation that made the vertex.
    merges[cell] = branchOf(lineage, cell) <= goals[cell] ? FIRST_SIBLING : LATER_SIBLING;
  }
  return { merges, isKept };
}

interface Corner {
  readonly vertex: number;
  readonly birth: number;
}

interface Node extends MarkedSimplex<Corner> {
  readonly branch: number;
}

/** Undoes the bisections that have made `children`, which are the leaves of one binary tree, in order. */
export function mergeSimplices(
  reference: ReferenceCell,
  cells: CellBundle,
  children: Int32Array,
): Parent {
  const [lineage, { dimension }] = [cells.lineage as Int32Array, reference];
  const positions = range(dimension + 1);
  const cornersOf = (cell: number): Int32Array =>
    cells.corners.subarray(cell * positions.length, (cell + 1) * positions.length);
  const stack: Node[] = [];
  /** By the vertex that goes: the ends of its edge. */
  const edges = new Map<number, readonly Corner[]>();
  for (const cell of children) {
    const [marking, own] = [markingIn(lineage, cell), cornersOf(cell)];
    const corners = positions.map((position) => ({
      vertex: own[cornerAt(marking, position)],
      birth: birthOf(lineage, cell, position),
    }));
    let node: Node = { type: typeOf(marking), corners, branch: branchOf(lineage, cell) };
    while (stack.at(-1)?.corners[dimension].birth === node.corners[dimension].birth) {
      const first = stack.pop() as Node;
      node = { ...parentOf([first, node], (a, b) => a.vertex === b.vertex), branch: first.branch };
      edges.set(first.corners[dimension].vertex, node.corners);
    }
    stack.push(node);
  }
  assert(stack.length === 1, "siblings make up one cell");

  const [{ type, corners: own, branch }] = stack;
  const { inputVertices } = cells;
  const corners = own
    .map(({ vertex }) => vertex)
    .sort((a, b) => inputVertices[a] - inputVertices[b]);
  const spots = new Map(corners.map((vertex, k) => [vertex, spotOf(reference.corners[k])]));
  const spotAt = (vertex: number): Spot => {
    const ends = edges.get(vertex);
    return ends
      ? (spotAt(ends[0].vertex) + spotAt(ends[1].vertex)) / 2
      : (spots.get(vertex) as Spot);
  };
  const births = own.reduce((bytes, { birth }, position) => bytes | (birth << (8 * position)), 0);
  const order = own.map(({ vertex }) => corners.indexOf(vertex));
  return {
    corners,
    row: [births, markingOf(type, order) | (branch << 16)],
    placements: Array.from(children, (cell) => cornersOf(cell).map(spotAt)),
  };
}
