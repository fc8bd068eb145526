import { MAX_DIRECT_UNKNOWNS } from "../../linalg/direct/lu.js";
import type { Facts } from "./diagnosis.js";
import { type Method, METHODS } from "./methods.js";
import { type PreconditionerName, PRECONDITIONERS } from "./preconditioners/index.js";
import { unsuitable } from "./preconditioners/preconditioner.js";
import type { LinearOptions } from "./solver-options.js";

/** Multigrid that has not converged by now does not suit the matrix. */
const PATIENT_ITERATIONS = 500;
/** Above this, about a minute, an iterative method is tried before the factorisation. */
const CHEAP_FLOPS = 3e11;
const MOST_REFINEMENTS = 30;

export interface Attempt {
  readonly method: Method;
  readonly preconditioner: PreconditionerName;
  readonly mostFlops?: number;
  readonly maxIterations?: number;
}

/** Tells an attempt from all others. */
export const keyOf = ({ method, preconditioner, maxIterations }: Attempt): string =>
  [method, preconditioner, maxIterations].join();

/** The first of these whose preconditioner suits the operator is made. */
export type Alternatives = readonly Attempt[];

export type Wishes = Pick<LinearOptions, "method" | "preconditioner"> & {
  /** Whether the preconditioner has a matrix of its own. */
  readonly hasApproximation: boolean;
  /** The keys of the attempts that have failed on this form before. */
  readonly avoid?: readonly string[];
};

const direct = (method: Method = "lu"): Attempt => ({
  method,
  preconditioner: "none",
  maxIterations: MOST_REFINEMENTS,
});

function iterative({ isSymmetric, fieldCount }: Facts, wishes: Wishes): Alternatives {
  const attempt = (preconditioner: PreconditionerName, mayBeDefinite: boolean): Attempt => {
    const symmetric = mayBeDefinite && fieldCount === 1 ? "cg" : "minres";
    const fitting =
      isSymmetric && PRECONDITIONERS[preconditioner].isSymmetric ? symmetric : "gmres";
    return { method: wishes.method ?? fitting, preconditioner };
  };
  if (wishes.preconditioner) return [attempt(wishes.preconditioner, true)];
  // A matrix that multigrid does not suit is likely to be indefinite.
  return [attempt("amg", true), attempt("jacobi", false)];
}

/** Throws if the wishes contradict each other, whatever the matrix. */
export function checkWishes({ method, preconditioner = "none", hasApproximation }: Wishes): void {
  const factors = method && METHODS[method].factors;
  if (factors && (hasApproximation || !["none", factors].includes(preconditioner)))
    throw unsuitable(`the method "${method}" takes no preconditioner; remove it, or use "gmres"`);
}

/** What to try, in order. Whatever the user has chosen is the only attempt. */
export function chooseSolver(facts: Facts, wishes: Wishes): Alternatives[] {
  const { method } = wishes;
  if (method && METHODS[method].factors) return [[direct(method)]];
  if (method && METHODS[method].needsSymmetry && !facts.isSymmetric)
    throw unsuitable(
      `the matrix is not symmetric, and "${method}" needs it to be; use "gmres" or "lu"`,
    );
  if (method ?? wishes.preconditioner ?? wishes.hasApproximation) return [iterative(facts, wishes)];

  const attempts: Alternatives[] = [];
  if (facts.isMatrixFree) attempts.push([{ method: "cg", preconditioner: "pmg" }]);
  if (facts.unknowns <= MAX_DIRECT_UNKNOWNS && facts.isSymmetric && facts.fieldCount === 1)
    attempts.push([{ method: "cg", preconditioner: "amg", maxIterations: PATIENT_ITERATIONS }]);
  attempts.push([{ ...direct(), mostFlops: CHEAP_FLOPS }], iterative(facts, wishes), [direct()]);
  if (!facts.isSymmetric && facts.hasPointDofs)
    attempts.push([{ method: "gmres", preconditioner: "jacobi" }]);
  const hasFailed = (alternatives: Alternatives): number =>
    Number(alternatives.some((attempt) => wishes.avoid?.includes(keyOf(attempt))));
  return attempts.sort((a, b) => hasFailed(a) - hasFailed(b));
}
