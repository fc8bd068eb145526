import { zeroMatrix } from "../../fem/assembly.js";
import { unflatten } from "../../fem/field.js";
import { ownedDofs, ownedValues } from "../../linalg/block-matrix.js";
import { storeMatrix } from "./matrices.js";
import type { MatrixShape } from "./mesh-state.js";
import { type OnMesh, operation } from "./operation.js";

// A snapshot holds only owned entries, so it stays good when the ghosts change.

export interface SavedMatrix extends OnMesh {
  readonly shape: MatrixShape;
  readonly values: readonly Float64Array[];
}

export const SNAPSHOT_OPERATIONS = {
  /** A matrix that has been freed is `null`. */
  saveFunctions: operation(
    "io",
    "reads",
    (state, _, input: Record<"fields" | "matrices", readonly number[]>) => ({
      fields: state.fields(input.fields).map((field) => field.values.subarray(0, ownedDofs(field))),
      matrices: input.matrices.map((id): SavedMatrix | null => {
        if (!state.matrices.has(id)) return null;
        const { mesh, shape, matrix } = state.matrices.at(id);
        return { mesh, shape, values: matrix.blocks.map((block) => ownedValues(matrix, block)) };
      }),
    }),
  ),

  restoreFunction: operation(
    "io",
    "builds",
    (state, peers, input: { id: number; values: Float64Array }) =>
      unflatten(peers, input.values, state.fields([input.id])),
  ),

  restoreMatrix: operation(
    "assemble",
    "builds",
    (state, peers, { id, saved }: { id: number; saved: SavedMatrix }) =>
      storeMatrix(state, peers, id, saved, (arena, layout) => {
        const matrix = zeroMatrix(arena, layout);
        matrix.blocks.forEach(({ values }, i) => values.set(saved.values[i]));
        return matrix;
      }),
  ),
};
