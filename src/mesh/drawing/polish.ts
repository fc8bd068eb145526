import { range } from "../../base/arrays.js";
import { type ReferenceCell, tangentsOf } from "../cells/reference-cell.js";
import { barycentric, lagrangeBasis } from "./lattice.js";
import type { Objective, Peak } from "./objectives.js";

/** In reference coordinates. */
const STEP = { first: 2 ** -4, last: 2 ** -26 };
const MOST_MOVES = 200;

/**
 * Goes from a peak to the top that lies nearest in its cell, by a compass search along the cell's
 * edges (Kolda, Lewis and Torczon, 2003). It gains the digits that branch and bound is slow to give
 * on a ridge. `values` is a piece with the values at the lattice points of `degree`.
 */
export function polish(
  cell: ReferenceCell,
  degree: number,
  values: Float64Array,
  objective: Objective,
  peak: Peak,
  leastGain: number,
): Peak {
  if (degree === 0) return peak;
  const [basis, stride] = [lagrangeBasis(cell, degree), peak.row.length];
  const width = stride - cell.dimension;
  const peakAt = (point: readonly number[]): Peak => {
    const row = new Float64Array(stride);
    basis(point).forEach((weight, i) => {
      for (const k of range(width)) row[k] += weight * values[i * stride + k];
    });
    row.set(point, width);
    return { score: objective.score(row, 0), row };
  };
  const edges = cell.entities[1].map((edge) => tangentsOf(cell, edge)[0]);
  const directions = [...new Map(edges.map((edge) => [edge.join(), edge])).values()];
  const isInside = (point: readonly number[]): boolean =>
    barycentric(cell, point, 1)
      .flat()
      .every((share) => share >= 0);

  for (let step = STEP.first, moves = 0; step >= STEP.last && moves < MOST_MOVES;) {
    const { score, row } = peak;
    const better = directions
      .flatMap((direction) =>
        [step, -step].map((by) => direction.map((d, k) => row[width + k] + by * d)),
      )
      .filter(isInside)
      .map(peakAt)
      .find((next) => next.score > score + leastGain && next.score < Infinity);
    if (better) [peak, moves] = [better, moves + 1];
    else step /= 2;
  }
  return peak;
}
