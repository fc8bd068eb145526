// The size of a pivot does not tell whether a matrix is singular. The last pivot of a large Neumann
// problem holds the rounding errors of all its rows, and can exceed the true pivot of a stiff
// inclusion. So each is measured against the entries that it was made from.

import { hashInteger } from "../../base/random.js";
import { allReduce, allReduceSum } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { ENTRY_MAPS } from "../block-matrix.js";
import { scatterReverse } from "../halo.js";
import type { Arena } from "../heap.js";
import { localCount } from "../index-map.js";
import { HOME_WIDTH } from "./analysis.js";
import type { Factors } from "./factors.js";
import { entrySizes, type LocalMatrix, multiplyLocal, sizesOf } from "./scaling.js";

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

/** Entries have a mean of 0 and a variance of 1. `first` is the global number of the first. */
export function fillRandomly(vector: Float64Array, first: number, seed: number): void {
  const start = hashInteger(seed + PROBES + 1) + first;
  for (let i = 0; i < vector.length; i++) {
    vector[i] = Math.sqrt(12) * (hashInteger((start + i) | 0) / 2 ** 32 - 0.5);
  }
}

const least = async (peers: Peers, value: number): Promise<number> =>
  (await allReduce(peers, "min", [value]))[0];

/**
 * Inverse iteration finds the vectors that the matrix resists least from the left and the right.
 * The result is the share of their product with it that survives cancellation. That uses the matrix
 * itself, so the errors of the factors enter only squared.
 */
async function distanceToSingular(
  peers: Peers,
  arena: Arena,
  matrix: LocalMatrix,
  factors: Factors,
): Promise<number> {
  const [{ halo, width }, { kernels }] = [matrix, arena];
  const { owned } = halo.map;
  const [left, image] = [0, 0].map(() => arena.doubles(width * owned));
  const right = arena.doubles(width * localCount(halo.map));
  fillRandomly(left, width * matrix.first, 0);
  await factors.solve(peers, left, right);
  // The adjoint is the transpose between two conjugations.
  const conjugate = (): void => {
    if (width > 1 && !factors.isHermitian) for (let i = 1; i < left.length; i += 2) left[i] *= -1;
  };
  left.set(right.subarray(0, left.length));
  conjugate();
  await factors.solve(peers, left, left, true);
  conjugate();
  await multiplyLocal(peers, arena, matrix, [right, image]);
  const sums = [kernels.overRows("dot", left.length, left, image)];
  const sizes = [left, right].map((each) => sizesOf(arena, each, width));
  for (const each of sizes) kernels.overRows("takeMagnitudes", each.length, each, each);
  const entries = [...entrySizes(arena, matrix), 1, 1, ENTRY_MAPS.magnitude] as const;
  kernels.overRows("multiplyRows", owned, ...entries, sizes[1], image);
  // A constant pressure meets only the zero block, so its terms give nothing to measure against.
  for (const other of [image, sizes[1]]) sums.push(kernels.overRows("dot", owned, sizes[0], other));
  const [product, terms, overlap] = await allReduce(peers, "sum", sums);
  return Math.abs(product) / Math.max(terms, overlap);
}

/**
 * The same measure for each of this partition's pivots, by its column's label. A pivot is the product of
 * the matrix with a row of L⁻¹ and one of U⁻¹, whose lengths random vectors reveal for all at once.
 */
async function distancesOfPivots(
  peers: Peers,
  arena: Arena,
  { halo, first, width }: LocalMatrix,
  factors: Factors,
): Promise<Float64Array> {
  const { sizes, rows } = factors.listPivots(arena);
  const { lastSide } = factors;
  const probe = arena.doubles(width * halo.map.owned);
  const meanSquare = (vector: ArrayLike<number>, label: number): number =>
    (vector[width * label] ** 2 + vector[width * label + width - 1] ** 2) / (2 * PROBES);
  const [leftSquares, rightSquares] = [0, 0].map(() => new Float64Array(sizes.length));
  for (let seed = 1; seed <= PROBES; seed++) {
    fillRandomly(probe, width * first, seed);
    const left = await factors.sweepForward(peers, probe, 0);
    for (let j = 0; j < sizes.length; j++) leftSquares[j] += meanSquare(left, rows[j]);
    fillRandomly(probe, width * first, -seed);
    // Pivoting bounds L, and so also the U of a symmetric matrix.
    const right = await factors.sweepForward(peers, probe, lastSide, lastSide * SUSPECT_PIVOT);
    for (let j = 0; j < sizes.length; j++) rightSquares[j] += meanSquare(right, j);
  }
  return sizes.map((size, j) =>
    rows[j] === 0 ? Infinity : size / Math.sqrt(leftSquares[j] * rightSquares[j]) || 0,
  );
}

/**
 * Collective. Finds rows or columns of zeros, as a field without an equation leaves, and entries that are
 * not finite. Elimination would find them too, but only after it had delayed them into one vast front.
 */
export function findEmptyLines(
  peers: Peers,
  arena: Arena,
  matrix: LocalMatrix,
): Promise<Singularity | undefined> {
  const { halo, first } = matrix;
  const { owned } = halo.map;
  return arena.temporarily(async (scratch) => {
    const [rows, columns] = [scratch.doubles(owned), scratch.doubles(localCount(halo.map))];
    const spoilt = scratch.kernels.overRows(
      "sumLines",
      owned,
      ...entrySizes(scratch, matrix),
      rows,
      columns,
    );
    await scatterReverse(peers, halo, "add", columns, 1);
    const lines = [columns.subarray(0, owned), rows];
    const empty = lines.map((sums) => (sums.includes(0) ? sums.filter((sum) => !sum).length : 0));
    const counts = await allReduce(peers, "sum", [...empty, spoilt]);
    const kind = counts.findIndex((count) => count > 0);
    if (kind < 0) return undefined;
    const own = lines[kind]?.indexOf(0) ?? rows.findIndex((sum) => !Number.isFinite(sum));
    const column = await least(peers, own < 0 ? Infinity : first + own);
    return { column, nullity: Math.max(1, counts[0], counts[1]), hasZeroPivot: true };
  });
}

/** Collective. `undefined` if the equilibrated matrix is regular, as far as its rounded entries can tell. */
export async function findSingularity(
  peers: Peers,
  arena: Arena,
  matrix: LocalMatrix,
  factors: Factors,
  homes: Int32Array,
): Promise<Singularity | undefined> {
  if (matrix.total === 0) return undefined;
  // A pivot of 0 makes the distance NaN.
  const distance = await distanceToSingular(peers, arena, matrix, factors);
  if (distance > SINGULAR_DISTANCE) return undefined;
  const distances = await distancesOfPivots(peers, arena, matrix, factors);
  const nearest = await least(
    peers,
    distances.reduce((a, b) => Math.min(a, b)),
  );
  const step = await least(peers, factors.steps[distances.indexOf(nearest)] ?? Infinity);
  const at = homes.findIndex((home, i) => home === step && i % HOME_WIDTH === 0);
  const nulls = distances.filter((each) => each <= NULL_PIVOT_DISTANCE).length;
  return {
    column: await least(peers, at < 0 ? Infinity : matrix.first + at / HOME_WIDTH),
    nullity: Math.max(1, await allReduceSum(peers, nulls)),
    hasZeroPivot: Number.isNaN(distance),
  };
}
