import { sumOf } from "../../base/arrays.js";
import { pow } from "../../base/math.js";
import type { FactorFigures } from "../../linalg/direct/lu.js";
import type { Facts } from "./diagnosis.js";
import type { Recipe } from "./recipe.js";

// A forecast of a factorisation, from counts alone. Nested dissection of a compact body (George, 1973) is
// ruled by its first separator, whose size follows from the number of unknowns.

/** By dimension, from 2: the flops of Cholesky's factors over the cube of the separator. */
const FLOPS = [20, 8];
/** The same for their entries, over its square. In the plane that is for a separator of 300. */
const ENTRIES = [35, 8];
/** A plane takes fewer of a solid's facets than it would of as many vertices, by this factor. */
const FACETS_IN_A_PLANE = 0.6;
/** What ordering and assembling the fronts cost for each entry of the matrix, counted as flops. */
const ANALYSIS_FLOPS = 3000;
/** The same for one iteration with multigrid, which waits for memory. */
const ITERATION_FLOPS = 70;

export interface Costs {
  /** In the matrix's own numbers. Complex ones make the factors and the iterations dearer alike. */
  readonly flops: number;
  /** Of one triangle. */
  readonly entries: number;
  /** The iterations that take as long as the factorisation, with its analysis. */
  readonly iterations: number;
}

export function factorCosts(facts: Facts): Costs {
  const { dimension, unknowns, traces, nonzeros, fields, isSymmetric } = facts;
  const thickness = sumOf(fields.map((field) => field.thickness));
  const separator = traces
    ? (dimension > 2 ? FACETS_IN_A_PLANE : 1) * pow(traces, 1 - 1 / dimension)
    : thickness * pow(unknowns / thickness, 1 - 1 / dimension);
  const square = separator * separator;
  const [symmetric, entries] =
    dimension > 1
      ? [FLOPS[dimension - 2] * square * separator, ENTRIES[dimension - 2] * square]
      : [unknowns * square, nonzeros];
  const flops = isSymmetric ? symmetric : 2 * symmetric;
  const iterations = Math.ceil((flops / (nonzeros || 1) + ANALYSIS_FLOPS) / ITERATION_FLOPS);
  return { flops, entries, iterations };
}

/** What the fronts cost for each entry of the matrix when the ordering is known, counted as flops. */
const REFACTORIZATION_FLOPS = 500;
/** The same for an iteration with factors: for each of their entries, and each of the matrix. */
const SUBSTITUTION_FLOPS = { factors: 10, matrix: 25 };
const MULTIGRID_SET_UP = 8;
/** These cost about as much to build as to apply. */
const CHEAP = new Set<unknown>(["none", "jacobi", "ilu"]);

/** The iterations that take as long as building an attempt's preconditioner again. */
export function setUpIterations(
  { nonzeros }: Facts,
  { preconditioner }: Recipe,
  factors?: FactorFigures,
): number {
  if (!factors) return CHEAP.has(preconditioner) ? 1 : MULTIGRID_SET_UP;
  const iteration =
    SUBSTITUTION_FLOPS.factors * factors.entries + SUBSTITUTION_FLOPS.matrix * nonzeros;
  return (factors.flops + REFACTORIZATION_FLOPS * nonzeros) / iteration;
}
