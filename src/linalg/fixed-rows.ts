import type { Peers } from "../messages/peers.js";
import { type Block, blockAt, type BlockMatrix, ownedDofs } from "./block-matrix.js";
import { scatterForward } from "./halo.js";
import type { Arena } from "./heap.js";
import { localCount } from "./index-map.js";
import { arraysOf } from "./sparsity.js";

// `fixed` has a flag for each dof of each field of the rows.

/** Puts `value` on the diagonal of the fixed rows of a square matrix. */
export function setDiagonal(
  matrix: BlockMatrix,
  fixed: readonly Uint8Array[],
  value: number,
): void {
  matrix.rows.forEach(({ dofmap, components: size }, field) => {
    const { sparsity, values } = blockAt(matrix, field, field) as Block;
    for (let node = 0; node < dofmap.halo.map.owned; node++) {
      for (let c = 0; c < size; c++) {
        if (fixed[field][node * size + c])
          values[(sparsity.starts[node] * size + c) * size + c] = value;
      }
    }
  });
}

/** Calls `visit` with the range of `values` that each owned scalar row has in each dense block. */
function eachRun(
  { rows, columns }: BlockMatrix,
  { row, column, sparsity }: Block,
  visit: (dof: number, from: number, to: number) => void,
): void {
  const [height, width] = [rows[row].components, columns[column].components];
  for (let dof = 0, end = ownedDofs(rows[row]); dof < end; dof++) {
    const node = (dof / height) | 0;
    for (let k = sparsity.starts[node]; k < sparsity.starts[node + 1]; k++) {
      const from = (k * height + (dof % height)) * width;
      visit(dof, from, from + width);
    }
  }
}

export function clearRows(matrix: BlockMatrix, fixed: readonly Uint8Array[]): void {
  for (const block of matrix.blocks) {
    eachRun(
      matrix,
      block,
      (dof, from, to) => fixed[block.row][dof] && block.values.fill(0, from, to),
    );
  }
}

/** Ghost rows are cleared too. A column that only other partitions add to is theirs to clear. */
export function clearRowsAndColumns(
  { kernels }: Arena,
  { rows, columns, blocks }: BlockMatrix,
  fixed: Record<"rows" | "columns", readonly Uint8Array[]>,
): void {
  for (const { row, column, sparsity, values } of blocks) {
    const [fixedRows, fixedColumns] = [fixed.rows[row], fixed.columns[column]];
    if (!fixedRows.includes(1) && !fixedColumns.includes(1)) continue;
    kernels.overRows(
      "clearFixedEntries",
      localCount(sparsity.rowHalo.map),
      ...arraysOf({ ...sparsity, values }),
      rows[row].components,
      columns[column].components,
      fixedRows,
      fixedColumns,
      fixedColumns.length,
    );
  }
}

/** Collective. The same once the owners hold their whole rows, whose columns then need flags from further away. */
export async function clearFinishedRowsAndColumns(
  peers: Peers,
  arena: Arena,
  matrix: BlockMatrix,
  fixed: Record<"rows" | "columns", readonly Uint8Array[]>,
): Promise<void> {
  for (const block of matrix.blocks) {
    const [{ columnHalo }, { components }] = [block.sparsity, matrix.columns[block.column]];
    const flags = new Float32Array(localCount(columnHalo.map) * components);
    flags.set(fixed.columns[block.column]);
    await scatterForward(peers, columnHalo, flags, components);
    await arena.temporarily((scratch) => {
      const columns = fixed.columns.with(block.column, scratch.copy(Uint8Array.from(flags)));
      clearRowsAndColumns(scratch, { ...matrix, blocks: [block] }, { ...fixed, columns });
    });
  }
}

/** Flags the owned rows of a square matrix whose only entry other than zero is on the diagonal. */
export function findDiagonalRows(arena: Arena, matrix: BlockMatrix): Uint8Array[] {
  return matrix.rows.map((axis, field) => {
    const counts = new Int32Array(ownedDofs(axis));
    for (const block of matrix.blocks.filter(({ row }) => row === field)) {
      eachRun(matrix, block, (dof, from, to) => {
        for (let k = from; k < to; k++) if (block.values[k] !== 0) counts[dof]++;
      });
    }
    const size = axis.components;
    const flags = arena.bytes(localCount(axis.dofmap.halo.map) * size);
    const own = blockAt(matrix, field, field);
    for (let dof = 0; own && dof < counts.length; dof++) {
      const [node, c] = [(dof / size) | 0, dof % size];
      flags[dof] = Number(
        counts[dof] === 1 && own.values[(own.sparsity.starts[node] * size + c) * size + c] !== 0,
      );
    }
    return flags;
  });
}
