import { InputError } from "../base/errors.js";
import { assembleMatrix, type MatrixLayout } from "../fem/assembly/assemble.js";
import { type FixedDofs, locateConstraints } from "../fem/assembly/dirichlet.js";
import { discreteGradient } from "../fem/assembly/discrete-gradient.js";
import { interpolationMatrix } from "../fem/assembly/interpolation-matrix.js";
import { areFinite } from "../fem/assembly/not-finite.js";
import { projectMatrix, setObliqueDiagonal } from "../fem/assembly/rollers/oblique.js";
import { flatten, type Space, unflatten } from "../fem/dofs/field.js";
import {
  blockAt,
  type BlockMatrix,
  flatLength,
  globalRows,
  multiplyBlocks,
} from "../linalg/block-matrix.js";
import { clearFinishedRowsAndColumns, clearRows, setDiagonal } from "../linalg/fixed-rows.js";
import type { Arena } from "../linalg/heap.js";
import {
  addMatrices,
  inRowOrder,
  multiplyTransposed,
  transpose,
} from "../linalg/matrix-operations.js";
import { MATRIX_MESSAGES, VECTOR_MESSAGES } from "../linalg/messages.js";
import { operatorOf } from "../linalg/operator.js";
import { allReduce } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import { command } from "./command.js";
import {
  type CallData,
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
import type { MatrixShape } from "./mesh-state.js";
import { storeMatrix } from "./packing.js";
import { type Effects, type Resource, resources } from "./resources.js";
import type { PartitionState } from "./state.js";
import type { StoredMatrix } from "./store.js";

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

const ofAssembly = ({ integrals, conditions }: MatrixAssembly): Resource[] => [
  ...ofCalls(integrals),
  ...ofConditions([...conditions.rows, ...conditions.columns]),
];

/** Collective. The matrix of the form, in `arena`, and what the conditions hold, in `scratch`. */
async function assembleForm(
  state: PartitionState,
  peers: Peers,
  [arena, scratch]: readonly Arena[],
  input: MatrixAssembly,
  layout: MatrixLayout,
): Promise<{
  matrix: BlockMatrix<Space>;
  held: Record<"rows" | "columns", FixedDofs>;
}> {
  const mesh = state.meshes.at(input.mesh);
  const heldIn = (axis: "rows" | "columns"): Promise<FixedDofs> => {
    const conditions = state.conditions(mesh, input.conditions[axis]);
    return locateConstraints(peers, mesh.part, scratch, layout[axis], conditions);
  };
  const held = { rows: await heldIn("rows"), columns: await heldIn("columns") };
  const [integrals, fixed] = [state.integrals(mesh, input.integrals), partOf(held, "fixed")];
  const matrix = await assembleMatrix(peers, mesh.part, arena, integrals, layout, fixed);
  await projectMatrix(peers, matrix, partOf(held, "oblique"));
  return { matrix, held };
}

const partOf = <K extends keyof FixedDofs>(
  { rows, columns }: Record<"rows" | "columns", FixedDofs>,
  key: K,
): Record<"rows" | "columns", FixedDofs[K]> => ({ rows: rows[key], columns: columns[key] });

/** A solver cannot tell what is held in a direction whose diagonal is below this share of the others'. */
const FAINTEST = 1e-6;

/** Collective. */
async function setHeldDiagonal(
  peers: Peers,
  matrix: BlockMatrix,
  { fixed, oblique }: FixedDofs,
  value: number,
): Promise<void> {
  setDiagonal(matrix, fixed, value);
  if (!oblique.some(Boolean)) return;
  const [size] = await allReduce(peers, "max", [setObliqueDiagonal(matrix, oblique, fixed, value)]);
  if (value === 0 || !(Math.abs(value) < FAINTEST * size)) return;
  const near = size.toExponential(0);
  throw new InputError(
    `a diagonal of ${value} is lost in an inclined direction of "along", beside entries of ${near}. ` +
      `Give assembleMatrix { diagonal: ${near} } and setBc { scale: ${near} }, or use solve`,
  );
}

const isFinite = ({ blocks }: BlockMatrix): boolean =>
  blocks.every(({ values }) => areFinite(values));

/** The blocks of a sum that keep a pattern of the mesh: those where no term has another. */
function shapeOfSum({ shape, matrix }: StoredMatrix, added: MatrixShape): MatrixShape {
  const kept = shape.blocks.filter(
    ({ row, column, acrossFacets }) =>
      (blockAt(added, row, column)?.acrossFacets ?? acrossFacets) === acrossFacets,
  );
  const further = added.blocks.filter(({ row, column }) => !blockAt(matrix, row, column));
  return { ...shape, blocks: inRowOrder([...kept, ...further]) };
}

/** A matrix whose blocks all have patterns of their own. */
const withOwnPatterns = ({ mesh, rows, columns }: NewMatrix): OnMesh & { shape: MatrixShape } => ({
  mesh,
  shape: { rows, columns, blocks: [] },
});

export const MATRIX_COMMANDS = {
  /** Returns whether this share of the matrix is finite. */
  assembleMatrix: command({
    phase: "assemble",
    messages: [...MATRIX_MESSAGES, ...VECTOR_MESSAGES],
    effects: (input: MatrixAssembly) => making(input, ofAssembly(input)),
    run: async (state, peers, input) => {
      const shape = state.shapeOf(input.integrals, input.rows, input.columns);
      await storeMatrix(state, peers, input.matrix, { ...input, shape }, (arena, layout) =>
        arena.temporarily(async (scratch) => {
          const { matrix, held } = await assembleForm(
            state,
            peers,
            [arena, scratch],
            input,
            layout,
          );
          if (input.diagonal !== 0) await setHeldDiagonal(peers, matrix, held.rows, input.diagonal);
          return matrix;
        }),
      );
      return isFinite(state.matrices.at(input.matrix).matrix);
    },
  }),

  /** The conditions hold for the sum. Returns whether this share of the form's matrix is finite. */
  addToMatrix: command({
    phase: "assemble",
    messages: [...MATRIX_MESSAGES, ...VECTOR_MESSAGES],
    effects: (input: MatrixAssembly) => ({
      ...reading(input, ofSpaces(...input.rows, ...input.columns), ofAssembly(input)),
      writes: resources("matrix", input.matrix),
    }),
    run: (state, peers, input) =>
      state.arena.temporarily(async (scratch) => {
        const old = state.matrices.at(input.matrix);
        const added = state.shapeOf(input.integrals, input.rows, input.columns);
        const layout = await state.layoutOf(peers, state.meshes.at(input.mesh), added);
        const form = await assembleForm(state, peers, [scratch, scratch], input, layout);
        const [arena, shape] = [state.arena.child(), shapeOfSum(old, added)];
        const matrix = await addMatrices(peers, arena, [old.matrix, form.matrix], (place) =>
          Boolean(blockAt(shape, place.row, place.column)),
        );
        await clearFinishedRowsAndColumns(peers, scratch, matrix, partOf(form.held, "fixed"));
        await projectMatrix(peers, matrix, partOf(form.held, "oblique"));
        if (input.diagonal !== 0)
          await setHeldDiagonal(peers, matrix, form.held.rows, input.diagonal);
        state.free({ kind: "matrix", id: input.matrix });
        state.matrices.set(input.matrix, { mesh: input.mesh, arena, shape, matrix });
        return isFinite(form.matrix);
      }),
  }),

  /** `kernels` has one for each field of the rows. Its slots read these `columns`, and no Functions. */
  interpolationMatrix: command({
    phase: "assemble",
    messages: MATRIX_MESSAGES,
    effects: (
      input: NewMatrix & { kernels: readonly { call: CallData; columns: readonly number[] }[] },
    ) => making(input, ofCalls(input.kernels.map(({ call }) => call))),
    run: (state, peers, input) => {
      const { part } = state.meshes.at(input.mesh);
      const kernels = input.kernels.map((each) => ({ ...each, call: state.call(each.call) }));
      return storeMatrix(state, peers, input.matrix, withOwnPatterns(input), (arena, layout) =>
        interpolationMatrix(peers, part, arena, layout, kernels),
      );
    },
  }),

  transpose: command({
    phase: "assemble",
    messages: MATRIX_MESSAGES,
    effects: (input: NewMatrix & { nest: Nest }) => making(input, ofNest(input.nest)),
    run: (state, peers, input) =>
      storeMatrix(state, peers, input.matrix, withOwnPatterns(input), (arena) =>
        transpose(peers, arena, nested(state, input.nest)),
      ),
  }),

  discreteGradient: command({
    phase: "assemble",
    messages: [...MATRIX_MESSAGES, ...VECTOR_MESSAGES],
    effects: (input: NewMatrix) => making(input),
    run: (state, peers, { mesh, matrix, rows, columns }) => {
      const blocks = rows.map((_, i) => ({ row: i, column: i, acrossFacets: false }));
      const shape = { rows, columns, blocks };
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
        const held = await locateConstraints(
          peers,
          mesh.part,
          scratch,
          matrix.rows,
          state.conditions(mesh, input.conditions),
        );
        if (input.clears) {
          clearRows(matrix, held.fixed);
          await projectMatrix(peers, matrix, { rows: held.oblique, columns: [] });
        }
        if (input.diagonal !== null) await setHeldDiagonal(peers, matrix, held, input.diagonal);
      }),
  }),

  multiply: command({
    phase: "evaluate",
    messages: VECTOR_MESSAGES,
    effects: (
      input: Record<"from" | "into", readonly number[]> & { nest: Nest; isTransposed: boolean },
    ) => ({
      ...reading(input.nest, ofNest(input.nest), ofFields(input.from)),
      writes: ofFields(input.into),
    }),
    run: (state, peers, input) =>
      state.arena.temporarily(async (scratch) => {
        const [from, into] = [state.fields(input.from), state.fields(input.into)];
        const [x, y] = [from, into].map((fields) => scratch.doubles(flatLength(fields)));
        const multiply = input.isTransposed ? multiplyTransposed : multiplyBlocks;
        await multiply(peers, scratch, nested(state, input.nest), [flatten(from, x), y]);
        await unflatten(peers, y, into);
      }),
  }),

  copyDiagonal: command({
    phase: "evaluate",
    messages: VECTOR_MESSAGES,
    effects: (input: { nest: Nest; into: readonly number[] }) => ({
      ...reading(input.nest, ofNest(input.nest)),
      writes: ofFields(input.into),
    }),
    run: (state, peers, { nest, into }) =>
      state.arena.temporarily((scratch) => {
        const { diagonal } = operatorOf(scratch, nested(state, nest));
        return unflatten(peers, diagonal, state.fields(into));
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
