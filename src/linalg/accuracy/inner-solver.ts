import { SolveError } from "../../base/errors.js";
import { floorLog2 } from "../../base/math.js";
import type { Peers } from "../../messages/peers.js";
import type { Arena } from "../heap.js";
import { type KrylovMethod, KrylovSpace, type Monitor } from "../krylov/iteration.js";
import type { NullSpace } from "../null-space.js";
import type { LinearOperator } from "../operator.js";
import type { Preconditioner } from "../preconditioner.js";
import type { Parts } from "./parts.js";

/** A matrix, and one way to solve with it. */
export interface System {
  readonly arena: Arena;
  readonly operator: LinearOperator;
  readonly parts: Parts;
  readonly nullSpace?: NullSpace;
  readonly method: KrylovMethod;
  readonly preconditioner: Preconditioner;
  /** Whether the preconditioner is the inverse. */
  readonly isDirect: boolean;
  /** How many iterations the solves that serve the error's estimate may take. */
  readonly patience: number;
}

/** A residual that moves from stiff rows to soft ones grows by their contrast, in a weighted norm. */
const DIVERGED = { plain: 1e10, weighted: 1e30 };
const SINGULAR_HINT = "The matrix may be singular: is a Dirichlet condition missing?";

export const brief = (value: number): string => value.toExponential(1);

/** The iterations of one solve, over all its rounds. */
export class History {
  /** The norm of the residual over the load's, at the start and after each iteration. */
  readonly residuals = [1];

  constructor(private readonly maxIterations: number) {}

  get iterations(): number {
    return this.residuals.length - 1;
  }

  get isSpent(): boolean {
    return this.iterations >= this.maxIterations;
  }

  failure(reason: string, hint = SINGULAR_HINT): SolveError {
    return new SolveError(`the solver ${reason}. ${hint}`).after(this.residuals);
  }

  /** For a round that is to reduce the norm `initial` by the factor `reduction`. */
  monitor(initial: number, { reduction, units }: Round): Monitor {
    const { residuals } = this;
    const before = residuals[residuals.length - 1];
    return (norm) => {
      const share = norm / initial;
      residuals.push(before * share);
      if (share <= reduction) return true;
      const at = `iteration ${this.iterations}`;
      if (!(share <= DIVERGED[units ? "weighted" : "plain"]))
        throw this.failure(`${Number.isNaN(share) ? "met NaN" : "diverged"} at ${at}`);
      if (!this.isSpent) return false;
      throw this.failure(
        `did not converge by ${at}: the relative residual is ${brief(before * share)}, not ${brief(before * reduction)}`,
        share < 1 ? 'Raise "maxIterations" if it was still falling.' : SINGULAR_HINT,
      );
    };
  }
}

/** One run of the method. */
export interface Round {
  readonly history: History;
  readonly reduction: number;
  /** The residual's rows are measured against these. Default: all alike. */
  readonly units?: Float64Array;
}

/** CG diverges once its residual is down to the part along a null vector. That goes after each such fall. */
const PURGE = 1e-6;
/** Keeps squares of weighted residuals finite. */
const HEAVIEST = 1e100;

/**
 * Collective. Adds an approximation of `A⁻¹ b` to `x`. Each piece's load is first scaled by a power of
 * two to order one, so that the user's units change neither the bits nor which piece gets attention.
 */
export function addApproximation(
  peers: Peers,
  { arena, operator, parts, method, preconditioner, nullSpace }: System,
  { b, x }: { b: Float64Array; x: Float64Array },
  round: Round,
): Promise<void> {
  const { history, units } = round;
  const { all, pieces } = parts;
  return arena.temporarily(async (scratch) => {
    const loads = await all.largest(peers, b);
    const sizes = parts
      .byPiece(loads)
      .map((load) => 2 ** (load && Math.max(-1000, floorLog2(load))));
    const inverses = sizes.map((size) => 1 / size);
    const weights = units && scratch.reserve(Float64Array, operator.rows);
    if (units && weights) {
      pieces.scale(weights, inverses, units);
      arena.kernels.overRows("invertPositive", weights.length, weights, HEAVIEST);
    }
    // A preconditioner may couple what the matrix does not, and would leave noise for exact zeros.
    const reached = parts.reachedBy(loads);
    const leaks = reached.some((flag, part) => !flag && parts.leastRowSizes[part] > 0);
    let purgeBelow: number | undefined;
    const confined: Preconditioner = async (_, residual, correction, norm) => {
      if (norm < (purgeBelow ??= PURGE * norm)) {
        purgeBelow = PURGE * norm;
        await nullSpace?.purge(peers, residual);
      }
      await preconditioner(peers, residual, correction, norm);
      if (leaks) all.scale(correction, reached, correction);
    };

    const space = new KrylovSpace(peers, scratch, operator, confined, weights);
    const [residual, correction] = [space.vector(), space.vector()];
    pieces.scale(residual, inverses, b);
    const norm = await space.norm(residual);
    if (norm === 0) return;
    await method(space, residual, norm, correction, history.monitor(norm, round));
    pieces.subtract(
      x,
      sizes.map((size) => -size),
      correction,
    );
  });
}
