import { concatenate, countUp } from "../base/arrays.js";
import type { Peers } from "../messages/peers.js";
import {
  type Axis,
  type Block,
  blockAt,
  type BlockMatrix,
  type BlockPlace,
  ENTRY_MAPS,
  partsOf,
} from "./block-matrix.js";
import { type Halo, planHalo, scatterReverse } from "./halo.js";
import type { Arena } from "./heap.js";
import {
  dropUnusedGhosts,
  ghostCount,
  type IndexMap,
  IndexMapBuilder,
  localCount,
} from "./index-map.js";
import { receiveRows, RowStore, sendRows, sumRows } from "./multigrid/rows.js";
import { arraysOf, type Pattern, startsByCounting } from "./sparsity.js";

// Sums and transposes of matrices, whose patterns follow from their entries and not from a mesh.

type Axes<A extends Axis = Axis> = Pick<BlockMatrix<A>, "rows" | "columns">;

/** One partition's share of a term of a block. It has a row for each owned node. */
export interface Term extends Pattern {
  readonly values: Float64Array;
  readonly columnMap: IndexMap;
  /** If it has rows for ghosts too: the halo that takes those to their owners. */
  readonly rowHalo?: Halo;
}

export const termOf = ({ sparsity, values }: Block): Term => ({
  starts: sparsity.starts,
  columns: sparsity.columns,
  values,
  columnMap: sparsity.columnHalo.map,
});

/** Blocks are applied in this order, so the last bits of a product depend on it. */
export const inRowOrder = <T extends BlockPlace>(blocks: readonly T[]): T[] =>
  blocks.toSorted((a, b) => a.row - b.row || a.column - b.column);

/** Collective. The sum of some terms, in `arena`, with a pattern of its own. A row keeps the order of their entries. */
export function sumIntoBlock(
  peers: Peers,
  arena: Arena,
  axes: Axes,
  { row, column }: BlockPlace,
  terms: readonly Term[],
): Promise<Block> {
  const [{ dofmap, components: height }, { dofmap: columnDofs, components: width }] = [
    axes.rows[row],
    axes.columns[column],
  ];
  const [{ halo }, { map: base }] = [dofmap, columnDofs.halo];
  const { owned } = halo.map;
  return arena.temporarily(async (scratch) => {
    const [parts, columnMap] = [new RowStore(scratch, height, width, 0), new IndexMapBuilder(base)];
    const targets: Int32Array[] = [];
    for (const term of terms) {
      parts.appendMapped(term, owned, term.columnMap, columnMap);
      targets.push(countUp(new Int32Array(owned)));
      if (!term.rowHalo) continue;
      const { owners, sharers } = term.rowHalo;
      sendRows(peers, owners, { ...term, height, width }, term.columnMap);
      await receiveRows(peers, sharers, parts, columnMap);
      targets.push(...sharers.map(({ indices }) => indices));
    }
    const rowCount = localCount(halo.map);
    const { starts, columns, values } = sumRows(
      [arena, scratch],
      { parts, targets: concatenate(Int32Array, targets) },
      [0, rowCount],
      { rowCount, columnCount: localCount(columnMap.map), diagonals: halo === columnDofs.halo },
    );
    // The further ghosts follow from the entries alone, so a snapshot restores them in this order.
    const used = dropUnusedGhosts(columns, columnMap.map, ghostCount(base));
    const halos = { rowHalo: halo, columnHalo: await planHalo(peers, used) };
    return { row, column, sparsity: { starts, columns, ...halos, incomingSlots: [] }, values };
  });
}

const isSquare = ({ rows, columns }: Axes): boolean =>
  rows.length === columns.length &&
  rows.every(
    ({ dofmap, components }, i) =>
      dofmap === columns[i].dofmap && components === columns[i].components,
  );

