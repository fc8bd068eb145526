import { sortShort } from "../../base/arrays.js";
import { TupleTable } from "../../base/tuple-table.js";
import { type CellType, REFERENCE_CELLS } from "../reference-cell.js";

/** The pairs of cells that share a facet. Where more than two meet, they form a chain. */
export function facetEdges(cellType: CellType, corners: Int32Array): Int32Array {
  const reference = REFERENCE_CELLS[cellType];
  const facets = reference.entities[reference.dimension - 1];
  const facetCorners = Int32Array.from(facets.flat());
  const [width, cornersPerCell] = [facets[0].length, reference.corners.length];
  const cellCount = corners.length / cornersPerCell;
  const sideCount = cellCount * facets.length;
  const table = new TupleTable(width, 0.55 * sideCount);
  const lastCells = new Int32Array(sideCount);
  const edges = new Int32Array(2 * sideCount);
  const key = new Int32Array(width);
  let next = 0;
  for (let cell = 0; cell < cellCount; cell++) {
    for (let start = 0; start < facetCorners.length; start += width) {
      for (let k = 0; k < width; k++)
        key[k] = corners[cell * cornersPerCell + facetCorners[start + k]];
      sortShort(key, 0, width);
      const known = table.size;
      const facet = table.add(key);
      if (facet < known && lastCells[facet] !== cell) {
        edges[next++] = lastCells[facet];
        edges[next++] = cell;
      }
      lastCells[facet] = cell;
    }
  }
  return edges.subarray(0, next);
}
