import type { Arena } from "../linalg/heap.js";
import { type CellBundle, cornerCount, type MeshShape } from "./bundle.js";
import { orientationsOf } from "./cells/orientation.js";
import { REFERENCE_CELLS } from "./cells/reference-cell.js";

/** The nodes that give cells their shape. */
export interface Geometry {
  /** For each cell, its nodes in the order of `nodeEntities`. A corner's is its vertex's number. */
  readonly cellNodes: Int32Array;
  /** The coordinates of each node: the vertices, and then each cell's own curved nodes. */
  readonly values: Float64Array;
  /** Of cubes: how each lies to its edges and faces. It is missing where no Function is read. */
  readonly orientations?: () => Int32Array;
}

function numberNodes(arena: Arena, shape: MeshShape, cells: CellBundle): Int32Array {
  const { corners, curvedNodes } = cells;
  const [width, cellCount] = [cornerCount(shape), cells.inputCells.length];
  const curvedCount = curvedNodes.length / shape.dimension;
  const cellNodes = arena.reserve(Int32Array, corners.length + curvedCount);
  for (let cell = 0, next = 0, node = cells.inputVertices.length; cell < cellCount; cell++) {
    for (let k = 0; k < width; k++) cellNodes[next++] = corners[cell * width + k];
    for (let k = 0; k < curvedCount / cellCount; k++) cellNodes[next++] = node++;
  }
  return cellNodes;
}

/**
 * Lays out the geometry of cells whose corners lie in `arena`; `placeVertices` writes the vertices'
 * coordinates. The bundle's coordinates become views of the geometry's, so they move together.
 */
export function layOutGeometry(
  arena: Arena,
  shape: MeshShape,
  cells: Omit<CellBundle, "coordinates">,
  placeVertices: (coordinates: Float64Array) => void,
): { local: CellBundle; geometry: Geometry } {
  const split = cells.inputVertices.length * shape.dimension;
  const isCurved = cells.curvedNodes.length > 0;
  const values = arena.doubles(split + cells.curvedNodes.length);
  const coordinates = isCurved ? values.subarray(0, split) : values;
  placeVertices(coordinates);
  values.set(cells.curvedNodes, split);
  const local = { ...cells, coordinates, curvedNodes: values.subarray(split) };
  const cellNodes = isCurved ? numberNodes(arena, shape, local) : cells.corners;
  let known: Int32Array | undefined;
  const orientations = (): Int32Array =>
    (known ??= orientationsOf(REFERENCE_CELLS[shape.cell], local));
  return { local, geometry: { cellNodes, values, orientations } };
}
