import { incompleteFactors } from "../../../linalg/incomplete/preconditioner.js";
import { runOf } from "../space-hints.js";
import { needsEntries, type PreconditionerType, unsuitable } from "./preconditioner.js";

/** Incomplete factors of each partition's own rows, in the order of the flow. */
export const ILU: PreconditionerType = {
  isSymmetric: false,
  async create(peers, { arena, operator: { axes, entries }, fixed }) {
    if (axes.length > 1)
      return unsuitable('"ilu" is for one field; name it under "fields", with "fieldsplit"');
    const block = entries?.diagonalBlocks[0];
    if (!block) return needsEntries("ilu");
    return incompleteFactors(peers, arena, block, fixed[0], runOf(axes[0]));
  },
};
