import { concatenate, gather, scatter } from "../base/arrays.js";
import { TupleTable } from "../base/tuple-table.js";
import type { CellBundle } from "../messages/protocol.js";
import { type CellType, REFERENCE_CELLS } from "./reference-cell.js";

/** What every piece of a mesh has in common. */
export interface MeshShape {
  readonly cell: CellType;
  /** Of the space that the cells lie in. */
  readonly dimension: number;
}

export const cornerCount = ({ cell }: Pick<MeshShape, "cell">): number =>
  REFERENCE_CELLS[cell].corners.length;

/** Some cells of a bundle, with their vertices in order of first use, and where those came from. */
export function selectCells(
  shape: MeshShape,
  bundle: CellBundle,
  cells: Int32Array,
): { selection: CellBundle; vertices: Int32Array } {
  const used = new TupleTable(1, cells.length / 4);
  const corners = used.addAll(gather(bundle.corners, cells, cornerCount(shape)));
  const vertices = used.keys;
  const selection = {
    inputCells: gather(bundle.inputCells, cells),
    corners,
    marks: gather(bundle.marks, bundle.marks.length > 0 ? cells : []),
    inputVertices: gather(bundle.inputVertices, vertices),
    coordinates: gather(bundle.coordinates, vertices, shape.dimension),
  };
  return { selection, vertices };
}

/** The cells of several bundles one after another, with each vertex once. */
export function mergeBundles(shape: MeshShape, bundles: readonly CellBundle[]): CellBundle {
  const vertices = new TupleTable(1);
  const numbers = bundles.map((bundle) => vertices.addAll(bundle.inputVertices));
  const coordinates = new Float64Array(vertices.size * shape.dimension);
  bundles.forEach((bundle, i) => {
    scatter(coordinates, numbers[i], bundle.coordinates, shape.dimension);
  });
  const join = (part: (bundle: CellBundle, i: number) => Int32Array): Int32Array =>
    concatenate<Int32Array>(Int32Array, bundles.map(part));
  return {
    inputCells: join((bundle) => bundle.inputCells),
    corners: join((bundle, i) => gather(numbers[i], bundle.corners)),
    marks: join((bundle) => bundle.marks),
    inputVertices: vertices.keys,
    coordinates,
  };
}
