import type { FactorFigures } from "../../linalg/direct/lu.js";
import type { Attempt } from "./choice.js";
import { setUpIterations } from "./costs.js";
import type { Facts } from "./diagnosis.js";
import { METHODS } from "./methods.js";

// The preconditioner of one matrix may serve the next ones of its form, across time steps and Newton
// steps. The program decides when to renew it, in `program/anchors.ts`.

/** What a solve tells of the preconditioner that it has built. */
export interface Reusable {
  readonly attempt: Attempt;
  /** Of its matrix. */
  readonly fingerprint: string;
  /** What building it costs, in iterations. */
  readonly setUp: number;
}

/** What a later solve is told of it. */
export interface Earlier extends Reusable {
  /** Names the values that it was built from. */
  readonly label: number;
  readonly maxIterations: number;
}

/** A preconditioner that is cheaper than this is built anew each time. */
const LEAST_SET_UP = 3;

export function reusableOf(
  attempt: Attempt,
  facts: Facts,
  factors?: FactorFigures,
): Reusable | undefined {
  const setUp = setUpIterations(facts, attempt, factors);
  return setUp < LEAST_SET_UP ? undefined : { attempt, setUp, fingerprint: facts.fingerprint };
}

/** The attempt with a kept preconditioner. Factors are exact no more, and go into GMRES. */
export function attemptAgain({ attempt, maxIterations }: Earlier, isSymmetric: boolean): Attempt {
  const { factors, needsSymmetry } = METHODS[attempt.method];
  return {
    ...attempt,
    method: factors || (needsSymmetry && !isSymmetric) ? "gmres" : attempt.method,
    preconditioner: factors ?? attempt.preconditioner,
    maxIterations,
    isReused: true,
    reason: "the preconditioner of an earlier matrix of the form still serves",
  };
}
