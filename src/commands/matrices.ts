import { assembleMatrix } from "../fem/assembly/assemble.js";
import { locateConstraints } from "../fem/assembly/dirichlet.js";
import { discreteGradient } from "../fem/assembly/discrete-gradient.js";
import { areFinite } from "../fem/assembly/not-finite.js";
import { flatten, type Space, unflatten } from "../fem/dofs/field.js";
import {
  type BlockMatrix,
  flatLength,
  globalRows,
  multiplyBlocks,
} from "../linalg/block-matrix.js";
import { clearRows, setDiagonal } from "../linalg/fixed-rows.js";
import { MATRIX_MESSAGES, VECTOR_MESSAGES } from "../linalg/messages.js";
import { command } from "./command.js";
import {
  type ConditionData,
  type IntegralData,
  ofCalls,
  ofConditions,
  ofFields,
  ofSpaces,
  type OnMesh,
  reading,
  type SpaceData,
} from "./inputs.js";
import { storeMatrix } from "./packing.js";
import { type Effects, type Resource, resources } from "./resources.js";
import type { PartitionState } from "./state.js";

export interface NewMatrix extends OnMesh {
  readonly matrix: number;
  readonly rows: readonly SpaceData[];
  readonly columns: readonly SpaceData[];
}

export interface MatrixAssembly extends NewMatrix {
  readonly integrals: readonly IntegralData[];
  readonly conditions: Record<"rows" | "columns", readonly ConditionData[]>;
  /** For the fixed rows of a square matrix. */
  readonly diagonal: number;
}

/** Stored matrices as the blocks of a larger one. */
export interface Nest extends OnMesh {
  readonly rows: readonly SpaceData[];
  readonly columns: readonly SpaceData[];
  readonly parts: readonly { id: number; firstRow: number; firstColumn: number }[];
}

/** It shares the parts' entries. */
export function nested(state: PartitionState, { rows, columns, parts }: Nest): BlockMatrix<Space> {
  const blocks = parts.flatMap(({ id, firstRow, firstColumn }) =>
    state.matrices.at(id).matrix.blocks.map((block) => ({
      ...block,
      row: firstRow + block.row,
      column: firstColumn + block.column,
    })),
  );
  return { rows: state.spaces(rows), columns: state.spaces(columns), blocks };
}

export const ofNest = ({ rows, columns, parts }: Nest): Resource[] => [
  ...ofSpaces(...rows, ...columns),
  ...resources("matrix", ...parts.map(({ id }) => id)),
];

const making = (input: NewMatrix, ...more: readonly Resource[][]): Effects => ({
  ...reading(input, ofSpaces(...input.rows, ...input.columns), ...more),
  creates: resources("matrix", input.matrix),
  mesh: input.mesh,
});

export const MATRIX_COMMANDS = {
  /** Returns whether this share of the matrix is finite. */
  assembleMatrix: command({
    phase: "assemble",
    messages: [...MATRIX_MESSAGES, ...VECTOR_MESSAGES],
    effects: (input: MatrixAssembly) =>
      making(
        input,
        ofCalls(input.integrals),
        ofConditions([...input.conditions.rows, ...input.conditions.columns]),
      ),
    run: async (state, peers, input) => {
      const mesh = state.meshes.at(input.mesh);
      const shape = state.shapeOf(input.integrals, input.rows, input.columns);
      await storeMatrix(state, peers, input.matrix, { ...input, shape }, (arena, layout) =>
        arena.temporarily(async (scratch) => {
          const fixedIn = async (axis: "rows" | "columns"): Promise<readonly Uint8Array[]> => {
            const conditions = state.conditions(mesh, input.conditions[axis]);
            return (await locateConstraints(peers, mesh.part, scratch, layout[axis], conditions))
              .fixed;
          };
          const fixed = { rows: await fixedIn("rows"), columns: await fixedIn("columns") };
          const matrix = await assembleMatrix(
            peers,
            mesh.part,
            arena,
            state.integrals(mesh, input.integrals),
            layout,
            fixed,
          );
          if (input.diagonal !== 0) setDiagonal(matrix, fixed.rows, input.diagonal);
          return matrix;
        }),
      );
      return state.matrices.at(input.matrix).matrix.blocks.every(({ values }) => areFinite(values));
    },
  }),

  discreteGradient: command({
    phase: "assemble",
    messages: [...MATRIX_MESSAGES, ...VECTOR_MESSAGES],
    effects: (input: NewMatrix) => making(input),
    run: (state, peers, { mesh, matrix, rows, columns }) => {
      const shape = { rows, columns, blocks: [{ row: 0, column: 0, acrossFacets: false }] };
      return storeMatrix(state, peers, matrix, { mesh, shape }, (arena, layout) =>
        discreteGradient(peers, arena, layout),
      );
    },
  }),

  /** Puts `diagonal` on the fixed rows, unless it is `null`, and with `clears` zeroes the rest of them. */
  fixRows: command({
    phase: "assemble",
    messages: VECTOR_MESSAGES,
    effects: (
      input: OnMesh & {
        matrix: number;
        conditions: readonly ConditionData[];
        clears: boolean;
        diagonal: number | null;
      },
    ) => ({
      ...reading(input, ofConditions(input.conditions)),
      writes: resources("matrix", input.matrix),
    }),
    run: (state, peers, input) =>
      state.arena.temporarily(async (scratch) => {
        const [{ matrix }, mesh] = [state.matrices.at(input.matrix), state.meshes.at(input.mesh)];
        const { fixed } = await locateConstraints(
          peers,
          mesh.part,
          scratch,
          matrix.rows,
          state.conditions(mesh, input.conditions),
        );
        if (input.clears) clearRows(matrix, fixed);
        if (input.diagonal !== null) setDiagonal(matrix, fixed, input.diagonal);
      }),
  }),

  multiply: command({
    phase: "evaluate",
    messages: VECTOR_MESSAGES,
    effects: (input: Record<"from" | "into", readonly number[]> & { nest: Nest }) => ({
      ...reading(input.nest, ofNest(input.nest), ofFields(input.from)),
      writes: ofFields(input.into),
    }),
    run: (state, peers, input) =>
      state.arena.temporarily(async (scratch) => {
        const matrix = nested(state, input.nest);
        const [x, y] = [matrix.columns, matrix.rows].map((axes) =>
          scratch.doubles(flatLength(axes)),
        );
        await multiplyBlocks(peers, scratch, matrix, [flatten(state.fields(input.from), x), y]);
        await unflatten(peers, y, state.fields(input.into));
      }),
  }),

  readMatrix: command({
    phase: "io",
    messages: VECTOR_MESSAGES,
    effects: (input: Nest) => reading(input, ofNest(input)),
    run: (state, peers, nest) =>
      state.meshes.at(nest.mesh).part.arena.temporarily(async (scratch) => {
        const { starts, columns, values } = await globalRows(peers, scratch, nested(state, nest));
        return { starts, columns: columns.slice(), values: values.slice() };
      }),
  }),
};
