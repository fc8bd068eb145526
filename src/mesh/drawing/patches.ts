import { range } from "../../base/arrays.js";
import {
  embedPoint,
  facetsOf,
  type ReferenceCell,
  unitCube,
  unitSimplex,
} from "../cells/reference-cell.js";
import { latticeOf, latticePoints } from "./lattice.js";

/**
 * How a cell is drawn. A patch is the cell itself, or in 3D one of its facets, with a lattice of
 * points on it. Without subdivision, those are the patch's corners in their order.
 */
export interface Patches {
  /** For each patch, its corners in the cell. */
  readonly corners: readonly (readonly number[])[];
  /** The reference coordinates of the first patch's points, then of the second's, and so on. */
  readonly points: readonly (readonly number[])[];
  /** Segments or triangles between the points of one patch. */
  readonly simplices: readonly (readonly number[])[];
  /** For each side of a patch, the segments along it. An interval's end is one of no length. */
  readonly sides: readonly (readonly (readonly number[])[])[];
}

export function patchesOf(cell: ReferenceCell, subdivisions: number): Patches {
  const dimension = Math.min(2, cell.dimension);
  const patch = (cell.isSimplex ? unitSimplex : unitCube)(dimension);
  const lattice = latticeOf(patch, subdivisions);
  const find = (...steps: number[]): number =>
    lattice.findIndex((point) => point.every((step, axis) => step === Math.round(steps[axis])));
  const along = (side: readonly number[], step: number): number =>
    find(...embedPoint(patch, side, [step / subdivisions]).map((x) => x * subdivisions));

  const simplicesAt = ([i, j]: number[]): number[][] =>
    dimension === 1
      ? [[find(i), find(i + 1)]]
      : [
          [find(i, j), find(i + 1, j), find(i, j + 1)],
          [find(i + 1, j), find(i + 1, j + 1), find(i, j + 1)],
        ];
  const corners = cell.entities[dimension];
  const shares = latticePoints(patch, subdivisions);
  return {
    corners,
    points: corners.flatMap((entity) => shares.map((point) => embedPoint(cell, entity, point))),
    simplices: lattice.flatMap(simplicesAt).filter((simplex) => !simplex.includes(-1)),
    sides: facetsOf(patch).map((side) =>
      range(dimension === 1 ? 1 : subdivisions).map((i) => [along(side, i), along(side, i + 1)]),
    ),
  };
}
