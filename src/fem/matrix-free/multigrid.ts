import { range } from "../../base/arrays.js";
import { ownedDofs } from "../../linalg/block-matrix.js";
import type { Arena } from "../../linalg/heap.js";
import type { LevelSolver } from "../../linalg/multigrid/cycle.js";
import { largestMagnitude, normOf } from "../../linalg/norms.js";
import type { Preconditioner } from "../../linalg/preconditioner.js";
import { spectralRadius } from "../../linalg/spectral-radius.js";
import { allReduce } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { dofCount } from "../dofs/field.js";
import { type Packs, spreadToCells, sumFromCells } from "./cell-loop.js";
import { sumDiagonal } from "./diagonal.js";
import { Level } from "./level.js";
import type { HeldSpace, MatrixFreeOperator } from "./operator.js";
import type { Patch } from "./patches.js";
import { transferBetween } from "./transfer.js";

// Multigrid in the degree (Rønquist and Patera, 1987), smoothed with Chebyshev polynomials of the fourth
// kind (Lottes, 2023). Every degree uses the finest one's factors, so each is a Galerkin product.

/** The estimate of the largest eigenvalue is from below. */
const SAFETY = 1.1;
const [FINEST_STEPS, COARSER_STEPS] = [3, 2];
/** A diagonal entry of the wrong sign that is this share of the largest is no rounding error. */
const CLEARLY_NEGATIVE = 1e-9;

/** For each step, the weights of the previous iterate, the present one and its residual. */
function smoothingWeights(steps: number, radius: number): number[][] {
  return range(steps).map((k) => {
    const momentum = k && (2 * k - 1) / (2 * k + 3);
    return [-momentum, 1 + momentum, (8 * k + 4) / (2 * k + 3) / (SAFETY * radius)];
  });
}

/** The largest entry of each sign, among the free dofs. */
function extremesOf(diagonal: Float64Array, { fixed }: HeldSpace): number[] {
  let positive = 0;
  let negative = 0;
  for (let dof = 0; dof < diagonal.length; dof++) {
    if (fixed[dof]) continue;
    if (diagonal[dof] > positive) positive = diagonal[dof];
    if (-diagonal[dof] > negative) negative = -diagonal[dof];
  }
  return [positive, negative];
}

/** `sqrt(unit / diagonal)`, or 0 for a dof that is fixed or has no stiffness. */
function scaleOf(
  arena: Arena,
  diagonal: Float64Array,
  space: HeldSpace,
  unit: number,
): Float64Array {
  const scale = arena.doubles(ownedDofs(space));
  for (let dof = 0; dof < scale.length; dof++)
    if (!space.fixed[dof] && diagonal[dof] / unit > 0) scale[dof] = Math.sqrt(unit / diagonal[dof]);
  return scale;
}

function inSingle(arena: Arena, { cells, factors: pairs }: Patch, unit: number): Packs {
  const factors = arena.reserve(Float32Array, pairs.length);
  const entries = pairs.length / cells.length;
  arena.kernels.overRows("narrowPacks", cells.length / 4, factors, 1 / unit, pairs, entries);
  return { cells, factors };
}

/** Collective. Turns a residual on the owned dofs into a correction, in place. Neither is scaled. */
type Correction = (peers: Peers, values: Float32Array) => Promise<void>;

function linearCorrection(
  arena: Arena,
  space: HeldSpace,
  unit: number,
  solve: Preconditioner,
): Correction {
  const size = ownedDofs(space);
  const [isFree, b, x] = range(3).map(() => arena.doubles(dofCount(space)).subarray(0, size));
  for (let dof = 0; dof < size; dof++) isFree[dof] = 1 - space.fixed[dof];
  return async (peers, values) => {
    arena.kernels.overRows("widen", size, b, 1, isFree, values);
    await solve(peers, b, x, (await normOf(peers, arena, b)) || 1);
    arena.kernels.overRows("narrow", size, values, Math.abs(unit), isFree, x);
  };
}

