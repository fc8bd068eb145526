import { hashInteger, seededRandom } from "../base/random.js";
import { allReduce } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import {
  type Axis,
  type BlockMatrix,
  diagonalBlock,
  flatLength,
  multiplyBlocks,
  partsOf,
} from "./block-matrix.js";
import { anywhere } from "./groups.js";
import type { Arena } from "./heap.js";
import { localCount } from "./index-map.js";
import { multiply, type SparseMatrix } from "./matrix.js";

/** A square matrix, as solvers see it. It need not be stored. */
export interface LinearOperator<A extends Axis = Axis> {
  /** The fields of its rows and of its columns. */
  readonly axes: readonly A[];
  /** The number of rows that this partition owns. */
  readonly rows: number;
  /** The length of a vector that it can be applied to, which may need room for ghosts. */
  readonly room: number;
  readonly diagonal: Float64Array;
  /** Collective. `y = A x` on the owned rows. */
  apply(peers: Peers, x: Float64Array, y: Float64Array): Promise<void>;
  readonly entries?: Entries<A>;
  readonly unstored?: Unstored;
  /** These two are found by a solve's diagnosis. */
  readonly complex?: ComplexEntries<A>;
  readonly border?: Border;
}

/** The matrix `A + iB`, of which an operator is the real form. */
export interface ComplexEntries<A extends Axis = Axis> {
  /** A, on the fields that are not imaginary parts. */
  readonly real: BlockMatrix<A>;
  /** For each of its blocks, the values of B on the same pattern, unless they are zero. */
  readonly imaginary: readonly (Float64Array | undefined)[];
  readonly isReal: boolean;
  /** A matrix that is both counts as Hermitian. */
  readonly symmetry: "hermitian" | "symmetric" | "none";
}

/** The fields whose rows and columns are dense, and the others. */
export interface Border {
  readonly outer: readonly number[];
  readonly inner: readonly number[];
  /** Where its dofs lie in a flat vector. Only partition 0 has any. */
  readonly places: readonly number[];
  /** Each dense row and column as a flat vector, so that no partition needs all of another vector. */
  readonly rows: readonly Float64Array[];
  readonly columns: readonly Float64Array[];
}

/** Whether it tells nothing but its product and its diagonal, as a user's does. */
export const isOpaque = ({ entries, unstored }: LinearOperator): boolean => !entries && !unstored;

/** What an operator on one field tells of its entries, if it stores none. */
export interface Unstored {
  /** Joins the sets of the owned and ghost dofs that it couples. A dof with a negative parent is in none. */
  joinCoupled(scratch: Arena, sets: Int32Array): void;
  /** Estimates `|A| sizes`. */
  sumTerms(sizes: Float64Array, terms: Float64Array): void;
}

export interface Entries<A extends Axis = Axis> {
  readonly matrix: BlockMatrix<A>;
  readonly diagonalBlocks: readonly (SparseMatrix | undefined)[];
}

export function operatorOf<A extends Axis>(
  arena: Arena,
  matrix: BlockMatrix<A>,
): LinearOperator<A> {
  const rows = flatLength(matrix.rows);
  const diagonalBlocks = matrix.rows.map((_, i) => diagonalBlock(arena, matrix, i));
  const common = { axes: matrix.rows, rows, entries: { matrix, diagonalBlocks } };
  const [only] = diagonalBlocks;
  // With one field, a flat vector with room for its ghosts needs no copying.
  if (only && diagonalBlocks.length === 1) {
    return {
      ...common,
      room: localCount(only.halo.map) * only.blockSize,
      diagonal: only.diagonal,
      apply: (peers, x, y) => multiply(peers, arena, only, x, y),
    };
  }
  const diagonal = arena.doubles(rows);
  partsOf(matrix.rows, diagonal).forEach((part, i) => part.set(diagonalBlocks[i]?.diagonal ?? []));
  return {
    ...common,
    room: rows,
    diagonal,
    apply: (peers, x, y) => multiplyBlocks(peers, arena, matrix, [x, y]),
  };
}

/**
 * Collective. Estimates `|A| sizes` from the diagonal, and from one product in which random signs and weights
 * keep the terms from cancelling.
 */
