import type { PreconditionerChoice } from "../solver-options.js";

export const EIGEN_METHODS = ["krylov-schur", "lobpcg"] as const;

export type EigenMethod = (typeof EIGEN_METHODS)[number];

export interface EigenSolverOptions {
  /** Default: the one that is forecast to be faster. */
  readonly method?: EigenMethod;
  /** For `lobpcg`. Default: `amg`. */
  readonly preconditioner?: PreconditionerChoice<never>;
  /** On each mode's relative residual. Default: 1e-8. */
  readonly rtol?: number;
  /** Each works on a block of vectors. Default: 1,000 for `lobpcg`, and 2,000 and 10 a mode for `krylov-schur`. */
  readonly maxIterations?: number;
}

/** Which eigenvalues are wanted. By default they are the smallest. */
export interface Wanted {
  readonly count: number;
  readonly near?: number;
  readonly above?: number;
}

export interface EigenRequest extends Wanted, EigenSolverOptions {}

/** The projected problems grow as the cube of the count. */
export const MOST_MODES = 1000;
export const EIGEN_RTOL = 1e-8;

export const mostIterations = (method: EigenMethod, count: number): number =>
  method === "lobpcg" ? 1000 : 2000 + 10 * count;
