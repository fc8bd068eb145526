import type { ReferenceCell } from "./reference-cell.js";

// The cubes around an edge or a face may list its corners in different orders. All agree on the axes that
// start at the corner with the lowest input index, and lead to its lower neighbour first. A cell's
// orientation tells, in one integer, how its own axes differ from those on each of its edges and faces.

/** The bits of one entity. Bit `k` is set if its own axis `k` is reversed, and this one if the two are swapped. */
export const SWAPPED = 4;

/** Of an edge or a square, from the input indices of its corners. */
export function entityOrientation(ids: Int32Array): number {
  let origin = 0;
  for (let k = 1; k < ids.length; k++) if (ids[k] < ids[origin]) origin = k;
  return origin | (ids.length > 2 && ids[origin ^ 2] < ids[origin ^ 1] ? SWAPPED : 0);
}

/** Where an entity's bits begin in its cell's orientation: each of 12 edges has one, and each face three. */
export const firstBitOf = (dimension: number, entity: number): number =>
  dimension === 1 ? entity : 12 + 3 * entity;

/** For each cube of a bundle. */
export function orientationsOf(
  { entities, dimension, corners: { length: width } }: ReferenceCell,
  { corners, inputVertices }: { corners: Int32Array; inputVertices: Int32Array },
): Int32Array {
  const orientations = new Int32Array(corners.length / width);
  for (let d = 1; d < dimension; d++) {
    const ids = new Int32Array(2 * d);
    entities[d].forEach((own, entity) => {
      const first = firstBitOf(d, entity);
      for (let cell = 0; cell < orientations.length; cell++) {
        for (let k = 0; k < ids.length; k++) ids[k] = inputVertices[corners[cell * width + own[k]]];
        orientations[cell] |= entityOrientation(ids) << first;
      }
    });
  }
  return orientations;
}

/** -1 if an odd number of the bits of `mask` are set in the orientation, and else 1. */
export function signUnder(orientation: number, mask: number): number {
  let sign = 1;
  for (let bits = orientation & mask; bits !== 0; bits &= bits - 1) sign = -sign;
  return sign;
}