function levelCorrection(level: Level, solve: LevelSolver): Correction {
  return async (peers, values) => {
    level.weigh(values, level.scale, values);
    level.weigh(values, level.scale, await solve(peers, values));
  };
}

/** A V-cycle from one level down. */
function cycleOn(
  arena: Arena,
  level: Level,
  weights: readonly number[][],
  below: { space: HeldSpace; cellCount: number; correct: Correction },
): LevelSolver {
  const { prolong, restrict } = transferBetween(arena, below.cellCount, level.space, below.space);
  const coarse = arena.floats(dofCount(below.space));
  const { input: work, root } = level;
  let [x, spare] = [level.vector(), level.vector()];
  const smooth = async (peers: Peers, b: Float32Array, first: number): Promise<void> => {
    for (const step of weights.slice(first)) {
      await level.relax(peers, spare, step, x, b);
      [x, spare] = [spare, x];
    }
  };
  return async (peers, b) => {
    for (const vector of [x, spare, coarse]) level.clear(vector);
    level.combine(x, 0, weights[0][2], b);
    await smooth(peers, b, 1);
    await level.relax(peers, spare, [0, 0, 1], x, b);
    level.weigh(spare, root, spare);
    restrict(spare, coarse);
    await sumFromCells(peers, below.space, coarse);
    await below.correct(peers, coarse);
    await spreadToCells(peers, below.space, coarse);
    level.clear(work);
    prolong(coarse, work);
    level.weigh(work, root, work);
    level.combine(x, 1, 1, work);
    await smooth(peers, b, 0);
    return x;
  };
}

/**
 * Collective. `solveLinear` is a preconditioner for the matrix of degree 1. `undefined` if the diagonal
 * shows that the operator is not definite.
 */
export async function multigridInDegree(
  peers: Peers,
  arena: Arena,
  { patches, ladder: { spaces }, diagonal }: MatrixFreeOperator,
  { cellCount, solveLinear }: { cellCount: number; solveLinear: Preconditioner },
): Promise<Preconditioner | undefined> {
  const [positive, negative] = await allReduce(peers, "max", extremesOf(diagonal, spaces[0]));
  if (positive > 0 && negative > CLEARLY_NEGATIVE * positive) return undefined;
  // In this unit, the factors fit single precision and the form is positive.
  const unit = positive || -negative || 1;
  const packs = patches.map((patch) => inSingle(arena, patch, unit));
  const solverAt = async (depth: number, scale: Float64Array): Promise<[Level, LevelSolver]> => {
    const [level, space] = [
      new Level(arena, spaces[depth], patches, packs, scale),
      spaces[depth + 1],
    ];
    const correct =
      depth + 2 === spaces.length
        ? linearCorrection(arena, space, unit, solveLinear)
        : await arena.temporarily(async (scratch) => {
            const next = await sumDiagonal(peers, scratch, space, patches);
            return levelCorrection(
              ...(await solverAt(depth + 1, scaleOf(scratch, next, space, unit))),
            );
          });
    const weights = smoothingWeights(
      depth === 0 ? FINEST_STEPS : COARSER_STEPS,
      await spectralRadius(peers, arena, level),
    );
    return [level, cycleOn(arena, level, weights, { space, cellCount, correct })];
  };
  const scale = scaleOf(arena, diagonal, spaces[0], unit);
  const [level, solve] = await solverAt(0, scale);
  const largest = (await largestMagnitude(peers, arena, scale)) || 1;
  const b = level.vector();
  return async (peers, residual, correction, norm) => {
    const size = norm * largest;
    arena.kernels.overRows("narrow", level.size, b, 1 / size, scale, residual);
    const x = await solve(peers, b);
    arena.kernels.overRows("widen", level.size, correction, size / Math.abs(unit), scale, x);
  };
}
