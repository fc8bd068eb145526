import { range } from "../../../base/arrays.js";
import { addMultiple, dot, invert } from "../../../linalg/dense.js";

// What several conditions make of one node. Each fixes what the later ones have left free, and one that
// asks too much of that is met in the sense of least squares.

/** A component of a node's value that some condition gives. */
export interface Hold {
  /** A unit vector. */
  readonly direction: Float64Array;
  /** The condition's place in the list. */
  readonly order: number;
}

export interface Combination {
  /** The projector on the held directions, row by row. */
  readonly held: Float64Array;
  /** For each hold, the vector that its value is multiplied by. Their sum is the held part of the node's value. */
  readonly weights: readonly Float64Array[];
}

/** A direction that leaves those before it by less than this sine is taken to be among them. */
export const PARALLEL = 1e-2;

/** It holds NaN if the vector has no direction. */
export function unitVector(vector: Float64Array): Float64Array {
  const largest = vector.reduce((most, entry) => Math.max(most, Math.abs(entry)), 0);
  const scaled = vector.map((entry) => entry / largest);
  const length = Math.sqrt(dot(scaled, scaled));
  return scaled.map((entry) => entry / length);
}

/** Extends an orthonormal basis by Gram-Schmidt with pivoting, and returns the new vectors. */
function extend(basis: Float64Array[], directions: readonly Float64Array[]): Float64Array[] {
  const before = basis.length;
  for (let count = 0; count < directions.length; count++) {
    const rests = directions.map((direction) => {
      const rest = direction.slice();
      // The second pass removes what rounding has left of a nearly parallel vector.
      for (const vector of [...basis, ...basis]) addMultiple(rest, -dot(rest, vector), vector);
      return rest;
    });
    const best = rests.reduce((a, b) => (dot(b, b) > dot(a, a) ? b : a));
    if (dot(best, best) < PARALLEL ** 2) break;
    basis.push(unitVector(best));
  }
  return basis.slice(before);
}

export function combine(holds: readonly Hold[], size: number): Combination {
  const basis: Float64Array[] = [];
  const weights = holds.map(() => new Float64Array(size));
  for (const order of [...new Set(holds.map((hold) => hold.order))].sort((a, b) => b - a)) {
    const group = range(holds.length).filter((k) => holds[k].order === order);
    const directions = group.map((k) => holds[k].direction);
    const added = extend(basis, directions);
    const cosines = added.map((vector) => directions.map((direction) => dot(direction, vector)));
    const inverse = invert(cosines.map((a) => cosines.map((b) => dot(a, b))));
    weights.forEach((weight, k) => {
      const misses = group.map((own, i) => Number(own === k) - dot(directions[i], weight));
      const sums = cosines.map((row) => dot(row, misses));
      added.forEach((vector, i) => addMultiple(weight, dot(inverse[i], sums), vector));
    });
  }
  const held = new Float64Array(size * size);
  for (const vector of basis)
    vector.forEach((entry, i) =>
      addMultiple(held.subarray(i * size, (i + 1) * size), entry, vector),
    );
  return { held, weights };
}
