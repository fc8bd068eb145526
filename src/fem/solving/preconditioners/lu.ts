import { type InputError, singular, type SolveError } from "../../../base/errors.js";
import { inGibibytes } from "../../../base/machine.js";
import { firstGlobal, offsetsOf, realAxes } from "../../../linalg/block-matrix.js";
import { factorizeSparse, type FactorKind } from "../../../linalg/direct/lu.js";
import { type GlobalRows, widthOf } from "../../../linalg/direct/rows.js";
import type { Peers } from "../../../messages/peers.js";
import type { Space } from "../../dofs/field.js";
import { isVectorValued } from "../../element/families.js";
import { blameContrast } from "../doubts.js";
import { describePoint } from "../places.js";
import { formOf } from "./factored-form.js";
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

function shiftDiagonal(rows: GlobalRows, spaces: readonly Space[], field: number): void {
  const [{ starts, columns, values }, width] = [rows, widthOf(rows)];
  const [[from, to], first] = [offsetsOf(spaces).slice(field), firstGlobal(spaces)];
  for (let row = from; row < to; row++) {
    const at = width * columns.indexOf(first + row, starts[row]);
    for (let part = 0; part < width; part++) values[at + part] *= 1 + SHIFT;
  }
}

/** Collective. */
async function explainSingularity(
  peers: Peers,
  subject: Subject,
  axes: readonly Space[],
  { column, nullity }: { column: number; nullity: number },
): Promise<SolveError> {
  const count =
    nullity === 1 ? "1 mode free, which moves" : `${nullity} modes free, of which one moves`;
  const isColumn = (dof: number): boolean => firstGlobal(axes) + dof === column;
  const point = await describePoint(peers, subject.mesh, axes, isColumn);
  const contrast = await blameContrast(peers, subject);
  const rounding = contrast ? ` Or rounding has made it so: ${contrast}` : "";
  return singular(
    `it leaves ${count} the point ${point}. ${likelyCause(realAxes(axes), nullity)}${rounding}`,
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
  if (!operator.entries) return needsEntries(name);
  const form = await formOf(peers, subject, operator.entries);
  const { fields, pinned, isSymmetric } = form;
  const axes = fields.map((field) => operator.axes[field]);
  const isHermitian = operator.complex?.symmetry !== "symmetric";
  if (!isHermitian && name === "cholesky")
    return unsuitable('the matrix is not Hermitian, and "cholesky" needs it to be; use "ldlt"');
  if (!isSymmetric && name !== "lu")
    return unsuitable(`the matrix is not symmetric, and "${name}" needs it to be; use "lu"`);
  const kind = isSymmetric && name === "lu" ? "ldlt" : name;
  const result = await arena.temporarily(async (scratch) => {
    const rows = await form.rows(scratch);
    for (const [i, field] of fields.entries())
      if (nullModes?.ungauged.includes(field)) shiftDiagonal(rows, axes, i);
    const onCopied = (): void => scratch.release();
    const options = { kind, isHermitian, pinned, plans, mostFlops, onCopied };
    return factorizeSparse(peers, arena, rows, options);
  });
  const tooLarge = `the system is too large for "${name}"`;
  switch (result.kind) {
    case "factored":
      return Object.assign(form.extend(result.solve), { factors: result.factors });
    case "indefinite":
      return unsuitable(`the matrix is not definite, and "${name}" needs it to be; use "ldlt"`);
    case "too costly":
      return unsuitable(`${tooLarge}, which would take ${result.flops.toExponential(1)} flops`);
    case "too large":
      return unsuitable(
        `${tooLarge}: one partition would need ${inGibibytes(result.bytes)} for it; use more partitions or machines, or "gmres" or "minres"`,
      );
    case "singular": {
      const singularity = await explainSingularity(peers, subject, axes, result);
      if (!result.solve) throw singularity;
      return Object.assign(form.extend(result.solve), { singularity, factors: result.factors });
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
