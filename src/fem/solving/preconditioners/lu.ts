import { type InputError, singular } from "../../../base/errors.js";
import { firstGlobal, globalLength, globalRows, offsetsOf } from "../../../linalg/block-matrix.js";
import {
  factorizeSparse,
  type GlobalRows,
  MAX_DIRECT_UNKNOWNS,
  MAX_FACTOR_BYTES,
} from "../../../linalg/direct/lu.js";
import { gatherToRoot } from "../../../messages/collectives.js";
import type { Space } from "../../dofs/field.js";
import { isVectorValued } from "../../element/families.js";
import { blameContrast } from "../doubts.js";
import { describePoint } from "../places.js";
import { needsEntries, type PreconditionerType, unsuitable } from "./preconditioner.js";

function tooLargeForLu(): InputError {
  const limits = `${MAX_DIRECT_UNKNOWNS} unknowns and ${MAX_FACTOR_BYTES / 2 ** 30} GiB of factors`;
  return unsuitable(
    `the system is too large for "lu", which takes ${limits}; use "gmres" or "minres"`,
  );
}

function likelyCause(spaces: readonly Space[], nullity: number): string {
  if (spaces.length > 1)
    return "Is a boundary condition missing, or is this pair of elements unstable?";
  if (isVectorValued(spaces[0].dofmap.element))
    return "A form with only curl or div does not see every field; does it lack a mass term, or has rounding erased one that is too faint?";
  return spaces[0].components > 1 && nullity <= 6
    ? "Do the Dirichlet conditions stop every rigid motion?"
    : "Does a part of the mesh lack a Dirichlet condition, or a term of the form?";
}

/**
 * Gradients are too many to pin. This share of the diagonal, added to it, makes the matrix regular, and
 * refinement removes its effect.
 */
const SHIFT = 1e-11;

function shiftDiagonal(
  { starts, columns, values }: GlobalRows,
  spaces: readonly Space[],
  field: number,
): void {
  const [[from, to], first] = [offsetsOf(spaces).slice(field), firstGlobal(spaces)];
  for (let row = from; row < to; row++)
    values[columns.indexOf(first + row, starts[row])] *= 1 + SHIFT;
}

/** The sparse LU factors of the whole matrix. */
export const LU: PreconditionerType = {
  isSymmetric: false,
  async create(peers, subject, mostFlops) {
    const { arena, operator, nullModes, plans, mesh } = subject;
    const { axes, entries } = operator;
    if (!entries) return needsEntries("lu");
    if (globalLength(axes) > MAX_DIRECT_UNKNOWNS) return tooLargeForLu();
    const pinned = nullModes
      ? await gatherToRoot(peers, "VectorGather", Float64Array.from(nullModes.pinned))
      : [];
    const rows = await globalRows(peers, entries.matrix);
    for (const field of nullModes?.ungauged ?? []) shiftDiagonal(rows, axes, field);
    const factors = await factorizeSparse(peers, arena, rows, {
      pinned: [...pinned],
      plans,
      mostFlops,
    });
    if (factors.kind === "factored") return factors.solve;
    if (factors.kind === "too large") return tooLargeForLu();
    const count =
      factors.nullity === 1
        ? "1 mode free, which moves"
        : `${factors.nullity} modes free, of which one moves`;
    const point = await describePoint(
      peers,
      mesh,
      axes,
      (dof) => firstGlobal(axes) + dof === factors.column,
    );
    const contrast = await blameContrast(peers, subject);
    const rounding = contrast ? ` Or rounding has made it so: ${contrast}` : "";
    const singularity = singular(
      `it leaves ${count} the point ${point}. ${likelyCause(axes, factors.nullity)}${rounding}`,
    );
    if (!factors.solve) throw singularity;
    return Object.assign(factors.solve, { singularity });
  },
};