async function probeTerms(
  peers: Peers,
  scratch: Arena,
  operator: LinearOperator,
  sizes: Float64Array,
  terms: Float64Array,
): Promise<void> {
  const [probe, random] = [scratch.doubles(operator.room), seededRandom(peers.rank)];
  sizes.forEach((size, i) => (probe[i] = size * (random() < 0.5 ? -1 : 1) * (0.5 + random())));
  await operator.apply(peers, probe, terms);
  sizes.forEach((size, i) => {
    terms[i] = Math.max(Math.abs(terms[i]), 2 * Math.abs(operator.diagonal[i]) * size);
  });
}

/** Collective. `terms = |A| |x|`: the size of what each row of a product is the sum of. */
export function termsOf(
  peers: Peers,
  arena: Arena,
  operator: LinearOperator,
  x: Float64Array,
  terms: Float64Array,
): Promise<void> {
  const [{ kernels }, { rows, entries, unstored }] = [arena, operator];
  return arena.temporarily(async (scratch) => {
    const sizes = scratch.reserve(Float64Array, rows);
    kernels.overRows("takeMagnitudes", rows, sizes, x);
    if (entries) return multiplyBlocks(peers, scratch, entries.matrix, [sizes, terms], "magnitude");
    if (unstored) return unstored.sumTerms(sizes, terms);
    return probeTerms(peers, scratch, operator, sizes, terms);
  });
}

/**
 * Collective. Positive weights that stand for the diagonal. Where that is zero, as for a pressure,
 * they are the diagonal of the Schur complement that the other rows' diagonal would give. A complex entry
 * counts with both its parts.
 */
export async function diagonalWeights(
  peers: Peers,
  arena: Arena,
  { axes, diagonal: real, entries }: LinearOperator,
): Promise<Float64Array> {
  if (axes.length === 1 || !entries) return real;
  const weights = arena.doubles(real.length);
  await arena.temporarily(async (scratch) => {
    const diagonal = scratch.copy(real);
    const parts = partsOf(axes, diagonal);
    for (const [field, { isImaginary }] of axes.entries()) {
      const other =
        isImaginary && diagonalBlock(scratch, entries.matrix, field, field - 1)?.diagonal;
      for (const part of other ? parts.slice(field - 1, field + 1) : [])
        for (let i = 0; other && i < part.length; i++)
          part[i] = Math.abs(part[i]) + Math.abs(other[i]);
    }
    if (await anywhere(peers, diagonal.includes(0))) {
      const inverse = scratch.copy(
        diagonal.map((entry) => (entry === 0 ? 0 : 1 / Math.abs(entry))),
      );
      await multiplyBlocks(peers, scratch, entries.matrix, [inverse, weights], "square");
    }
    for (let i = 0; i < weights.length; i++) weights[i] = Math.abs(diagonal[i]) || weights[i];
  });
  return weights;
}

/** Values that look random, and that weigh all rows alike. */
export function noiseFor(
  peers: Peers,
  arena: Arena,
  { rows, room }: LinearOperator,
  weights: Float64Array,
  stream: 0 | 1,
): Float64Array {
  const vector = arena.doubles(room);
  arena.kernels.overRows(
    "fillNoise",
    rows,
    vector,
    hashInteger(2 * peers.rank + stream + 1),
    weights,
  );
  return vector;
}

const SYMMETRY_TOLERANCE = 1e-11;

/** Collective. Compares `x·Ay` with `y·Ax` for two noisy vectors. */
export function isSymmetric(
  peers: Peers,
  arena: Arena,
  operator: LinearOperator,
  weights: Float64Array,
): Promise<boolean> {
  return arena.temporarily(async (scratch) => {
    const [x, y] = ([0, 1] as const).map((k) => noiseFor(peers, scratch, operator, weights, k));
    const product = scratch.doubles(operator.rows);
    const dot = (a: Float64Array): number =>
      arena.kernels.overRows("dot", operator.rows, a, product);
    await operator.apply(peers, y, product);
    const [forward, size] = [dot(x), dot(y)];
    await operator.apply(peers, x, product);
    const [difference, scale] = await allReduce(peers, "sum", [forward - dot(y), Math.abs(size)]);
    return Math.abs(difference) <= SYMMETRY_TOLERANCE * Math.max(1, Math.sqrt(scale));
  });
}
