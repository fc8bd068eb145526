import type { Peers } from "../messages/peers.js";
import { type Axis, partsOf } from "./block-matrix.js";
import type { Arena } from "./heap.js";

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

export function identity(rows: number): Preconditioner {
  return (_, residual, correction) => correction.set(residual.subarray(0, rows));
}

/** It divides by magnitudes, since MINRES needs a positive preconditioner. */
export function jacobi(arena: Arena, diagonal: Float64Array): Preconditioner {
  const inverse = arena.copy(diagonal);
  for (let i = 0; i < inverse.length; i++) inverse[i] = 1 / (Math.abs(inverse[i]) || 1);
  return (_, residual, correction) => {
    arena.kernels.overRows("multiplyEntries", inverse.length, correction, inverse, residual);
  };
}

/** One preconditioner for each field. */
export function blockDiagonal(
  axes: readonly Axis[],
  blocks: readonly Preconditioner[],
): Preconditioner {
  return async (peers, residual, correction, norm) => {
    const [inputs, outputs] = [partsOf(axes, residual), partsOf(axes, correction)];
    for (const [i, apply] of blocks.entries()) await apply(peers, inputs[i], outputs[i], norm);
  };
}
