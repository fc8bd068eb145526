import { sumOf } from "../../base/arrays.js";
import type { DofMap } from "../../fem/dofmap.js";
import { localCount } from "../../linalg/index-map.js";
import type { MeshPart } from "../../mesh/mesh-part.js";
import { cornerMeasure } from "../../mesh/quality.js";
import type { CellType } from "../../mesh/reference-cell.js";

/** VTK's numbers for the linear and quadratic cell, and its points as means of our corners. */
const VTK_CELLS: Record<CellType, { types: [number, number]; points: string }> = {
  point: { types: [1, 1], points: "0" },
  interval: { types: [3, 21], points: "0 1 01" },
  triangle: { types: [5, 22], points: "0 1 2 01 12 20" },
  quadrilateral: { types: [9, 28], points: "0 1 3 2 01 13 32 20 03" },
  tetrahedron: { types: [10, 24], points: "0 1 2 3 01 12 20 03 13 23" },
  hexahedron: {
    types: [12, 29],
    points: "0 1 3 2 4 5 7 6 01 13 32 20 45 57 76 64 04 15 37 26 06 17 05 27 03 47 07",
  },
};

export const HIGHEST_OUTPUT_DEGREE = 2;

/** The cells' points in VTK's order. VTK wants positive volumes, so some cells are mirrored. */
export function vtkCells(
  mesh: MeshPart,
  dofmap: DofMap,
): { type: number; connectivity: Int32Array } {
  const { reference, description, local } = mesh;
  const { nodes, degree } = dofmap.element;
  const { types, points } = VTK_CELLS[description.cell];
  const places = points
    .split(" ")
    .slice(0, nodes.length)
    .map((word) => [...word].map((digit) => reference.corners[Number(digit)]))
    .map((ends) => ends[0].map((_, axis) => sumOf(ends.map((end) => end[axis])) / ends.length));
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
  return { type: types[degree - 1], connectivity };
}
