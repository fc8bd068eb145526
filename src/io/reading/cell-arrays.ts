import { InputError } from "../../base/errors.js";
import type { CellList } from "./cell-list.js";

/** The arrays in which VTU and XDMF hold the cells of a piece. */
export interface CellArrays {
  readonly connectivity: Float64Array;
  /** The node of each point that the connectivity may name. */
  readonly nodeOfPoint: Int32Array;
  /** One for each cell. */
  readonly tags?: Float64Array;
  /** Where the file declares the cells. */
  readonly position: number;
}

const nodes = new Int32Array(27);

/** Adds `count` cells from number `first` on. Their points begin at `start`, `stride` apart. */
export function addCells(
  list: CellList,
  { connectivity, nodeOfPoint, tags, position }: CellArrays,
  { first, count, start, stride }: { first: number; count: number; start: number; stride: number },
): void {
  const width = list.type.cell ? list.type.order.length : 0;
  list.reserve(count);
  for (let cell = first, at = start; cell < first + count; cell++, at += stride) {
    for (let k = 0; k < width; k++) {
      const point = connectivity[at + k];
      const index = point | 0;
      if (index !== point || index < 0 || index >= nodeOfPoint.length) {
        throw new InputError(
          `cell ${cell} uses point ${point}, and the points are numbered 0 to ${nodeOfPoint.length - 1}`,
        );
      }
      nodes[k] = nodeOfPoint[index];
    }
    list.add(nodes, cell, position);
    // DOLFIN marks an entity without a tag with the largest unsigned number.
    if (tags && (tags[cell] | 0) === tags[cell]) list.tag(tags[cell] | 0, list.count - 1, 1);
  }
}
