import type { Method } from "./methods.js";
import type { OwnName, PreconditionerName } from "./preconditioners/index.js";

export interface NewtonOptions {
  /** On the next correction of each component on each piece, relative to its size. Default: 1e-9. */
  readonly rtol?: number;
  /** On the residual, in its own units. Default: 0. */
  readonly atol?: number;
  /** Without it, every step is as long as leaves the residual finite. Default: true. */
  readonly lineSearch?: boolean;
  /** Default: 50. */
  readonly maxIterations?: number;
}

/** A solver that serves as a preconditioner, of the whole system or of one field. `Own` stands for a protocol. */
export interface InnerSolver<Own = OwnName> {
  /** Without one, the preconditioner is applied once. */
  readonly method?: Method;
  /** Default: one that suits the matrix. */
  readonly preconditioner?: PreconditionerChoice<Own>;
  readonly fields?: readonly PreconditionerChoice<Own>[];
  /** Default: 0.01. */
  readonly rtol?: number;
  /** After this many, it ends with what it has. Default: 20. */
  readonly maxIterations?: number;
}

export type PreconditionerChoice<Own = OwnName> = PreconditionerName | Own | InnerSolver<Own>;

export interface LinearOptions<Own = OwnName> {
  /** Default: one that works for the matrix. */
  readonly method?: Method;
  /** Default: one that suits the matrix. */
  readonly preconditioner?: PreconditionerChoice<Own>;
  /** For `fieldsplit` and `schur`: what solves each field. `{}` leaves one to the default. */
  readonly fields?: readonly PreconditionerChoice<Own>[];
  /** Whether to apply the form without storing its matrix, where that can be done. Default: where it is faster. */
  readonly matrixFree?: boolean;
  /**
   * Whether a solve may start from the unknown's value, keep the preconditioner of an earlier matrix, and
   * factorise a matrix that it has often seen. Default: true, unless `maxIterations` is set.
   */
  readonly reuse?: boolean;
  /**
   * On the unpreconditioned residual, relative to the right-hand side. The estimated error is held to
   * three quarters of these digits. Default: 1e-10.
   */
  readonly rtol?: number;
  /** In the units of the right-hand side. Default: 0. */
  readonly atol?: number;
  /** Default: 10,000. */
  readonly maxIterations?: number;
}

/** A limit on the iterations means the same in every solve only if each is on its own. */
export const mayReuse = ({ reuse, maxIterations }: LinearOptions): boolean =>
  reuse ?? maxIterations === undefined;

export const DEFAULT_TOLERANCES = { rtol: 1e-10, atol: 0, maxIterations: 10_000 } as const;
export const INNER_TOLERANCES = { rtol: 1e-2, maxIterations: 20 } as const;
export const NEWTON_TOLERANCES = { rtol: 1e-9, atol: 0, maxIterations: 50 } as const;

/** One method that a solve has tried. */
export interface AttemptReport {
  readonly method: string;
  readonly preconditioner: string;
  readonly iterations: number;
  /** One that is unsuitable was never run, because its preconditioner could not be built. */
  readonly outcome: "converged" | "failed" | "unsuitable";
  readonly reason?: string;
  /** Is set if the preconditioner was that of an earlier matrix. */
  readonly isReused?: boolean;
}

export interface SolveReport {
  readonly method: string;
  readonly preconditioner: string;
  /** Why that method and that preconditioner were chosen. */
  readonly reason: string;
  /** Of the linear solver, over all Newton steps if there are any. */
  readonly iterations: number;
  /** The norm of the true residual over that of the right-hand side, or of Newton's first. */
  readonly residual: number;
  /**
   * An estimate from above of the error of solving, at the worst dof, over the size of its component on
   * its piece of the mesh. It is 1 if no digit is sure.
   */
  readonly error: number;
  /** In the order in which they were made. Those of Newton's steps are added up by their kind. */
  readonly attempts: readonly AttemptReport[];
  /** The number of dofs, fixed ones included. A complex one counts once. */
  readonly unknowns: number;
  /** The number of entries that the matrix stores. */
  readonly nonzeros: number;
  /** If the matrix was factorised: how, and the entries and flops of all partitions. */
  readonly factors?: {
    readonly kind: "cholesky" | "ldlt" | "lu";
    readonly entries: number;
    readonly flops: number;
  };
  /** For `k == m`, of which `residual` is the worst mode's, and `error` that of an eigenvalue over its size. */
  readonly eigen?: {
    /** Ascending. */
    readonly values: readonly number[];
    readonly residuals: readonly number[];
    /** What shows that no mode is missed. */
    readonly check: "inertia" | "guard vectors";
  };
  /** For `F == 0`: the norm of the residual at the start and after each step, and the steps' lengths. */
  readonly newton?: {
    readonly iterations: number;
    readonly residuals: readonly number[];
    readonly stepLengths: readonly number[];
    /** The steps that were tried beside those, on a path that was given up. */
    readonly discarded: number;
  };
  /** With `bounds`: the steps of the active set method, over all of Newton's, and the dofs that end on a bound. */
  readonly bounds?: {
    readonly iterations: number;
    readonly active: number;
    /** Of those, how many lie on each. */
    readonly lower: number;
    readonly upper: number;
  };
}
