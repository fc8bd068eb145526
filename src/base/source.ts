import type { Budget } from "./budget.js";
import type { Place } from "./errors.js";

/** A user's text, which can tell where each of its characters came from. */
export interface Source {
  readonly text: string;
  /** The texts of one file share this, so that many small ones cannot add up to a hang. */
  readonly budget?: Budget;
  placeOf(offset: number): Place;
}

/** Text that is a whole file, or that a program passed in under the name `file`. */
export function plainSource(file: string, text: string): Source {
  return {
    text,
    placeOf(offset) {
      const lines = text.slice(0, offset).split("\n");
      const before = lines[lines.length - 1];
      const excerpt = before + text.slice(offset).split("\n", 1)[0];
      return { file, line: lines.length, column: before.length + 1, excerpt };
    },
  };
}
