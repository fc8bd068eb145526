import { concatenate, countUp } from "../base/arrays.js";
import type { Peers } from "../messages/peers.js";
import { type Block, blockAt, type BlockMatrix } from "./block-matrix.js";
import type { Arena } from "./heap.js";
import { IndexMapBuilder } from "./index-map.js";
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
  [left, factors, right]: readonly [Block, Float64Array, Block],
  { inner, columnMap }: { inner: number; columnMap: IndexMapBuilder },
): Promise<void> {
  const { starts, columns, columnHalo: halo, rowHalo } = left.sparsity;
  const size = parts.width;
  const rows = new RowStore(scratch, inner, size, right.sparsity.columns.length);
  appendBlock(rows, right, columnMap);
  scaleRows(rows, factors);
  const factor = { starts, columns, values: left.values, halo, count: rowHalo.map.owned };
  await appendProductRows(peers, scratch, parts, [factor, rows], columnMap, [size, inner, size]);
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
