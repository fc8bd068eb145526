// The size of a pivot does not tell whether a matrix is singular. The last pivot of a large Neumann
// problem holds the rounding errors of all its rows, and can exceed the true pivot of a stiff
// inclusion. So each is measured against the entries that it was made from.

import { seededRandom } from "../../base/random.js";
import type { Arena } from "../heap.js";
import { arraysOf } from "../sparsity.js";
import type { Factors } from "./factors.js";
import type { GlobalRows } from "./gathering.js";
import type { TwoWayMatrix } from "./scaling.js";

export interface Singularity {
  /** An unknown for which no pivot was left. */
  readonly column: number;
  /** The dimension of the null space. It is an estimate, and at least 1. */
  readonly nullity: number;
  readonly hasZeroPivot: boolean;
}

/** A matrix is singular if changing each entry by this share would make it so. */
const SINGULAR_DISTANCE = Number.EPSILON;
/** The same for single pivots, which is looser because their distances are only sampled. */
const NULL_PIVOT_DISTANCE = 16 * Number.EPSILON;
/** Dividing by a smaller pivot, which may be noise, would make all later ones look like noise. */
const SUSPECT_PIVOT = 1e-8;
const PROBES = 6;

/** Entries have a mean of 0 and a variance of 1. */
function fillRandomly(vector: Float64Array, seed: number): void {
  const random = seededRandom(seed);
  for (let i = 0; i < vector.length; i++) vector[i] = Math.sqrt(12) * (random() - 0.5);
}

/**
 * Inverse iteration finds the vectors that the matrix resists least from the left and the right.
 * The result is the share of their product with it that survives cancellation. That uses the matrix
 * itself, so the errors of the factors enter only squared.
 */
function distanceToSingular(arena: Arena, matrix: TwoWayMatrix, factors: Factors): number {
  const { size, byRow } = matrix;
  const [load, left, right] = [size, size, size].map((length) => arena.doubles(length));
  fillRandomly(load, 0);
  factors.solve(load, right);
  load.set(right);
  factors.solveTransposed(load, left);
  const sums = arena.doubles(2);
  arena.kernels.overRows("addBilinearTerms", size, ...arraysOf(byRow), left, right, sums);
  // A constant pressure meets only the zero block, so its terms give nothing to measure against.
  let overlap = 0;
  for (let i = 0; i < size; i++) overlap += Math.abs(left[i] * right[i]);
  return Math.abs(sums[0]) / Math.max(sums[1], overlap);
}

/**
 * The same measure for the pivot of each column. A pivot is the product of the matrix with a row of
 * L⁻¹ and a column of U⁻¹, whose lengths random vectors reveal for all pivots at once.
 */
function distancesOfPivots(arena: Arena, factors: Factors): Float64Array {
  const { size } = factors;
  const { pivots, rows } = factors.listPivots(arena);
  const probe = arena.doubles(size);
  const [leftSquares, rightSquares] = [new Float64Array(size), new Float64Array(size)];
  for (let seed = 1; seed <= PROBES; seed++) {
    fillRandomly(probe, seed);
    factors.divideByLower(probe);
    for (let j = 0; j < size; j++) leftSquares[j] += probe[rows[j]] ** 2 / PROBES;
    fillRandomly(probe, -seed);
    factors.divideByUpperTransposed(probe, SUSPECT_PIVOT);
    for (let j = 0; j < size; j++) rightSquares[j] += (probe[j] * pivots[j]) ** 2 / PROBES;
  }
  return pivots.map(
    (pivot, j) => Math.abs(pivot) / Math.sqrt(leftSquares[j] * rightSquares[j]) || 0,
  );
}

function emptyRowsOf({ starts, values }: GlobalRows, size: number): number[] {
  const empty = [];
  for (let row = 0; row < size; row++) {
    let k = starts[row];
    while (k < starts[row + 1] && values[k] === 0) k++;
    if (k === starts[row + 1]) empty.push(row);
  }
  return empty;
}

/**
 * Finds rows or columns of zeros, as a field without an equation leaves. Elimination would find
 * them too, but only after it had delayed them all into one vast front.
 */
export function findEmptyLines({ size, byRow, byColumn }: TwoWayMatrix): Singularity | undefined {
  const [rows, columns] = [emptyRowsOf(byRow, size), emptyRowsOf(byColumn, size)];
  const nullity = Math.max(rows.length, columns.length);
  return nullity === 0 ? undefined : { column: columns[0] ?? rows[0], nullity, hasZeroPivot: true };
}

/** `undefined` if the equilibrated matrix is regular, as far as its rounded entries can tell. */
export function findSingularity(
  arena: Arena,
  matrix: TwoWayMatrix,
  factors: Factors,
): Singularity | undefined {
  if (matrix.size === 0) return undefined;
  // A pivot of 0 makes the distance NaN.
  const distance = distanceToSingular(arena, matrix, factors);
  if (distance > SINGULAR_DISTANCE) return undefined;
  const distances = distancesOfPivots(arena, factors);
  const least = distances.reduce((a, b) => Math.min(a, b));
  const nullity = distances.filter((each) => each <= NULL_PIVOT_DISTANCE).length;
  return {
    column: distances.indexOf(least),
    nullity: Math.max(1, nullity),
    hasZeroPivot: Number.isNaN(distance),
  };
}
