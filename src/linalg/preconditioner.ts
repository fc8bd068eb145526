import type { Arena } from "./heap.js";
import { ownedRows, type SparseMatrix } from "./matrix.js";
import type { Peers } from "../messages/peers.js";

/**
 * Collective. Writes an approximation of `A⁻¹ residual` into the owned rows of `correction`.
 * `norm` is the residual's, for those that must keep their numbers within a range.
 */
export type Preconditioner = (
  peers: Peers,
  residual: Float64Array,
  correction: Float64Array,
  norm: number,
) => Promise<void> | void;

export function identity(matrix: SparseMatrix): Preconditioner {
  return (_, residual, correction) => correction.set(residual.subarray(0, ownedRows(matrix)));
}

export function jacobi(arena: Arena, matrix: SparseMatrix): Preconditioner {
  const inverse = arena.copy(matrix.diagonal);
  for (let i = 0; i < inverse.length; i++) inverse[i] = 1 / (inverse[i] || 1);
  return (_, residual, correction) => {
    arena.kernels.overRows("multiplyEntries", inverse.length, correction, inverse, residual);
  };
}
