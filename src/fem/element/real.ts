import type { FamilyDefinition } from "./element.js";
import { lagrange } from "./lagrange.js";

/** One number for the whole mesh: the constant of a cell, which all cells share. */
export const REAL = {
  spellings: ["R", "Real"],
  degrees: [0, 0],
  map: "identity",
  continuity: "global",
  dofs: "points",
  create: lagrange,
} as const satisfies FamilyDefinition;
