import { diagonalBlock } from "../../../linalg/block-matrix.js";
import type { SparseMatrix } from "../../../linalg/matrix.js";
import { multigrid } from "../../../linalg/multigrid/hierarchy.js";
import { multigridInDegree } from "../../matrix-free/multigrid.js";
import { MatrixFreeOperator } from "../../matrix-free/operator.js";
import { isDisplacement } from "../null-space/rigid-modes.js";
import { spaceHints } from "../space-hints.js";
import { type PreconditionerType, unsuitable } from "./preconditioner.js";

/** Multigrid in the degree, for an operator that stores no matrix. Algebraic multigrid takes over at degree 1. */
export const PMG: PreconditionerType = {
  isSymmetric: true,
  async create(peers, { arena, operator, mesh, nullModes, parts }) {
    if (!(operator instanceof MatrixFreeOperator)) {
      return unsuitable(
        '"pmg" needs an operator without a matrix: a form with dx and ds alone, on one Lagrange field of ' +
          'degree 2 or more, on quadrilaterals or hexahedra; use "amg"',
      );
    }
    const { spaces, matrix } = operator.ladder;
    const linear = spaces[spaces.length - 1];
    const rotates =
      isDisplacement(linear, mesh.description.dimension) && (await parts.areMutual(peers, 0, 1));
    const hints = await spaceHints(peers, arena, mesh, linear, { fixed: linear.fixed, rotates });
    const block = diagonalBlock(arena, matrix, 0) as SparseMatrix;
    const isSingular = nullModes?.isLoose(0) ?? false;
    const solveLinear = await multigrid(peers, arena, block, { ...hints, isSingular });
    const cellCount = mesh.cells.map.owned;
    const cycle =
      solveLinear && (await multigridInDegree(peers, arena, operator, { cellCount, solveLinear }));
    return (
      cycle ??
      unsuitable('the operator is not definite, and "pmg" needs it to be; use the method "lu"')
    );
  },
};
