import { factorCosts, type Costs } from "./costs.js";
import type { Facts } from "./diagnosis.js";
import { type Method, METHODS } from "./methods.js";
import type { OwnPreconditioners, PreconditionerName } from "./preconditioners/index.js";
import { unsuitable } from "./preconditioners/preconditioner.js";
import { isSymmetric, nameOf, type Recipe } from "./recipe.js";
import type { LinearOptions } from "./solver-options.js";

// The choice of a solver is a pure function of facts that all partitions share. It reads no clock, so a
// run makes the same choices after any fault.

/** Factors that cost less than this are taken, since they never fail. It is a tenth of a second. */
const TRIFLING_FLOPS = 1e9;
/** Above this, about a minute, every iterative method is tried before the factorisation. */
const BEARABLE_FLOPS = 1e12;
/** The forecast of the flops is for a compact body. A thin one may need this many times less. */
const THIN = 30;
/** The iterations that a saddle point usually needs, and what they count for if convection may spoil them. */
const SADDLE_ITERATIONS = { symmetric: 80, unsymmetric: 300 };
/** A first attempt goes on until it has cost as much as the factors would, within these limits. */
const PATIENCE = { least: 100, most: 500 };
/** Factors with more entries than this, for each of the matrix, solve no faster than multigrid. */
const SMALL_FILL = 12;
/** Above this skewness a sweep along the flow does better than coarse levels do. */
const CONVECTIVE = 0.5;
const MOST_REFINEMENTS = 30;

export const NAMED = "it was named";

export interface Attempt extends Recipe {
  readonly method: Method;
  /** Why it is made. */
  readonly reason: string;
  readonly mostFlops?: number;
  readonly maxIterations?: number;
  /** Whether the preconditioner is that of an earlier matrix. */
  readonly isReused?: boolean;
}

/** Tells an attempt from all others. */
export const keyOf = (attempt: Attempt): string =>
  [attempt.method, nameOf(attempt), attempt.maxIterations].join();

/** The first of these whose preconditioner suits the operator is made. */
export type Alternatives = readonly Attempt[];

export type Wishes = Pick<LinearOptions, "method" | "preconditioner" | "fields"> & {
  /** Whether the preconditioner has a matrix of its own. */
  readonly hasApproximation: boolean;
  readonly own?: OwnPreconditioners;
  /** The keys of the attempts that have failed on this form before. */
  readonly avoid?: readonly string[];
  /** By fingerprint, the iterations that earlier solves have spent on a matrix of this form. */
  readonly spent?: readonly (readonly [fingerprint: string, iterations: number])[];
};

const direct = (reason: string, method: Method = "lu"): Attempt => ({
  method,
  preconditioner: "none",
  reason,
  maxIterations: MOST_REFINEMENTS,
});

type Candidate = readonly [PreconditionerName, reason: string];

const CONDENSING: Candidate = ["condensation", "only fields on the facets join the cells"];

/** The preconditioners that may suit the matrix, the best first. Jacobi comes after them all. */
function candidatesFor(facts: Facts): Candidate[] {
  const { fields, isSymmetric, isMatrixFree, skewness } = facts;
  if (facts.isOpaque) return [];
  if (fields.length > 1)
    return [
      ...(facts.traces ? [CONDENSING] : []),
      ["schur", "one field constrains another"],
      ["fieldsplit", "no field constrains another"],
    ];
  const kind = isSymmetric ? "symmetric" : "not symmetric";
  if (isMatrixFree)
    return [
      ["pmg", `the operator is ${kind}, and of a degree at which it is faster without a matrix`],
    ];
  const [{ continuity }] = fields;
  if (continuity === "HCurl") return [["ams", `the matrix is ${kind}, on edge elements`]];
  if (continuity === "HDiv") return [["ads", `the matrix is ${kind}, on face elements`]];
  if (isSymmetric) return [["amg", "the matrix is symmetric, on one field of Lagrange elements"]];
  const size = `its skew part is ${skewness.toPrecision(2)} of its diagonal`;
  const sweep: Candidate = ["ilu", `the matrix is not symmetric, and convection rules: ${size}`];
  const levels: Candidate = ["amg", `the matrix is not symmetric, and diffusion counts: ${size}`];
  return skewness > CONVECTIVE ? [sweep, levels] : [levels, sweep];
}

/** The method that goes with a preconditioner. */
function methodFor(
  facts: Facts,
  recipe: Recipe & Pick<Wishes, "own">,
  mayBeDefinite = true,
): Method {
  const { preconditioner, fields, own } = recipe;
  if (preconditioner === "ilu") return "bicgstab";
  // One field after another needs half the iterations of all side by side, which MINRES would need.
  const isTriangular = preconditioner === "schur" || preconditioner === "fieldsplit";
  // So it is with a border, whose exact elimination is not definite.
  if (facts.hasBorder && preconditioner !== "jacobi") return "gmres";
  if (!facts.isSymmetric || isTriangular || !isSymmetric({ preconditioner, fields }, own))
    return "gmres";
  return mayBeDefinite && facts.fields.length === 1 ? "cg" : "minres";
}

