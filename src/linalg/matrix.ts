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

export function diagonalOf(arena: Arena, matrix: SparseMatrix): Float64Array {
  const { starts, values, blockSize: size } = matrix;
  const diagonal = arena.doubles(ownedRows(matrix));
  for (let row = 0; row < matrix.halo.map.owned; row++) {
    for (let c = 0; c < size; c++) {
      diagonal[row * size + c] = values[(starts[row] * size + c) * size + c];
    }
  }
  return diagonal;
}

/** Fills a vector with numbers in (-1, 1) that depend only on the partition and `stream`. */
export function fillNoise(vector: Float32Array | Float64Array, rank: number, stream: number): void {
  const offset = hashInteger(hashInteger(rank + 1) + stream);
  for (let i = 0; i < vector.length; i++) vector[i] = hashInteger(offset + i) / 2 ** 31 - 1;
}

const SYMMETRY_TOLERANCE = 1e-11;

/** Collective. Compares `x·Ay` with `y·Ax` for two noisy vectors, scaled to weigh all rows alike. */
export function isSymmetric(peers: Peers, arena: Arena, matrix: SparseMatrix): Promise<boolean> {
  return arena.temporarily(async (scratch) => {
    const count = ownedRows(matrix);
    const diagonal = diagonalOf(scratch, matrix);
    const [x, y] = [0, 1].map((stream) => {
      const vector = vectorFor(scratch, matrix);
      fillNoise(vector, peers.rank, stream);
      for (let i = 0; i < count; i++) vector[i] /= Math.sqrt(Math.abs(diagonal[i])) || 1;
      return vector;
    });
    const product = diagonal;
    const dot = (a: Float64Array): number => arena.kernels.overRows("dot", count, a, product);
    await multiply(peers, arena, matrix, y, product);
    const [forward, size] = [dot(x), dot(y)];
    await multiply(peers, arena, matrix, x, product);
    const [difference, scale] = await reduce(peers, "sum", [forward - dot(y), Math.abs(size)]);
    return Math.abs(difference) <= SYMMETRY_TOLERANCE * Math.max(1, Math.sqrt(scale));
  });
}
