import { range } from "../../../base/arrays.js";
import { InputError } from "../../../base/errors.js";
import { asBlockMatrix, type BlockMatrix, partsOf } from "../../../linalg/block-matrix.js";
import { anywhere } from "../../../linalg/groups.js";
import type { SparseMatrix } from "../../../linalg/matrix.js";
import { signOf } from "../../../linalg/multigrid/diagonal-scale.js";
import { operatorOf } from "../../../linalg/operator.js";
import {
  blockDiagonal,
  blockTriangular,
  jacobi,
  type Preconditioner,
  timesSign,
} from "../../../linalg/preconditioner.js";
import type { Peers } from "../../../messages/peers.js";
import {
  needsEntries,
  type Nesting,
  onFields,
  type PreconditionerType,
  type Subject,
} from "./preconditioner.js";

/** The solver of one field, which is positive whatever the `sign` of the matrix that it stands for. */
export interface Stage {
  readonly field: number;
  readonly solve: Preconditioner;
  readonly sign: number;
}

/** Collective. Whether a field has any diagonal entry at a free dof. */
export function hasDiagonal(
  peers: Peers,
  { operator, fixed }: Subject,
  field: number,
): Promise<boolean> {
  const diagonal = partsOf(operator.axes, operator.diagonal)[field];
  return anywhere(
    peers,
    diagonal.some((entry, dof) => entry !== 0 && !fixed[field][dof]),
  );
}

/** Collective. The stage of a field for which `matrix` stands. */
export async function stageFor(
  peers: Peers,
  subject: Subject,
  nesting: Nesting,
  field: number,
  matrix: SparseMatrix,
): Promise<Stage | InputError> {
  const { arena, operator, fixed } = subject;
  const found = await nesting.solverFor(peers, field, {
    arena,
    operator: operatorOf(arena, asBlockMatrix(operator.axes[field], matrix)),
    ...onFields(subject, [field]),
  });
  if (found instanceof InputError) return found;
  const sign = await signOf(peers, matrix, fixed[field]);
  const solve = found.isPositive
    ? found.solve
    : timesSign(arena, found.solve, sign, matrix.diagonal.length);
  return { field, solve, sign };
}

/** Collective. The stage of a field's own block. One without a diagonal gets the weights that stand for it. */
export async function ownStage(
  peers: Peers,
  subject: Subject,
  nesting: Nesting,
  field: number,
): Promise<Stage | InputError> {
  const { arena, operator, scale } = subject;
  const block = operator.entries?.diagonalBlocks[field];
  if (block && (await hasDiagonal(peers, subject, field)))
    return stageFor(peers, subject, nesting, field, block);
  return {
    field,
    sign: 1,
    solve: jacobi(arena, partsOf(operator.axes, await scale(peers))[field]),
  };
}

/** The stages side by side if it must be symmetric, and otherwise one after another. */
export function combineStages(
  { arena }: Subject,
  matrix: BlockMatrix,
  { keepsSymmetry }: Nesting,
  stages: readonly Stage[],
): Preconditioner {
  if (!keepsSymmetry) return blockTriangular(arena, matrix, stages);
  const byField = stages.toSorted((a, b) => a.field - b.field);
  return blockDiagonal(
    matrix.rows,
    byField.map(({ solve }) => solve),
  );
}

/** Block Gauss-Seidel over the fields, or block Jacobi under CG and MINRES. */
export const FIELDSPLIT: PreconditionerType = {
  isSymmetric: true,
  splitsFields: true,
  async create(peers, subject, _, nesting) {
    const { axes, entries } = subject.operator;
    if (!entries) return needsEntries("fieldsplit");
    const stages: Stage[] = [];
    for (const field of range(axes.length)) {
      const stage = await ownStage(peers, subject, nesting, field);
      if (stage instanceof InputError) return stage;
      stages.push(stage);
    }
    return combineStages(subject, entries.matrix, nesting, stages);
  },
};
