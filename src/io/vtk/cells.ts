import type { DofMap } from "../../fem/dofs/dofmap.js";
import { centreOf } from "../../fem/element/element.js";
import { localCount } from "../../linalg/index-map.js";
import { cornerMeasure } from "../../mesh/cells/quality.js";
import { type CellType, REFERENCE_CELLS } from "../../mesh/cells/reference-cell.js";
import type { MeshPart } from "../../mesh/mesh-part.js";
import { type NodeOrders, VTK_NODES } from "../reading/file-cell.js";

/**
 * VTK's numbers for the linear and the quadratic cell. ParaView 5.11 integrates the triquadratic
 * hexahedron, type 29, to 0, so that cell is written as a Lagrange hexahedron.
 */
const VTK_TYPES: Record<CellType, readonly [number, number]> = {
  point: [1, 1],
  interval: [3, 21],
  triangle: [5, 22],
  quadrilateral: [9, 28],
  tetrahedron: [10, 24],
  hexahedron: [12, 72],
};

export const HIGHEST_OUTPUT_DEGREE = 2;

/** A cell's number in VTK, and the reference coordinates of its points in a format's order. */
export function vtkCell(
  cell: CellType,
  degree: number,
  orders = VTK_NODES,
): { type: number; places: number[][] } {
  const reference = REFERENCE_CELLS[cell];
  const places = orders[cell]
    .split(" ", degree > 1 ? undefined : reference.corners.length)
    .map((corners) => centreOf(reference, [...corners].map(Number)));
  return { type: VTK_TYPES[cell][degree - 1], places };
}

/** The cells' points in a format's order. VTK wants positive volumes, so some cells are mirrored. */
export function vtkCells(
  mesh: MeshPart,
  dofmap: DofMap,
  orders: NodeOrders = VTK_NODES,
): { type: number; connectivity: Int32Array } {
  const { reference, description, local } = mesh;
  const { nodes, degree } = dofmap.element;
  const { type, places } = vtkCell(description.cell, degree, orders);
  const orderFor = (axisOf: (axis: number) => number): number[] =>
    places.map((place) =>
      nodes.findIndex(({ point }) => point.every((x, k) => x === place[axisOf(k)])),
    );
  const canMirror = reference.dimension > 1 && reference.dimension === description.dimension;
  const straight = orderFor((axis) => axis);
  const mirrored = canMirror ? orderFor((axis) => [1, 0, 2][axis]) : straight;

  const measure = cornerMeasure(description, local.coordinates);
  const oriented = new Float64Array(3);
  const width = reference.corners.length;
  const connectivity = new Int32Array(localCount(mesh.cells.map) * nodes.length);
  for (let cell = 0, next = 0; next < connectivity.length; cell++) {
    let volume = 0;
    for (let corner = 0; corner < (reference.isSimplex ? 1 : width); corner++) {
      measure(local.corners, cell * width, corner, oriented);
      volume += oriented[2];
    }
    const order = volume < 0 ? mirrored : straight;
    for (const node of order) connectivity[next++] = dofmap.cellNodes[cell * nodes.length + node];
  }
  return { type, connectivity };
}
