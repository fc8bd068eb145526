import { range } from "../../base/arrays.js";
import { SolveError } from "../../base/errors.js";
import type { Peers } from "../../messages/peers.js";
import type { Table } from "../groups.js";
import type { Arena } from "../heap.js";
import { normOf } from "../norms.js";
import type { Condition } from "./condition.js";
import { ErrorBound, errorTolerance } from "./error-bound.js";
import { brief, type History, type System } from "./inner-solver.js";
import { refine } from "./refinement.js";

/** Factors give these digits at little cost. */
const DIRECT_BACKWARD_ERROR = 1e-14;
/** A residual that stalls above this is no answer at all. */
const LARGEST_STALL = 1e-4;

/** A solution with the stored matrix, and the verdict on it. */
export interface Solution {
  readonly x: Float64Array;
  /** The load that it is for. With a null space, that has been balanced. */
  readonly b: Float64Array;
  /** Whether the method has done all that was asked of it, or all that rounding lets it. */
  readonly hasConverged: boolean;
  /** The norm of `b - A x`, computed afresh, over that of `b`. */
  readonly residual: number;
  /** The error that was aimed at. */
  readonly tolerance: number;
  /** Each part's estimated error, over its scale. Missing if the condition was not found. */
  readonly errors?: Table;
  readonly bound: ErrorBound;
  /** The share of the load that the null space has taken. */
  readonly imbalance: number;
}

interface Assignment {
  readonly load: Float64Array;
  /** A guess at the solution. */
  readonly start?: Float64Array;
  readonly condition: Condition;
  readonly history: History;
}

/**
 * Collective. Solves until the residual's norm, each part's error and each row are within their
 * tolerances, as far as rounding lets them. Throws if that gives no answer. The result lies in `arena`.
 */
export async function solveAccurately(
  peers: Peers,
  arena: Arena,
  system: System,
  { load, start, condition, history }: Assignment,
  { rtol, atol }: { rtol: number; atol: number },
): Promise<Solution> {
  const { parts, isDirect } = system;
  const b = system.nullSpace ? arena.copy(load) : load;
  const initial = await normOf(peers, arena, b);
  if (!Number.isFinite(initial))
    throw new SolveError("the right-hand side holds NaN or infinity; check the form's inputs").as(
      "NOT_FINITE",
    );
  const norm = Math.max(rtol * initial, atol);
  const tolerance = errorTolerance(initial && Math.min(1, norm / initial));
  const [x, residual] = range(2).map(() => arena.reserve(Float64Array, b.length));
  const bound = new ErrorBound(peers, arena, system, condition, b);

  const allow = async (allowed: Float64Array): Promise<void> => {
    await bound.update(x);
    bound.allow(allowed, tolerance, isDirect ? DIRECT_BACKWARD_ERROR : Infinity);
    // A stiff region may be near zero, and its fluxes are still to be as right as those of the softest.
    const softest = arena.copy(
      bound.scales.map((scale, part) => scale * parts.leastRowSizes[part]),
    );
    const terms = [parts.rowSizes, x, parts.all.labels, softest] as const;
    arena.kernels.overRows("allowByRow", b.length, allowed, tolerance, ...terms);
    arena.free(softest);
  };
  const vectors = { b, x, residual, initial, start: initial > norm ? start : undefined };
  const found = await refine(peers, system, vectors, { norm, allow }, history);
  if (!(found.openNorm <= Math.max(2 * norm, LARGEST_STALL * initial) && found.norm < Infinity))
    throw history.failure(
      `did not converge: the relative residual stalled at ${brief(found.norm / initial)}`,
    );
  // A load within `atol` is answered with zero.
  const errors =
    initial <= norm
      ? parts.all.tabulate(() => Math.sign(initial))
      : await bound.errorsOf(residual, Number.EPSILON);
  return {
    ...{ x, b, tolerance, errors, bound, imbalance: found.imbalance },
    hasConverged: found.isMet && errors !== undefined,
    residual: initial && found.norm / initial,
  };
}
