import { concatenate, range, remember } from "../base/arrays.js";
import { TupleTable } from "../base/tuple-table.js";
import type { GhostCensus } from "../commands/audit.js";
import { REFERENCE_CELLS } from "../mesh/cells/reference-cell.js";
import { eachMeeting } from "../mesh/forest/facets.js";
import { overlapTest } from "../mesh/ghosts/overlap-test.js";
import { treeOfShapes } from "../mesh/ghosts/overlap.js";

// Finds the neighbours in the whole mesh at once, and so without the search between partitions.

type Visit = (cell: number, neighbour: number) => void;

/** Visits each cell with each of its neighbours. Cells count through the partitions. */
function eachNeighbour(parts: readonly GhostCensus[], cellCount: number, visit: Visit): void {
  const [{ cell: type, dimension, isAffine, footprints: first }] = parts;
  const reference = REFERENCE_CELLS[type];
  const lists = parts.map(({ footprints }) => footprints.values);
  if (first.kind === "shapes") {
    const shapes = concatenate(Float64Array, lists as Float64Array[]);
    const width = 3 * reference.corners.length;
    const { boxes, tree } = treeOfShapes(shapes, width, dimension);
    const overlaps = overlapTest({ reference, description: { isAffine } });
    for (let cell = 0; cell < cellCount; cell++) {
      for (const other of tree.found.slice(0, tree.searchBox(boxes, cell)))
        if (overlaps(shapes, cell * width, shapes, other * width)) visit(cell, other);
    }
    return;
  }
  const values = concatenate(Int32Array, lists as Int32Array[]);
  if (first.kind === "leaves") {
    return eachMeeting(reference, values, (small, _, large) => {
      visit(small, large);
      visit(large, small);
    });
  }
  const entities = new TupleTable(first.width).addAll(values);
  const cellsAt = new Map<number, number[]>();
  entities.forEach((entity, k) =>
    remember(cellsAt, entity, () => []).push(Math.floor((k * cellCount) / entities.length)),
  );
  for (const cells of cellsAt.values())
    for (const cell of cells) for (const other of cells) visit(cell, other);
}

/** A partition's ghosts must be exactly the others' neighbours of its own cells. */
export function flawInLayer(parts: readonly GhostCensus[]): string | undefined {
  const owners = parts.flatMap(({ owned }, rank) => range(owned).map(() => rank));
  const inputCells = parts.flatMap((part) => [...part.inputCells.subarray(0, part.owned)]);
  const wanted = parts.map(() => new Set<number>());
  eachNeighbour(parts, owners.length, (cell, neighbour) => {
    if (owners[cell] !== owners[neighbour]) wanted[owners[cell]].add(inputCells[neighbour]);
  });
  for (const [rank, part] of parts.entries()) {
    const missing = wanted[rank];
    const surplus = [...part.inputCells.subarray(part.owned)].filter(
      (cell) => !missing.delete(cell),
    );
    for (const cell of missing)
      return `partition ${rank} lacks a ghost of cell ${cell} of the input`;
    for (const cell of surplus)
      return `partition ${rank} has a ghost too many, of cell ${cell} of the input`;
  }
  return undefined;
}
