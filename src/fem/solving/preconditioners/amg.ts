import { sumOf } from "../../../base/arrays.js";
import { partsOf } from "../../../linalg/block-matrix.js";
import { multigrid } from "../../../linalg/multigrid/hierarchy.js";
import { blockDiagonal, jacobi, type Preconditioner } from "../../../linalg/preconditioner.js";
import { allReduce } from "../../../messages/collectives.js";
import { hasPointDofs } from "../../element/families.js";
import { isDisplacement } from "../null-space/rigid-modes.js";
import { spaceHints } from "../space-hints.js";
import { needsEntries, type PreconditionerType, unsuitable } from "./preconditioner.js";

/** Smoothed aggregation on each field. One whose own block is not definite, or not nodal, gets Jacobi. */
export const AMG: PreconditionerType = {
  isSymmetric: true,
  async create(
    peers,
    { arena, operator: { axes, entries }, mesh, fixed, nullModes, parts, scale },
  ) {
    if (!entries) return needsEntries("amg");
    const cycles: (Preconditioner | undefined)[] = [];
    for (const [field, block] of entries.diagonalBlocks.entries()) {
      const space = axes[field];
      const hasEntries = block?.diagonal.some((entry, dof) => entry !== 0 && !fixed[field][dof]);
      const [isWorthIt] =
        axes.length === 1 ? [1] : await allReduce(peers, "max", [Number(hasEntries ?? 0)]);
      if (!block || !isWorthIt || !hasPointDofs(space.dofmap.element)) cycles.push(undefined);
      else {
        // Rotations would only mix components that do not act on each other, and their units.
        const first = sumOf(axes.slice(0, field).map(({ components }) => components));
        const rotates =
          isDisplacement(space, mesh.description.dimension) &&
          (await parts.areMutual(peers, first, first + 1));
        const hints = await spaceHints(peers, arena, mesh, space, { fixed: fixed[field], rotates });
        const isSingular = nullModes?.isLoose(field) ?? false;
        cycles.push(await multigrid(peers, arena, block, { ...hints, isSingular }));
      }
    }
    if (!cycles.some(Boolean)) {
      const advice =
        axes.length > 1
          ? 'give a "preconditionerForm" that is'
          : 'use "jacobi", or the method "lu"';
      return unsuitable(
        `the matrix is not definite on a Lagrange space, and "amg" needs it to be; ${advice}`,
      );
    }
    const weights = partsOf(axes, await scale(peers));
    return blockDiagonal(
      axes,
      cycles.map((cycle, field) => cycle ?? jacobi(arena, weights[field])),
    );
  },
};
