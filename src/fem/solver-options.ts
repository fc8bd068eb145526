export const METHODS = ["cg", "gmres"] as const;
export const PRECONDITIONERS = ["none", "jacobi", "amg"] as const;

export interface SolverOptions {
  /** Default: `cg` if the matrix is symmetric, and `gmres` if not. */
  readonly method?: (typeof METHODS)[number];
  /** Default: `amg` if the matrix is symmetric and definite, and `jacobi` if not. */
  readonly preconditioner?: (typeof PRECONDITIONERS)[number];
  /** On the unpreconditioned residual, relative to the right-hand side. Default: 1e-10. */
  readonly rtol?: number;
  /** In the units of the right-hand side. Default: 0. */
  readonly atol?: number;
  /** Default: 10,000. */
  readonly maxIterations?: number;
}

export const DEFAULT_TOLERANCES = { rtol: 1e-10, atol: 0, maxIterations: 10_000 } as const;

export interface SolveReport {
  readonly method: string;
  readonly preconditioner: string;
  readonly iterations: number;
  /** The norm of the true residual over that of the right-hand side. */
  readonly residual: number;
  /** The number of dofs, fixed ones included. */
  readonly unknowns: number;
  /** The number of entries that the matrix stores. */
  readonly nonzeros: number;
}
