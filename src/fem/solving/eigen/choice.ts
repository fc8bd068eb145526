import { blockSizeFor } from "../../../linalg/eigen/lobpcg.js";
import { NAMED } from "../choice.js";
import { factorCosts } from "../costs.js";
import type { Facts } from "../diagnosis.js";
import { unsuitable } from "../preconditioners/preconditioner.js";
import { type EigenMethod, type EigenRequest, mostIterations } from "./options.js";

// The choice of an eigensolver is a pure function of facts that all partitions share.

export interface EigenAttempt {
  readonly method: EigenMethod;
  readonly reason: string;
  readonly maxIterations: number;
  readonly mostFlops?: number;
  /** It is given up early unless the residual is `below` this `after` so many iterations. */
  readonly trial?: typeof TRIAL;
}

export interface EigenFacts extends Facts {
  /** Whether k may be definite or semidefinite, and m is not negative. */
  readonly isElliptic: boolean;
}

/** Thin bodies, on which multigrid is slow, have far smaller factors than the forecast says. */
const TRIAL = { after: 20, below: 1e-2 };

// Work is counted in the flops of a factorisation that take as long.
/** The search itself and the count of the inertia. */
const FACTORIZATIONS = 2;
const SOLVES = { fixed: 20, perMode: 4 };
/** For each entry of the factors in a solve, and of the matrix in the analysis. */
const FACTOR_FLOPS = { solve: 12, analysis: 4000 };
const USUAL_ITERATIONS = 25;
/** For each vector of an iteration: for each entry of the matrix, and for each row and vector of the block. */
const LOBPCG_FLOPS = { matrix: 60, block: 80 };
/** The factors prove that no mode is missed, and never fail, which is worth this much more time. */
const PREFERENCE = 1.5;
/** Multigrid that has not converged by then is likely to lose against the factors, whatever their forecast. */
const PATIENCE = { least: 60, most: 200 };
/** Above this, about ten minutes, LOBPCG goes on to its limit before the factors are tried. */
const BEARABLE_FLOPS = 1e13;

/** The iterations of LOBPCG that take as long as shift and invert. */
function breakEven(facts: Facts, count: number): number {
  const [{ flops, entries }, { nonzeros, unknowns }] = [factorCosts(facts), facts];
  const solves = SOLVES.fixed + SOLVES.perMode * count;
  const direct =
    FACTORIZATIONS * flops +
    FACTOR_FLOPS.solve * solves * entries +
    FACTOR_FLOPS.analysis * nonzeros;
  const block = blockSizeFor(count);
  return (
    direct / (block * (LOBPCG_FLOPS.matrix * nonzeros + LOBPCG_FLOPS.block * block * unknowns))
  );
}

function reasonAgainstLobpcg(facts: EigenFacts, { near, above }: EigenRequest): string | undefined {
  if (near !== undefined || above !== undefined) return "the eigenvalues lie inside the spectrum";
  return facts.isElliptic ? undefined : "the forms are not both positive";
}

/** What to try, in order. A second attempt with LOBPCG goes on from the first. */
export function chooseEigensolver(facts: EigenFacts, request: EigenRequest): EigenAttempt[] {
  const { count, preconditioner, method = preconditioner && "lobpcg" } = request;
  const attempt = (method: EigenMethod, reason: string): EigenAttempt => ({
    ...{ method, reason },
    maxIterations: request.maxIterations ?? mostIterations(method, count),
  });
  const against = reasonAgainstLobpcg(facts, request);
  if (method === "lobpcg" && against)
    throw unsuitable(
      `"lobpcg" finds the smallest eigenvalues of positive forms, and here ${against}; use "krylov-schur"`,
    );
  if (method) return [attempt(method, NAMED)];
  if (against) return [attempt("krylov-schur", against)];

  const iterations = breakEven(facts, count);
  const suitsMultigrid = facts.fields.every(({ continuity }) => !/HCurl|HDiv/.test(continuity));
  if (!suitsMultigrid || iterations <= PREFERENCE * USUAL_ITERATIONS) {
    const why = suitsMultigrid
      ? "the factors cost less than iterations with multigrid would"
      : "edge and face elements may have a large null space";
    return [attempt("krylov-schur", why), attempt("lobpcg", "the factors do not fit")];
  }
  const first = attempt("lobpcg", "multigrid costs less than the factors would");
  const second = attempt("krylov-schur", "iterations with multigrid have failed, or are slow");
  if (request.maxIterations !== undefined) return [first, second];
  const patience = Math.min(PATIENCE.most, Math.max(PATIENCE.least, Math.ceil(iterations)));
  return [
    { ...first, maxIterations: patience, trial: TRIAL },
    { ...second, mostFlops: BEARABLE_FLOPS },
    first,
    second,
  ];
}
