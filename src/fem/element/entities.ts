import { sumOf } from "../../base/arrays.js";
import { facetNormal, type ReferenceCell } from "../../mesh/cells/reference-cell.js";

// How points of a reference cell lie to its entities.

/** The axes of the cell along which a point has the coordinates that it has on the entity. */
export function entityAxes(cell: ReferenceCell, entity: readonly number[]): number[] {
  if (cell.isSimplex) return entity.slice(1).map((corner) => corner - 1);
  const free = entity[0] ^ entity[entity.length - 1];
  return cell.centre.flatMap((_, axis) => ((free >> axis) & 1 ? [axis] : []));
}

/** From the facet's plane, in lengths of the reference normal. */
export function distanceToFacet(
  cell: ReferenceCell,
  facet: readonly number[],
  point: ArrayLike<number>,
): number {
  const origin = cell.corners[facet[0]];
  return Math.abs(sumOf(facetNormal(cell, facet).map((n, k) => n * (point[k] - origin[k]))));
}
