import { allReduce, allReduceSum } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { scatterForward } from "../halo.js";
import type { Arena } from "../heap.js";
import { localCount } from "../index-map.js";
import { ownedRows, type SparseMatrix } from "../matrix.js";
import type { Preconditioner } from "../preconditioner.js";
import { type Coarsening, type NodeLayout, smoothedAggregation } from "./aggregation.js";
import { factorize } from "./coarsest.js";
import { cycle, type Descent, type LevelSolver } from "./cycle.js";
import { diagonalScale } from "./diagonal-scale.js";
import { galerkinProduct, type Prolongation } from "./galerkin.js";
import { MOST_DIRECT_DOFS, type Spread } from "./gathering.js";
import { ScaledOperator } from "./operator.js";
import { pack } from "./packed-rows.js";
import { ChebyshevSmoother } from "./smoother.js";

// Smoothed aggregation (Vaněk, Mandel and Brezina, 1996). The near null space is the constants, or
// the rigid motions of a solid.

/** What multigrid needs to know of the space, beside the matrix. */
export interface SpaceHints {
  /** Dofs whose rows and columns are those of the identity, and whose residual is zero. */
  readonly fixed: Uint8Array;
  /** Whether some of the near null space is null. */
  readonly isSingular: boolean;
  /** The nodes of `toLinear`'s columns or, without it, of the matrix itself. */
  readonly nodes: NodeLayout;
  /** For a space of higher degree: builds the interpolation from degree 1. */
  readonly toLinear?: (arena: Arena) => Prolongation;
}

const MOST_LEVELS = 25;

class Indefinite extends Error {}

interface Level {
  readonly depth: number;
  readonly matrix: SparseMatrix;
  /** Holds the matrix and its scale, which the cycle does not need. */
  readonly setUp: Arena;
  readonly scale: Float64Array;
  readonly nodes: NodeLayout;
  readonly spread: Spread;
}

/**
 * Builds the levels from the finest down. Set-up is in double precision, and the cycle in single.
 */
class HierarchyBuilder {
  constructor(
    private readonly peers: Peers,
    private readonly arena: Arena,
    private readonly sign: number,
    private readonly hints: SpaceHints,
  ) {}

  async scaleOf(
    setUp: Arena,
    matrix: SparseMatrix,
    fixed?: Uint8Array,
  ): Promise<{ scale: Float64Array; largest: number }> {
    const found = await diagonalScale(this.peers, setUp, matrix, this.sign, fixed);
    if (!found) throw new Indefinite();
    return found;
  }

  async solverFor(level: Level): Promise<LevelSolver> {
    const { peers, arena, sign, hints } = this;
    const { depth, matrix, scale, spread } = level;
    if (spread.spacing >= peers.size && spread.total * matrix.blockSize <= MOST_DIRECT_DOFS)
      return this.directSolver(level);
    const operator = new ScaledOperator(arena, matrix, scale, sign);
    const spectralRadius = await operator.spectralRadius(peers);
    const meshDepth = hints.toLinear ? 1 : 0;
    const work = arena.child();
    let coarsening: Coarsening | undefined;
    if (depth === 0 && hints.toLinear) {
      const { rows, halo } = hints.toLinear(work);
      const total = await allReduceSum(peers, halo.map.owned);
      coarsening = { rows, halo, nodes: hints.nodes, spread: { total, spacing: 1 } };
    } else if (depth < MOST_LEVELS) {
      coarsening = await smoothedAggregation(peers, work, {
        ...level,
        sign,
        spectralRadius,
        isOnMesh: depth === meshDepth,
      });
    }
    const descent = coarsening && (await this.descend(level, coarsening, work));
    const smoother = new ChebyshevSmoother(operator, spectralRadius);
    return cycle(arena, operator, smoother, descent);
  }

  private async directSolver({ matrix, scale }: Level): Promise<LevelSolver> {
    const solve = factorize(matrix, scale, this.sign, this.hints.isSingular);
    if ((await allReduceSum(this.peers, Number(!solve))) > 0 || !solve) throw new Indefinite();
    const x = this.arena.floats(ownedRows(matrix));
    return (_, b) => {
      solve(b, x);
      return x;
    };
  }

  /**
   * Builds the coarser levels. Frees `work`, and what the fine level no longer needs, before it
   * goes on.
   */
  private async descend(fine: Level, coarsening: Coarsening, work: Arena): Promise<Descent> {
    const { peers, arena } = this;
    const { rows, halo, nodes, spread } = coarsening;
    const setUp = arena.child();
    const matrix = await galerkinProduct(peers, setUp, fine.matrix, coarsening);
    const { scale } = await this.scaleOf(setUp, matrix);

    const columnScale = work.doubles(localCount(halo.map) * rows.width);
    columnScale.set(scale.subarray(0, ownedRows(matrix)));
    await scatterForward(peers, halo, columnScale, rows.width);
    const rowScale = work.copy(fine.scale);
    for (let dof = 0; dof < rowScale.length; dof++)
      if (rowScale[dof] > 0) rowScale[dof] = 1 / rowScale[dof];
    const prolongation = pack(arena, rows, fine.matrix.halo.map.owned, {
      rows: rowScale,
      columns: columnScale,
    });
    work.release();
    fine.setUp.release();
    const solve = await this.solverFor({
      depth: fine.depth + 1,
      matrix,
      setUp,
      scale,
      nodes,
      spread,
    });
    setUp.release();
    return { prolongation, halo, solve };
  }
}

/** Collective. -1 if no dof that is free has a positive diagonal entry, and otherwise 1. */
async function signOf(
  peers: Peers,
  { diagonal }: SparseMatrix,
  fixed: Uint8Array,
): Promise<number> {
  const isPositive = diagonal.some((entry, dof) => entry > 0 && !fixed[dof]);
  return (await allReduce(peers, "max", [isPositive ? 1 : -1]))[0];
}

/**
 * Collective. Smoothed-aggregation multigrid for a symmetric matrix, which lasts as long as `home`.
 * `undefined` if the matrix turns out to be indefinite.
 */
export async function multigrid(
  peers: Peers,
  home: Arena,
  matrix: SparseMatrix,
  hints: SpaceHints,
): Promise<Preconditioner | undefined> {
  const arena = home.child();
  try {
    const builder = new HierarchyBuilder(
      peers,
      arena,
      await signOf(peers, matrix, hints.fixed),
      hints,
    );
    const { scale, largest } = await builder.scaleOf(arena, matrix, hints.fixed);
    const spread = { total: await allReduceSum(peers, matrix.halo.map.owned), spacing: 1 };
    const solve = await builder.solverFor({
      depth: 0,
      matrix,
      setUp: arena.child(),
      scale,
      nodes: hints.nodes,
      spread,
    });
    const b = arena.floats(ownedRows(matrix));
    return async (peers, residual, correction, norm) => {
      const size = norm * largest;
      arena.kernels.overRows("narrow", b.length, b, 1 / size, scale, residual);
      arena.kernels.overRows("widen", b.length, correction, size, scale, await solve(peers, b));
    };
  } catch (error) {
    arena.release();
    if (error instanceof Indefinite) return undefined;
    throw error;
  }
}
