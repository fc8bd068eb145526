import type { CellType } from "../../mesh/cells/reference-cell.js";

/** What decides whether a solve stores its matrix. */
export interface OperatorFacts {
  readonly cell: CellType;
  readonly cellCount: number;
  readonly degree: number;
  readonly components: number;
  readonly isSymmetric: boolean;
  /** Whether the preconditioner has a form of its own. */
  readonly hasApproximation: boolean;
  /** Whether an earlier solve of the form has failed, or had to win digits back. */
  readonly hasAids: boolean;
}

export interface OperatorWishes {
  readonly method?: string;
  readonly preconditioner?: string;
  readonly matrixFree?: boolean;
}

const WITHOUT_ENTRIES: ReadonlySet<string | undefined> = new Set([
  ...[undefined, "cg", "minres", "gmres", "bicgstab"],
  ...["none", "jacobi", "pmg"],
]);

/** From this degree and about this many unknowns on, a solve without a matrix is the faster. */
const FASTER_FROM: Partial<Record<CellType, { degree: number; unknowns: number }>> = {
  quadrilateral: { degree: 99, unknowns: 20_000 },
  hexahedron: { degree: 99, unknowns: 5_000 },
};

/** For a form that `canBeFactored` allows. */
export function isMatrixFree(facts: OperatorFacts, wishes: OperatorWishes): boolean {
  const { cell, cellCount, degree, components } = facts;
  const { method, preconditioner, matrixFree } = wishes;
  const least = FASTER_FROM[cell];
  if (!least || degree < 2 || matrixFree === false || facts.hasApproximation) return false;
  if (!WITHOUT_ENTRIES.has(method) || !WITHOUT_ENTRIES.has(preconditioner)) return false;
  // Nothing else could stand in for what the user has named.
  if (preconditioner === "pmg") return true;
  if (facts.hasAids) return false;
  const unknowns = cellCount * components * degree ** 2 * (cell === "hexahedron" ? degree : 1);
  const hasSolver = facts.isSymmetric || preconditioner !== undefined;
  return matrixFree ?? (hasSolver && degree >= least.degree && unknowns >= least.unknowns);
}

/** The degrees that multigrid passes through below this one. The last is 1. */
export function degreesBelow(degree: number): number[] {
  return degree <= 3 ? [1] : [degree >> 1, ...degreesBelow(degree >> 1)];
}