function transposedTerm(scratch: Arena, matrix: BlockMatrix, block: Block): Term {
  const { starts, columns, rowHalo, columnHalo } = block.sparsity;
  const { owned } = rowHalo.map;
  const shape = [
    matrix.rows[block.row].components,
    matrix.columns[block.column].components,
  ] as const;
  const used = columns.subarray(0, starts[owned]);
  const counted = startsByCounting(scratch, used, localCount(columnHalo.map));
  const entries = [
    scratch.reserve(Int32Array, used.length),
    scratch.reserve(Float64Array, used.length * shape[0] * shape[1]),
  ] as const;
  const operands = [starts, columns, block.values, ...shape, counted.cursors, ...entries] as const;
  scratch.kernels.overRows("transposeDoubles", owned, ...operands);
  return {
    starts: counted.starts,
    columns: entries[0],
    values: entries[1],
    columnMap: rowHalo.map,
    rowHalo: columnHalo,
  };
}

/** Collective. A square one has all its diagonal blocks, as an assembled matrix has, for fixed dofs. */
export async function transpose<A extends Axis>(
  peers: Peers,
  arena: Arena,
  matrix: BlockMatrix<A>,
): Promise<BlockMatrix<A>> {
  const axes = { rows: matrix.columns, columns: matrix.rows };
  const blocks: Block[] = [];
  for (const row of axes.rows.keys()) {
    for (const column of axes.columns.keys()) {
      const block = blockAt(matrix, column, row);
      if (!block && !(row === column && isSquare(axes))) continue;
      await arena.temporarily(async (scratch) => {
        const terms = block ? [transposedTerm(scratch, matrix, block)] : [];
        blocks.push(await sumIntoBlock(peers, arena, axes, { row, column }, terms));
      });
    }
  }
  return { ...axes, blocks };
}

/**
 * Collective. `a + b`, in `arena`. Where `isShared`, the terms have one pattern that outlasts them,
 * and the sum keeps it.
 */
export async function addMatrices<A extends Axis>(
  peers: Peers,
  arena: Arena,
  [a, b]: readonly BlockMatrix<A>[],
  isShared: (place: BlockPlace) => boolean,
): Promise<BlockMatrix<A>> {
  const blocks: Block[] = [];
  const further = b.blocks.filter(({ row, column }) => !blockAt(a, row, column));
  for (const block of inRowOrder([...a.blocks, ...further])) {
    const terms = [a, b].flatMap((matrix) => blockAt(matrix, block.row, block.column) ?? []);
    if (!isShared(block)) {
      blocks.push(await sumIntoBlock(peers, arena, a, block, terms.map(termOf)));
      continue;
    }
    const values = arena.copy(block.values);
    for (const term of terms.slice(1))
      arena.kernels.overRows("combine", values.length, values, 1, values, 1, term.values);
    blocks.push({ ...block, values });
  }
  return { rows: a.rows, columns: a.columns, blocks };
}

/** Collective. `y = Aᵀ x` on flat vectors. */
export async function multiplyTransposed(
  peers: Peers,
  arena: Arena,
  { rows, columns, blocks }: BlockMatrix,
  [x, y]: readonly Float64Array[],
): Promise<void> {
  const { kernels } = arena;
  const [inputs, outputs] = [partsOf(rows, x), partsOf(columns, y)];
  kernels.call("clear", y, y.byteLength);
  for (const { row, column, sparsity, values } of blocks) {
    const [height, width] = [rows[row].components, columns[column].components];
    const [{ rowHalo, columnHalo }, output] = [sparsity, outputs[column]];
    await arena.temporarily(async (scratch) => {
      const product = scratch.doubles(localCount(columnHalo.map) * width);
      const matrix = [...arraysOf({ ...sparsity, values }), height, width] as const;
      const vectors = [ENTRY_MAPS.plain, inputs[row], product] as const;
      kernels.overRows("addTransposedProduct", rowHalo.map.owned, ...matrix, ...vectors);
      await scatterReverse(peers, columnHalo, "add", product, width);
      kernels.overRows("combine", output.length, output, 1, output, 1, product);
    });
  }
}
