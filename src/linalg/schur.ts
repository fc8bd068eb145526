import { concatenate, countUp } from "../base/arrays.js";
import type { Peers } from "../messages/peers.js";
import { type Axis, type Block, blockAt, type BlockMatrix } from "./block-matrix.js";
import type { Arena } from "./heap.js";
import { IndexMapBuilder } from "./index-map.js";
import { sumIntoBlock, type Term, termOf } from "./matrix-operations.js";
import type { SparseMatrix } from "./matrix.js";
import { appendProductRows, sumIntoMatrix } from "./multigrid/galerkin.js";
import { RowStore } from "./multigrid/rows.js";

/** Appends a block's owned rows, with their columns numbered by `columnMap`. */
function appendBlock(
  store: RowStore,
  { sparsity, values }: Block,
  columnMap: IndexMapBuilder,
): void {
  const { rowHalo, columnHalo } = sparsity;
  store.appendMapped({ ...sparsity, values }, rowHalo.map.owned, columnHalo.map, columnMap);
}

function scaleRows(
  { starts, values, height, width, count }: RowStore,
  factors: Float64Array,
): void {
  for (let node = 0, e = 0; node < count; node++) {
    for (let k = starts[node]; k < starts[node + 1]; k++) {
      for (let i = 0; i < height; i++)
        for (let j = 0; j < width; j++) values[e++] *= factors[node * height + i];
    }
  }
}

/** Collective. Appends the rows of `left * diag(factors) * right`. */
async function appendTriple(
  peers: Peers,
  scratch: Arena,
  parts: RowStore,
  [left, factors, right]: readonly [Block, Float64Array | undefined, Block],
  { inner, columnMap }: { inner: number; columnMap: IndexMapBuilder },
): Promise<void> {
  const { starts, columns, columnHalo: halo, rowHalo } = left.sparsity;
  const { height, width } = parts;
  const rows = new RowStore(scratch, inner, width, right.sparsity.columns.length);
  appendBlock(rows, right, columnMap);
  if (factors) scaleRows(rows, factors);
  const factor = { starts, columns, values: left.values, halo, count: rowHalo.map.owned };
  await appendProductRows(peers, scratch, parts, [factor, rows], columnMap, [height, inner, width]);
}

/**
 * Collective. The Schur complement of one field, if the blocks of the others were diagonal: its own block
 * plus `A(field, k) diag(factors) A(k, field)` for each field `k` that has factors.
 */
export function sparseSchurComplement(
  peers: Peers,
  arena: Arena,
  matrix: BlockMatrix,
  field: number,
  factors: ReadonlyMap<number, Float64Array>,
): Promise<SparseMatrix> {
  const { dofmap, components: size } = matrix.rows[field];
  const { map } = dofmap.halo;
  return arena.temporarily(async (scratch) => {
    const columnMap = new IndexMapBuilder(map);
    const parts = new RowStore(scratch, size, size, 64 * map.owned);
    const own = blockAt(matrix, field, field);
    if (own) appendBlock(parts, own, columnMap);
    for (const [other, each] of factors) {
      const [left, right] = [blockAt(matrix, field, other), blockAt(matrix, other, field)];
      const sizes = { inner: matrix.rows[other].components, columnMap };
      if (left && right) await appendTriple(peers, scratch, parts, [left, each, right], sizes);
    }
    const rows = countUp(new Int32Array(map.owned));
    const targets = Array.from({ length: parts.count / (map.owned || 1) }, () => rows);
    const all = concatenate(Int32Array, targets);
    return sumIntoMatrix(peers, [arena, scratch], parts, all, columnMap.map);
  });
}

/** Collective. `a b + start`, in `arena`. */
export async function multiplyMatrices<A extends Axis>(
  peers: Peers,
  arena: Arena,
  a: BlockMatrix<A>,
  b: BlockMatrix<A>,
  start?: BlockMatrix<A>,
): Promise<BlockMatrix<A>> {
  const axes = { rows: a.rows, columns: b.columns };
  const blocks: Block[] = [];
  for (const [row, { components: height }] of a.rows.entries()) {
    for (const [column, { dofmap, components: width }] of b.columns.entries()) {
      await arena.temporarily(async (scratch) => {
        const given = start && blockAt(start, row, column);
        const terms: Term[] = given ? [termOf(given)] : [];
        for (const left of a.blocks) {
          const right = left.row === row && blockAt(b, left.column, column);
          if (!right) continue;
          const parts = new RowStore(scratch, height, width, left.sparsity.columns.length);
          const columnMap = new IndexMapBuilder(dofmap.halo.map);
          const sizes = { inner: b.rows[left.column].components, columnMap };
          await appendTriple(peers, scratch, parts, [left, undefined, right], sizes);
          terms.push({ ...parts, columnMap: columnMap.map });
        }
        if (terms.length > 0)
          blocks.push(await sumIntoBlock(peers, arena, axes, { row, column }, terms));
      });
    }
  }
  return { ...axes, blocks };
}
