// The greatest value of a polynomial on one cell, by branch and bound on its Bernstein coefficients
// (Garloff, 1986).
import { range } from "../../base/arrays.js";
import type { BernsteinBasis } from "./bernstein.js";

/** Something to maximise. A least value is the greatest of the negated ones. */
export interface Objective {
  /** Of the components that begin at `row`. */
  score(values: Float64Array, row: number): number;
  /** No point of the piece scores more. */
  bound(piece: Float64Array): number;
}

/** The least and the greatest of each component, and then of the magnitude if there are several. */
export function objectivesOf({ width, stride }: BernsteinBasis): Objective[] {
  const greatest = (piece: Float64Array, score: Objective["score"]): number => {
    let most = -Infinity;
    for (let row = 0; row < piece.length; row += stride) most = Math.max(most, score(piece, row));
    return most;
  };
  const convex = (score: Objective["score"]): Objective => ({
    score,
    bound: (piece) => greatest(piece, score),
  });
  const components = range(width).flatMap((k) =>
    [-1, 1].map((sign) => convex((values, row) => sign * values[row + k])),
  );
  if (width === 1) return components;

  const mean = new Float64Array(width);
  const dot = (a: Float64Array, i: number, b: Float64Array, j: number): number => {
    let sum = 0;
    for (let k = 0; k < width; k++) sum += a[i + k] * b[j + k];
    return sum;
  };
  const magnitude: Objective["score"] = (values, row) => Math.sqrt(dot(values, row, values, row));
  const againstMean: Objective["score"] = (values, row) => -dot(values, row, mean, 0);
  const shortest: Objective = {
    score: (values, row) => -magnitude(values, row),
    // A vector is at least as long as its part along any direction.
    bound(piece) {
      mean.fill(0);
      for (let row = 0; row < piece.length; row += stride)
        for (let k = 0; k < width; k++) mean[k] += piece[row + k];
      return Math.min(0, greatest(piece, againstMean) / magnitude(mean, 0) || 0);
    },
  };
  return [...components, shortest, convex(magnitude)];
}

export interface Peak {
  readonly score: number;
  /** The components there, and then the reference coordinates. */
  readonly row: Float64Array;
}

export interface Search {
  /** A score that is known to be reached, here or in another cell. */
  readonly known: number;
  readonly tolerance: number;
  /** Along a ridge no piece can be ruled out, so no plunge begins after so many. */
  readonly mostBisections: number;
}

/** The best of the rows that begin at `rows`. Of equal ones, the first. */
export function bestOf(
  { stride }: BernsteinBasis,
  objective: Objective,
  piece: Float64Array,
  rows: readonly number[],
): Peak {
  let [score, best] = [-Infinity, 0];
  for (const row of rows) {
    const here = objective.score(piece, row);
    if (here > score && here < Infinity) [score, best] = [here, row];
  }
  return { score, row: piece.slice(best, best + stride) };
}

/** By then a piece is as small as rounding. */
const LONGEST_PLUNGE = 150;

interface Branch {
  readonly piece: Float64Array;
  readonly bound: number;
}

/**
 * Improves on `best`, and says what the cell may still hold. From the most promising piece it plunges
 * all the way down, so that a search which is cut short has still come close.
 */
export function climb(
  basis: BernsteinBasis,
  objective: Objective,
  coefficients: Float64Array,
  best: Peak,
  { known, tolerance, mostBisections }: Search,
): Peak & { readonly bound: number } {
  const promises = ({ bound }: Branch): boolean => bound > Math.max(known, best.score) + tolerance;
  let open: Branch[] = [{ piece: coefficients, bound: objective.bound(coefficients) }];
  for (let left = mostBisections; left > 0 && open.length > 0;) {
    for (let next = open.pop() as Branch; promises(next); left--) {
      if (left < -LONGEST_PLUNGE) return { ...best, bound: Infinity };
      const halves = basis.bisect(next.piece).map((piece) => {
        const corner = bestOf(basis, objective, piece, basis.corners);
        if (corner.score > best.score) best = corner;
        return { piece, bound: objective.bound(piece), score: corner.score };
      });
      const [worse, better] = halves.sort((a, b) => a.bound - b.bound || a.score - b.score);
      open.push(worse);
      next = better;
    }
    open = open.filter(promises).sort((a, b) => a.bound - b.bound);
  }
  return { ...best, bound: open.at(-1)?.bound ?? -Infinity };
}
