import { METHODS } from "./methods.js";
import { type OwnPreconditioners, typeOf } from "./preconditioners/index.js";
import { unsuitable } from "./preconditioners/preconditioner.js";
import type { InnerSolver, PreconditionerChoice } from "./solver-options.js";

// What follows from the names of a preconditioner and of the solvers inside it, whatever the matrix.

/** A preconditioner, with the solvers of its fields. */
export interface Recipe {
  readonly preconditioner: PreconditionerChoice;
  readonly fields?: readonly PreconditionerChoice[];
}

export const asSolver = (choice: PreconditionerChoice): InnerSolver =>
  typeof choice === "string" ? { preconditioner: choice } : choice;

function nameOfSolver(solver: InnerSolver): string {
  const { method, preconditioner, fields } = solver;
  const inner = preconditioner ?? (fields && "fieldsplit");
  const rest = inner && nameOf({ preconditioner: inner, fields });
  return [method, rest].filter(Boolean).join(" + ") || "default";
}

/** Such as `schur(amg, cg + jacobi)`. */
export function nameOf({ preconditioner, fields }: Recipe): string {
  if (typeof preconditioner !== "string") return `(${nameOfSolver(preconditioner)})`;
  return fields
    ? `${preconditioner}(${fields.map(asSolver).map(nameOfSolver).join(", ")})`
    : preconditioner;
}

/** Whether it is one symmetric and positive matrix. An inner method is another at each call. */
export function isSymmetric(solver: InnerSolver, own?: OwnPreconditioners): boolean {
  const { method, preconditioner, fields = [] } = solver;
  const isOuter =
    typeof preconditioner === "object"
      ? isSymmetric(preconditioner, own)
      : !preconditioner || typeOf(preconditioner, own).isSymmetric;
  return !method && isOuter && fields.every((field) => isSymmetric(asSolver(field), own));
}

/** Throws if the names contradict each other, at any depth. */
export function checkNames(
  solver: InnerSolver,
  own?: OwnPreconditioners,
  hasApproximation = false,
): void {
  const { method, preconditioner, fields } = solver;
  const factors = method && METHODS[method].factors;
  const isOwn = !preconditioner || preconditioner === "none" || preconditioner === factors;
  if (factors && (hasApproximation || fields || !isOwn))
    throw unsuitable(`the method "${method}" takes no preconditioner; remove it, or use "gmres"`);
  const splits = typeof preconditioner === "string" && typeOf(preconditioner, own).splitsFields;
  if (fields && preconditioner && !splits)
    throw unsuitable('"fields" goes with the preconditioners "fieldsplit" and "schur" only');
  for (const inner of [preconditioner, ...(fields ?? [])])
    if (typeof inner === "object") checkNames(inner, own);
}
