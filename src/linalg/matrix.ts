import type { Peers } from "../messages/peers.js";
import { anywhere } from "./groups.js";
import { type Halo, scatterForward } from "./halo.js";
import type { Arena } from "./heap.js";
import { BATCH_ROWS } from "./kernels.js";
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

/** What makes a matrix fit single precision: it is taken as `sign * scale * A * scale`. */
export interface Scaled {
  readonly matrix: SparseMatrix;
  /** Dofs with a scale of zero are left out. */
  readonly scale: Float64Array;
  readonly sign: number;
}

/** The number of scalar rows that this partition owns. */
export const ownedRows = (matrix: SparseMatrix): number => matrix.halo.map.owned * matrix.blockSize;

/** Collective. `y = A x` on the owned rows. Refreshes the ghosts of `x`. */
export async function multiply(
  peers: Peers,
  { kernels }: Arena,
  matrix: SparseMatrix,
  x: Float64Array,
  y: Float64Array,
): Promise<void> {
  const { halo, starts, columns, values, blockSize } = matrix;
  await scatterForward(peers, halo, x, blockSize);
  kernels.overRows(
    "multiplyRows",
    halo.map.owned,
    starts,
    columns,
    values,
    blockSize,
    blockSize,
    0,
    x,
    y,
  );
}

/** Completes a matrix whose values are final. */
export function withDiagonal(arena: Arena, matrix: Omit<SparseMatrix, "diagonal">): SparseMatrix {
  const { halo, starts, values, blockSize } = matrix;
  const diagonal = arena.reserve(Float64Array, halo.map.owned * blockSize);
  arena.kernels.overRows("copyDiagonal", halo.map.owned, starts, values, blockSize, diagonal);
  return { ...matrix, diagonal };
}

/** A copy of a matrix's values, with another diagonal. */
export function withDiagonalEntries(
  arena: Arena,
  matrix: SparseMatrix,
  diagonal: Float64Array,
): SparseMatrix {
  const { starts, blockSize: size } = matrix;
  const values = arena.copy(matrix.values);
  for (let dof = 0; dof < diagonal.length; dof++)
    values[(starts[(dof / size) | 0] * size + (dof % size)) * size + (dof % size)] = diagonal[dof];
  return { ...matrix, values, diagonal: arena.copy(diagonal) };
}

/** SIMD takes this many components at once. */
export const MOST_COPIES = 4;

/**
 * Collective. The scalar matrix that acts on every component alike, as in a vector Laplacian, with the
 * nodes that are `fixed`. Nothing, if the components differ or act on each other.
 */
export async function commonComponent(
  peers: Peers,
  arena: Arena,
  matrix: SparseMatrix,
  fixed: Uint8Array,
): Promise<{ matrix: SparseMatrix; fixed: Uint8Array } | undefined> {
  const { starts, columns, halo, blockSize: size } = matrix;
  if (size === 1) return { matrix, fixed };
  if (size > MOST_COPIES) return undefined;
  const { owned } = halo.map;
  const values = arena.reserve(Float64Array, starts[owned]);
  let isAlike = true;
  for (let from = 0; isAlike && from < owned; from += BATCH_ROWS) {
    const to = Math.min(owned, from + BATCH_ROWS);
    isAlike =
      arena.kernels.call("takeScalars", from, to, starts, matrix.values, size, values) === 0;
  }
  isAlike &&= fixed.every((flag, dof) => flag === fixed[dof - (dof % size)]);
  if (await anywhere(peers, !isAlike)) return undefined;
  return {
    matrix: withDiagonal(arena, { starts, columns, halo, values, blockSize: 1 }),
    fixed: new Uint8Array(fixed.length / size).map((_, node) => fixed[node * size]),
  };
}
