import * as z from "zod";
import { InputError } from "../base/errors.js";
import { awaitHint, keys, validate } from "../base/validate.js";
import type { EigenSolverOptions } from "../fem/solving/eigen/options.js";
import type { SolveReport } from "../fem/solving/solver-options.js";
import { EIGEN_KEYS, Eigenproblem } from "../program/eigen.js";
import { checkConditions } from "./dirichlet.js";
import { publicCall } from "./public-call.js";
import { FemFunction } from "./space.js";
import { readerOf, sessionOf, Ufl } from "./ufl.js";
import type { ProblemOptions, Unknown } from "./variational.js";

export interface EigenOptions extends Pick<ProblemOptions, "dirichlet"> {
  /** How many eigenvalues. They are the smallest, unless `near` or `above` is given. */
  readonly count?: number;
  /** Takes those that are nearest to this. */
  readonly near?: number;
  /** Takes the smallest of those that are greater than this. */
  readonly above?: number;
  /** These take the first modes, with `m(u, u) = 1`. By default `count` is their number, or 1. */
  readonly for?: FemFunction | readonly Unknown[];
  readonly solver?: EigenSolverOptions;
}

export interface EigenResult {
  /** Ascending, each as often as it occurs. */
  readonly values: readonly number[];
  /** The relative residual of each one's mode. */
  readonly residuals: readonly number[];
  readonly report: SolveReport;
}

const optionsSchema = keys({
  ...EIGEN_KEYS,
  for: z.unknown().optional(),
  dirichlet: z.array(z.unknown()).optional(),
});

/** Solves `k == m`, which stands for `k(u, v) = λ m(u, v)` with symmetric or Hermitian forms. */
export const eigen = publicCall(async function eigen(
  equation: Ufl,
  options: EigenOptions = {},
): Promise<EigenResult> {
  const { for: given = [], dirichlet, ...rest } = validate(optionsSchema, options, "the options");
  const modes = [given].flat(2);
  if (!modes.every((mode) => mode instanceof FemFunction))
    throw new InputError(`"for" takes Functions${awaitHint(given)}`);
  const session = equation instanceof Ufl && sessionOf([equation, modes]);
  if (!session) throw new InputError("an equation on a mesh is needed, written as ufl`k == m`");
  const all = { ...rest, eigen: equation, for: modes, dirichlet: checkConditions(dirichlet) };
  return session.inTurn(async () => {
    const problem = Eigenproblem.read(readerOf(session), [], all);
    const report = await problem.solve(problem.targets);
    return { values: report.eigen.values, residuals: report.eigen.residuals, report };
  });
});
