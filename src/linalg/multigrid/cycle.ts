import type { Peers } from "../../messages/peers.js";
import { scatterReverse, type Halo, scatterForward } from "../halo.js";
import type { Arena } from "../heap.js";
import { localCount } from "../index-map.js";
import type { Preconditioner } from "../preconditioner.js";
import type { Prolongation } from "./galerkin.js";
import { multiplyPacked, pack, type PackedRows, transposePacked } from "./packed-rows.js";
import type { Smoother } from "./smoother.js";

/**
 * Collective. Approximates the solution of a level's scaled system. The result lasts until the next
 * call.
 */
export type LevelSolver = (peers: Peers, b: Float32Array) => Promise<Float32Array> | Float32Array;

/** The way to the next coarser level and back. */
export interface Descent {
  readonly prolongation: PackedRows;
  /** Of the prolongation's columns. */
  readonly halo: Halo;
  readonly solve: LevelSolver;
}

/** A V-cycle: smooths, corrects from the coarser level if there is one, and smooths again. */
export function cycle(arena: Arena, smoother: Smoother, descent: Descent | undefined): LevelSolver {
  const correct = descent && coarseCorrection(arena, smoother, descent);
  return async (peers, b) => {
    await smoother.presmooth(peers, b);
    await correct?.(peers, b);
    await smoother.postsmooth(peers, b);
    return smoother.x;
  };
}

function coarseCorrection(
  arena: Arena,
  smoother: Smoother,
  { prolongation, halo, solve }: Descent,
): (peers: Peers, b: Float32Array) => Promise<void> {
  const { copies } = smoother;
  const width = prolongation.width * copies;
  const restriction = transposePacked(arena, prolongation, localCount(halo.map));
  const coarse = arena.floats(localCount(halo.map) * width);
  return async (peers, b) => {
    const { x, spare } = smoother;
    await smoother.residual(peers, b);
    multiplyPacked(arena, restriction, [spare, coarse], copies);
    await scatterReverse(peers, halo, "add", coarse, width);
    coarse.set((await solve(peers, coarse)).subarray(0, halo.map.owned * width));
    await scatterForward(peers, halo, coarse, width);
    multiplyPacked(arena, prolongation, [coarse, spare], copies, (from, to) =>
      arena.kernels.call("blendFloats", from, to, x, 1, 1, spare, 0, spare, spare),
    );
  };
}

/** Collective. A prolongation between two scaled levels. The scales are those of their owned dofs. */
export async function scaleProlongation(
  peers: Peers,
  [arena, scratch]: readonly [arena: Arena, scratch: Arena],
  { rows, halo }: Prolongation,
  fineScale: Float64Array,
  coarseScale: Float64Array,
): Promise<PackedRows> {
  const columns = scratch.doubles(localCount(halo.map) * rows.width);
  columns.set(coarseScale);
  await scatterForward(peers, halo, columns, rows.width);
  const inverses = scratch.doubles(fineScale.length).fill(1);
  scratch.kernels.overRows("divideEntries", inverses.length, inverses, inverses, fineScale);
  return pack(arena, rows, fineScale.length / rows.height, { rows: inverses, columns });
}

/** A solver of a scaled system in single precision. `largest` is that of all partitions' scales. */
export interface ScaledSolver {
  readonly solve: LevelSolver;
  /** For each owned dof. */
  readonly scale: Float64Array;
  readonly largest: number;
}

/** The same for vectors in double precision, and in the matrix's own units. */
export function unscaled(
  arena: Arena,
  { solve, scale, largest }: ScaledSolver,
  sign = 1,
): Preconditioner {
  const b = arena.floats(scale.length);
  return async (peers, residual, correction, norm) => {
    const size = norm * largest || 1;
    arena.kernels.overRows("narrow", b.length, b, sign / size, scale, residual);
    arena.kernels.overRows("widen", b.length, correction, size, scale, await solve(peers, b));
  };
}
