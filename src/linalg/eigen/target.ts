import type { FactorFigures } from "../direct/lu.js";
import type { Pair } from "./pencil.js";

/** Which eigenvalues are wanted. With neither `near` nor `above`, they are the smallest. */
export interface Target {
  readonly count: number;
  readonly near?: number;
  readonly above?: number;
  readonly rtol: number;
  readonly maxIterations: number;
}

/** What a method has found. */
export interface Spectrum {
  /** By value. They are fewer than were wanted only if there are no more. */
  readonly pairs: readonly Pair[];
  readonly factors?: FactorFigures;
}

/** The residual of the worst wanted mode after each iteration, as far as the method knows it. */
export type History = number[];