/** A matrix that no other preconditioner suits is likely to be indefinite. */
const byJacobi = (facts: Facts): Attempt => ({
  method: methodFor(facts, { preconditioner: "jacobi" }, false),
  preconditioner: "jacobi",
  reason: "no other solver suits the matrix",
});

const attemptWith = (facts: Facts, [preconditioner, reason]: Candidate): Attempt => ({
  method: methodFor(facts, { preconditioner }),
  preconditioner,
  reason,
});

/** The user has named something, and the facts fill in the rest. */
function asWished(facts: Facts, wishes: Wishes): Alternatives {
  const { method, preconditioner, fields, hasApproximation } = wishes;
  if (method && METHODS[method].factors) return [direct(NAMED, method)];
  const needsSymmetry = method && METHODS[method].needsSymmetry;
  if (needsSymmetry && !facts.isSymmetric)
    throw unsuitable(
      `the matrix is not symmetric, and "${method}" needs it to be; use "gmres" or "lu"`,
    );
  if (preconditioner) {
    const recipe = { preconditioner, fields };
    return [
      {
        ...recipe,
        method: method ?? methodFor(facts, { ...recipe, own: wishes.own }),
        reason: NAMED,
      },
    ];
  }
  if (fields) {
    const splits = candidatesFor({
      ...facts,
      isOpaque: false,
      traces: undefined,
      fields: [facts.fields[0], facts.fields[0]],
    });
    return splits.map((each) => ({
      ...attemptWith(facts, each),
      fields,
      ...(method && { method }),
    }));
  }
  // The user's own matrix has the blocks that the fields are to be solved with.
  const candidates: Candidate[] =
    hasApproximation && (facts.fields.length > 1 || facts.isOpaque)
      ? [["amg", "the preconditioner has a matrix of its own"]]
      : candidatesFor(facts);
  const attempts = [...candidates.map((each) => attemptWith(facts, each)), byJacobi(facts)];
  return attempts.map((attempt) => ({ ...attempt, method: method ?? attempt.method }));
}

/** Why the factors should come before any iteration, if they should. */
function reasonToFactorize(facts: Facts, costs: Costs, spent: number): string | undefined {
  const { fields, isSymmetric, nonzeros } = facts;
  if (spent >= costs.iterations && costs.entries <= SMALL_FILL * nonzeros)
    return "one matrix serves many solves, and its factors are small";
  const isElliptic = isSymmetric && fields.length === 1 && fields[0].hasPointDofs;
  if (isElliptic) return undefined;
  if (costs.flops <= TRIFLING_FLOPS)
    return "the matrix is small enough for its factors to cost little";
  const iterations = SADDLE_ITERATIONS[isSymmetric ? "symmetric" : "unsymmetric"];
  if (fields.length > 1 && costs.iterations <= iterations)
    return "the factors of the coupled fields cost less than iterations would";
  return undefined;
}

function byDefault(facts: Facts, spent: number): Alternatives[] {
  if (facts.isOpaque)
    return [
      [{ ...byJacobi(facts), reason: "the operator tells only its product and its diagonal" }],
    ];
  const candidates = candidatesFor(facts).map((each) => attemptWith(facts, each));
  // What fails without a matrix is tried again with one.
  if (facts.isMatrixFree)
    return [candidates.map((attempt) => ({ ...attempt, maxIterations: PATIENCE.most }))];
  const costs = factorCosts(facts);
  const reason = reasonToFactorize(facts, costs, spent);
  const mostFlops = (facts.isComplex ? 4 : 1) * BEARABLE_FLOPS;
  const factors = (why: string): Attempt => ({ ...direct(why), mostFlops });
  // A complex matrix may need twice the iterations of a real one.
  const patience = Math.min(PATIENCE.most, Math.max(PATIENCE.least, costs.iterations));
  const maxIterations = (facts.isComplex ? 2 : 1) * patience;
  const lastResort = "iterations have failed on the matrix, or none suits it";
  const attempts: Alternatives[] = reason
    ? [[factors(reason)]]
    : [candidates.map((attempt) => ({ ...attempt, maxIterations }))];
  if (!reason && costs.flops <= THIN * BEARABLE_FLOPS) attempts.push([factors(lastResort)]);
  // Two fields have one way that suits them, and a flow has two.
  const others = facts.fields.length === 1 ? candidates.toReversed() : candidates;
  attempts.push([...others, byJacobi(facts)], [direct(lastResort)]);
  if (!facts.isSymmetric && facts.fields[0].hasPointDofs) attempts.push([byJacobi(facts)]);
  return attempts;
}

/** Whether the user has left all to the default. */
export const isDefault = ({ method, preconditioner, fields, hasApproximation }: Wishes): boolean =>
  !(method ?? preconditioner ?? fields ?? hasApproximation);

/** What to try, in order. Whatever the user has chosen is the only attempt. */
export function chooseSolver(facts: Facts, wishes: Wishes): Alternatives[] {
  if (!isDefault(wishes)) return [asWished(facts, wishes)];
  const { avoid = [] } = wishes;
  const spent = new Map(wishes.spent).get(facts.fingerprint) ?? 0;
  const hasFailed = (alternatives: Alternatives): number =>
    Number(alternatives.some((attempt) => avoid.includes(keyOf(attempt))));
  return byDefault(facts, spent).sort((a, b) => hasFailed(a) - hasFailed(b));
}
