import { type MatrixLayout, zeroMatrix } from "../fem/assembly/assemble.js";
import { type Field, type Space, unflatten, zeroField } from "../fem/dofs/field.js";
import { blockAt, type BlockMatrix, ownedDofs, ownedValues } from "../linalg/block-matrix.js";
import type { Arena } from "../linalg/heap.js";
import { inRowOrder, sumIntoBlock } from "../linalg/matrix-operations.js";
import { MATRIX_MESSAGES, VECTOR_MESSAGES } from "../linalg/messages.js";
import type { Peers } from "../messages/peers.js";
import { ofSpaces, type OnMesh, type SpaceData } from "./inputs.js";
import type { MatrixShape } from "./mesh-state.js";
import { isValue, type Resource, resourceKey, resources } from "./resources.js";
import type { PartitionState } from "./state.js";
import type { Packed, Store, StoredField, StoredMatrix } from "./store.js";

// A snapshot holds packed fields and matrices, and so does a partition whose ghosts have changed.
// It unpacks each at its next use, so no message is ever sent for one whose handle was dropped.

export const UNPACKING_MESSAGES = [...VECTOR_MESSAGES, ...MATRIX_MESSAGES] as const;

export function packField(field: StoredField): Packed {
  const { mesh, dofmap, components, values } = field;
  const space = { dofmap: dofmap.id, components };
  return { kind: "field", mesh, space, values: values.slice(0, ownedDofs(field)) };
}

export function packMatrix({ mesh, shape, matrix }: StoredMatrix): Packed {
  const shared = matrix.blocks.filter((block) => blockAt(shape, block.row, block.column));
  const values = shared.map((block) => ownedValues(matrix, block).slice());
  const others = matrix.blocks.flatMap((block) => {
    if (shared.includes(block)) return [];
    const { row, column, sparsity } = block;
    const starts = sparsity.starts.slice(0, sparsity.rowHalo.map.owned + 1);
    const columns = sparsity.columns.slice(0, starts[starts.length - 1]);
    const [columnMap, values] = [sparsity.columnHalo.map, ownedValues(matrix, block).slice()];
    return { row, column, starts, columns, values, columnMap };
  });
  return { kind: "matrix", mesh, shape, values, others };
}

/** Puts a packed copy in the place of every field and matrix on a mesh. */
export function packAll(store: Store, mesh: number): void {
  for (const resource of store.contentsOf(mesh).filter(isValue)) {
    const { kind, id } = resource;
    const packed =
      kind === "field"
        ? packField(store.functions.get(id) as StoredField)
        : packMatrix(store.matrices.get(id) as StoredMatrix);
    store.free(resource);
    store.packed.set(resourceKey(resource), { id, ...packed });
  }
}

/** What must exist for it to be unpacked. A field's ghosts are filled from whichever layer there is. */
export function basisOf(packed: Packed): Resource[] {
  if (packed.kind === "field") return ofSpaces(packed.space);
  const { mesh, shape } = packed;
  return [
    ...resources("mesh", mesh),
    ...resources("ghosts", mesh),
    ...ofSpaces(...shape.rows, ...shape.columns),
  ];
}

export function storeField(
  state: PartitionState,
  id: number,
  mesh: number,
  space: SpaceData,
): Field {
  state.free({ kind: "field", id });
  const field = { ...zeroField(state.arena, state.spaces([space])[0]), mesh, version: 0 };
  state.functions.set(id, field);
  return field;
}

/** Collective. Keeps what `fill` makes under `id`, in the place of what was there. */
export async function storeMatrix(
  state: PartitionState,
  peers: Peers,
  id: number,
  { mesh, shape }: OnMesh & { shape: MatrixShape },
  fill: (arena: Arena, layout: MatrixLayout) => BlockMatrix<Space> | Promise<BlockMatrix<Space>>,
): Promise<void> {
  state.free({ kind: "matrix", id });
  const layout = await state.layoutOf(peers, state.meshes.at(mesh), shape);
  const arena = state.arena.child();
  state.matrices.set(id, { mesh, arena, shape, matrix: await fill(arena, layout) });
}

/** Collective. */
export function unpack(
  state: PartitionState,
  peers: Peers,
  id: number,
  packed: Packed,
): Promise<void> {
  if (packed.kind === "field")
    return unflatten(peers, packed.values, [storeField(state, id, packed.mesh, packed.space)]);
  return storeMatrix(state, peers, id, packed, async (arena, layout) => {
    const matrix = zeroMatrix(arena, layout);
    matrix.blocks.forEach(({ values }, i) => values.set(packed.values[i]));
    const blocks = [...matrix.blocks];
    for (const other of packed.others)
      blocks.push(await sumIntoBlock(peers, arena, matrix, other, [other]));
    return { ...matrix, blocks: inRowOrder(blocks) };
  });
}
