import { hasCode, type SolveError } from "../../base/errors.js";
import type { Condition } from "../../linalg/accuracy/condition.js";
import { type Defect, DefectCorrection } from "../../linalg/accuracy/defect-correction.js";
import { brief, History, type System } from "../../linalg/accuracy/inner-solver.js";
import { type Solution, solveAccurately } from "../../linalg/accuracy/solve.js";
import { largestEntry } from "../../linalg/groups.js";
import type { Arena } from "../../linalg/heap.js";
import type { Peers } from "../../messages/peers.js";
import type { Wishes } from "./choice.js";
import { DOUBTFUL } from "./doubts.js";
import type { Earlier } from "./reuse.js";
import { DEFAULT_TOLERANCES, type LinearOptions } from "./solver-options.js";

export interface LinearRequest extends LinearOptions, Pick<Wishes, "avoid" | "spent"> {
  /** A preconditioner that is tried before a new one is built. */
  readonly earlier?: Earlier;
  /**
   * For a step that a later one corrects: the `rtol` that is enough with that preconditioner. The matrix is
   * then taken to be like the earlier one, and the error is not estimated.
   */
  readonly roughRtol?: number;
  /** Digits that rounding has taken are won back only if the error is above this. */
  readonly enough?: number;
}

/** All that one attempt works with. */
export interface Trial {
  readonly system: System;
  readonly condition: Condition;
  readonly load: Float64Array;
  readonly start?: Float64Array;
  /** Is called only if the digits must be won back. Nothing, if there is no form to do that with. */
  readonly defect: () => Defect | undefined;
}

/** What one attempt has found. */
export interface Finding {
  readonly iterations: number;
  /** The norm of the residual over the load's, at the start and after each iteration. */
  readonly residuals: readonly number[];
  /** Why it has not converged. It may still have an answer. */
  readonly failure?: SolveError;
  readonly answer?: Solution & {
    readonly error: number;
    readonly isDoubtful: boolean;
    /** Whether rounding leaves the stored matrix too few digits to go by its residual alone. */
    readonly isFrail: boolean;
  };
}

/** Collective. The answer lies in `arena`. */
export async function runAttempt(
  peers: Peers,
  arena: Arena,
  trial: Trial,
  request: LinearRequest,
): Promise<Finding> {
  const { system } = trial;
  const { rtol = DEFAULT_TOLERANCES.rtol, atol = DEFAULT_TOLERANCES.atol, enough = 0 } = request;
  const history = new History(request.maxIterations ?? system.patience);
  const { residuals } = history;
  let solution: Solution;
  try {
    solution = await solveAccurately(peers, arena, system, { ...trial, history }, { rtol, atol });
  } catch (error) {
    if (!hasCode(error, "NOT_CONVERGED")) throw error;
    return { iterations: history.iterations, residuals, failure: error as SolveError };
  }

  let { errors, hasConverged } = solution;
  let { iterations } = history;
  const worst = async (): Promise<number> => (errors ? largestEntry(peers, errors) : Infinity);
  const [bound, tolerance] = [await worst(), Math.max(solution.tolerance, enough)];
  const defect = hasConverged && bound > 2 * tolerance ? trial.defect() : undefined;
  if (defect) {
    const correction = new DefectCorrection(peers, arena, system, solution, defect);
    errors = await correction.correct(bound, tolerance);
    iterations += correction.iterations;
    hasConverged = !correction.hasFailed || (await worst()) <= 2 * tolerance;
  }

  const found = defect ? await worst() : bound;
  const error = found < 1 ? found : 1;
  const answer = {
    ...solution,
    errors,
    hasConverged,
    error,
    isFrail: bound > Math.max(DOUBTFUL, 2 * solution.tolerance),
    isDoubtful: error > Math.max(DOUBTFUL, 2 * tolerance),
  };
  const failure = hasConverged
    ? undefined
    : history.failure(`reached a small residual, but its error may be ${brief(error)}`);
  return { iterations, residuals, failure, answer };
}
