import type { Peers } from "../messages/peers.js";
import { addBlockProduct, type Axis, type BlockMatrix, partsOf } from "./block-matrix.js";
import type { Arena } from "./heap.js";
import { largestMagnitude } from "./norms.js";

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

/** A preconditioner that may be the sum of others, which serve different modes. */
export type Additive = Preconditioner & { readonly summands?: readonly Preconditioner[] };

export function sumOfTwo(
  arena: Arena,
  a: Preconditioner,
  b: Preconditioner,
  rows: number,
): Additive {
  const more = arena.doubles(rows);
  const sum: Preconditioner = async (peers, residual, correction, norm) => {
    await a(peers, residual, correction, norm);
    await b(peers, residual, more, norm);
    arena.kernels.overRows("combine", rows, correction, 1, correction, 1, more);
  };
  return Object.assign(sum, { summands: [a, b] });
}

export function timesSign(
  { kernels }: Arena,
  solve: Preconditioner,
  sign: number,
  rows: number,
): Preconditioner {
  if (sign > 0) return solve;
  return async (peers, residual, correction, norm) => {
    await solve(peers, residual, correction, norm);
    kernels.overRows("combine", rows, correction, sign, correction, 0, correction);
  };
}

/** One field after another, each for the residual that those before it leave. */
export function blockTriangular(
  arena: Arena,
  matrix: BlockMatrix,
  stages: readonly { field: number; solve: Preconditioner; sign: number }[],
): Preconditioner {
  return (peers, residual, correction) =>
    arena.temporarily(async (scratch) => {
      const [inputs, outputs] = [residual, correction].map((flat) => partsOf(matrix.rows, flat));
      const done = new Set<number>();
      for (const { field, solve, sign } of stages) {
        const [load, given] = [scratch.reserve(Float64Array, inputs[field].length), inputs[field]];
        arena.kernels.overRows("combine", load.length, load, sign, given, 0, given);
        for (const block of matrix.blocks) {
          if (block.row === field && done.has(block.column))
            await addBlockProduct(
              peers,
              scratch,
              matrix,
              block,
              [outputs[block.column], load],
              -sign,
            );
        }
        // Each field has units of its own.
        await solve(
          peers,
          load,
          outputs[field],
          (await largestMagnitude(peers, scratch, load)) || 1,
        );
        done.add(field);
      }
    });
}
