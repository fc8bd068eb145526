import { hashInteger } from "../base/random.js";
import { reduce } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import { type Halo, insertIntoGhosts } from "./halo.js";
import type { Arena } from "./heap.js";
import { localCount } from "./index-map.js";
import type { Pattern } from "./sparsity.js";

/** One partition's rows of a square matrix of square blocks. A row starts with its diagonal. */
export interface SparseMatrix extends Pattern {
  /** The map of the columns. Its owned entries are this partition's rows. */
  readonly halo: Halo;
  readonly blockSize: number;
  /** Block after block, each row by row. */
  readonly values: Float64Array;
  /** Of the owned rows. Picking it out of `values` misses the cache at every row, so it is kept. */
  readonly diagonal: Float64Array;
}

/** The number of scalar rows that this partition owns. */
export const ownedRows = (matrix: SparseMatrix): number => matrix.halo.map.owned * matrix.blockSize;

/** A vector with room for the ghosts that a product reads. */
export function vectorFor(arena: Arena, matrix: SparseMatrix): Float64Array {
  return arena.doubles(localCount(matrix.halo.map) * matrix.blockSize);
}

/** Collective. `y = A x` on the owned rows. Refreshes the ghosts of `x`. */
export async function multiply(
  peers: Peers,
  { kernels }: Arena,
  matrix: SparseMatrix,
  x: Float64Array,
  y: Float64Array,
): Promise<void> {
  const { halo, starts, columns, values, blockSize } = matrix;
  await insertIntoGhosts(peers, halo, x, blockSize);
  kernels.overRows("multiplyRows", halo.map.owned, starts, columns, values, blockSize, x, y);
}

/** Completes a matrix whose values are final. */
export function withDiagonal(arena: Arena, matrix: Omit<SparseMatrix, "diagonal">): SparseMatrix {
  const { halo, starts, values, blockSize } = matrix;
  const diagonal = arena.reserve(Float64Array, halo.map.owned * blockSize);
  arena.kernels.overRows("copyDiagonal", halo.map.owned, starts, values, blockSize, diagonal);
  return { ...matrix, diagonal };
}

const SYMMETRY_TOLERANCE = 1e-11;

/**
 * Collective. Compares `x·Ay` with `y·Ax` for two noisy vectors, scaled to weigh all rows alike.
 */
export function isSymmetric(peers: Peers, arena: Arena, matrix: SparseMatrix): Promise<boolean> {
  return arena.temporarily(async (scratch) => {
    const count = ownedRows(matrix);
    const [x, y] = [0, 1].map((stream) => {
      const vector = vectorFor(scratch, matrix);
      arena.kernels.overRows(
        "fillNoise",
        count,
        vector,
        hashInteger(2 * peers.rank + stream + 1),
        matrix.diagonal,
      );
      return vector;
    });
    const product = vectorFor(scratch, matrix);
    const dot = (a: Float64Array): number => arena.kernels.overRows("dot", count, a, product);
    await multiply(peers, arena, matrix, y, product);
    const [forward, size] = [dot(x), dot(y)];
    await multiply(peers, arena, matrix, x, product);
    const [difference, scale] = await reduce(peers, "sum", [forward - dot(y), Math.abs(size)]);
    return Math.abs(difference) <= SYMMETRY_TOLERANCE * Math.max(1, Math.sqrt(scale));
  });
}
