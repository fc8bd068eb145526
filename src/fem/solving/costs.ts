import { sumOf } from "../../base/arrays.js";
import { pow } from "../../base/math.js";
import type { Facts } from "./diagnosis.js";

// A forecast of a factorisation, from counts alone. Nested dissection of a compact body (George, 1973) is
// ruled by its first separator, whose size follows from the number of unknowns.

/** By dimension, from 2: the flops of Cholesky's factors over the cube of the separator. */
const FLOPS = [20, 8];
/** The same for their entries, over its square. In the plane that is for a separator of 300. */
const ENTRIES = [35, 8];
/** What ordering and assembling the fronts cost for each entry of the matrix, counted as flops. */
const ANALYSIS_FLOPS = 3000;
/** The same for one iteration with multigrid, which waits for memory. */
const ITERATION_FLOPS = 70;

export interface Costs {
  readonly flops: number;
  /** Of one triangle. */
  readonly entries: number;
  /** The iterations that take as long as the factorisation, with its analysis. */
  readonly iterations: number;
}

export function factorCosts({ dimension, unknowns, nonzeros, fields, isSymmetric }: Facts): Costs {
  const thickness = sumOf(fields.map((field) => field.thickness));
  const separator = thickness * pow(unknowns / thickness, 1 - 1 / dimension);
  const square = separator * separator;
  const [symmetric, entries] =
    dimension > 1
      ? [FLOPS[dimension - 2] * square * separator, ENTRIES[dimension - 2] * square]
      : [unknowns * square, nonzeros];
  const flops = isSymmetric ? symmetric : 2 * symmetric;
  const iterations = Math.ceil((flops / (nonzeros || 1) + ANALYSIS_FLOPS) / ITERATION_FLOPS);
  return { flops, entries, iterations };
}
