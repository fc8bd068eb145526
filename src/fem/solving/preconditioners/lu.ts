import { type InputError, singular, type SolveError } from "../../../base/errors.js";
import { inGibibytes } from "../../../base/machine.js";
import { firstGlobal, globalRows, offsetsOf } from "../../../linalg/block-matrix.js";
import { factorizeSparse, type FactorKind, type GlobalRows } from "../../../linalg/direct/lu.js";
import type { Peers } from "../../../messages/peers.js";
import type { Space } from "../../dofs/field.js";
import { isVectorValued } from "../../element/families.js";
import { blameContrast } from "../doubts.js";
import { describePoint } from "../places.js";
import {
  type Built,
  needsEntries,
  type PreconditionerType,
  type Subject,
  unsuitable,
} from "./preconditioner.js";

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

/** Collective. */
async function explainSingularity(
  peers: Peers,
  subject: Subject,
  { column, nullity }: { column: number; nullity: number },
): Promise<SolveError> {
  const { axes } = subject.operator;
  const count =
    nullity === 1 ? "1 mode free, which moves" : `${nullity} modes free, of which one moves`;
  const isColumn = (dof: number): boolean => firstGlobal(axes) + dof === column;
  const point = await describePoint(peers, subject.mesh, axes, isColumn);
  const contrast = await blameContrast(peers, subject);
  const rounding = contrast ? ` Or rounding has made it so: ${contrast}` : "";
  return singular(
    `it leaves ${count} the point ${point}. ${likelyCause(axes, nullity)}${rounding}`,
  );
}

/** Collective. LU takes a symmetric matrix's cheaper factors. */
async function factorize(
  peers: Peers,
  subject: Subject,
  name: FactorKind,
  mostFlops?: number,
): Promise<Built | InputError> {
  const { arena, operator, nullModes, plans } = subject;
  const { axes, entries } = operator;
  if (!entries) return needsEntries(name);
  const isSymmetric = await subject.isSymmetric(peers);
  if (!isSymmetric && name !== "lu")
    return unsuitable(`the matrix is not symmetric, and "${name}" needs it to be; use "lu"`);
  const kind = isSymmetric && name === "lu" ? "ldlt" : name;
  const result = await arena.temporarily(async (scratch) => {
    const rows = await globalRows(peers, scratch, entries.matrix);
    for (const field of nullModes?.ungauged ?? []) shiftDiagonal(rows, axes, field);
    const onCopied = (): void => scratch.release();
    const options = { kind, pinned: nullModes?.pinned, plans, mostFlops, onCopied };
    return factorizeSparse(peers, arena, rows, options);
  });
  const tooLarge = `the system is too large for "${name}"`;
  switch (result.kind) {
    case "factored":
      return Object.assign(result.solve, { factors: result.factors });
    case "indefinite":
      return unsuitable(`the matrix is not definite, and "${name}" needs it to be; use "ldlt"`);
    case "too costly":
      return unsuitable(`${tooLarge}, which would take ${result.flops.toExponential(1)} flops`);
    case "too large":
      return unsuitable(
        `${tooLarge}: one partition would need ${inGibibytes(result.bytes)} for it; use more partitions or machines, or "gmres" or "minres"`,
      );
    case "singular": {
      const singularity = await explainSingularity(peers, subject, result);
      if (!result.solve) throw singularity;
      return Object.assign(result.solve, { singularity, factors: result.factors });
    }
  }
}

const typeOf = (name: FactorKind): PreconditionerType => ({
  isSymmetric: false,
  create: (peers, subject, mostFlops) => factorize(peers, subject, name, mostFlops),
});

/** The sparse factors of any matrix. */
export const LU = typeOf("lu");
/** Those of a symmetric matrix, with pivots of 1 by 1 and 2 by 2. */
export const LDLT = typeOf("ldlt");
/** Those of a symmetric matrix that is definite, with either sign. */
export const CHOLESKY = typeOf("cholesky");
