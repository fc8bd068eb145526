import { concatenate, IntList } from "../../base/arrays.js";
import type { Peers } from "../../messages/peers.js";
import { type Halo, planHalo } from "../halo.js";
import type { Arena } from "../heap.js";
import {
  dropUnusedGhosts,
  ghostCount,
  type IndexMap,
  IndexMapBuilder,
  localCount,
} from "../index-map.js";
import { type SparseMatrix, withDiagonal } from "../matrix.js";
import { arraysOf, type Pattern, startsByCounting } from "../sparsity.js";
import { receiveRows, RowStore, sendRows, sumRows } from "./rows.js";

/**
 * The prolongation's rows for the owned fine nodes, and the map of its columns, the coarse nodes.
 */
export interface Prolongation {
  readonly rows: RowStore;
  readonly halo: Halo;
}

/**
 * `A P` is as large as `A` or larger, so it is made and used up in slices of about this many rows.
 */
const SLICE_ROWS = 16384;
const MOST_SLICES = 64;

/**
 * Collective. Appends the prolongation's rows for the ghost columns of the matrix, and returns the
 * row of each ghost.
 */
async function fetchGhostRows(
  peers: Peers,
  { halo }: Pick<SparseMatrix, "halo">,
  prolongation: Prolongation,
  columnMap: IndexMapBuilder,
): Promise<Int32Array> {
  sendRows(peers, halo.sharers, prolongation.rows, prolongation.halo.map);
  await receiveRows(peers, halo.owners, prolongation.rows, columnMap);
  const rowOfGhost = new Int32Array(ghostCount(halo.map));
  let next = halo.map.owned;
  for (const { indices } of halo.owners)
    for (const ghost of indices) rowOfGhost[ghost - halo.map.owned] = next++;
  return rowOfGhost;
}

/** The first `count` rows of a matrix, and the halo of its columns. */
type LeftFactor = Pattern & Pick<SparseMatrix, "values" | "halo"> & { readonly count: number };

/**
 * Collective. Appends the rows of `left * right`, whose blocks are `height x inner` and `inner x width`.
 * `right` holds the owned rows, and gains those of the ghosts. `columnMap` numbers its columns.
 */
export async function appendProductRows(
  peers: Peers,
  scratch: Arena,
  parts: RowStore,
  [left, right]: readonly [LeftFactor, RowStore],
  columnMap: IndexMapBuilder,
  shape: readonly [height: number, inner: number, width: number],
): Promise<void> {
  const { kernels } = scratch;
  const { starts, columns, values, halo, count } = left;
  const fetched = { rows: right, halo: { ...halo, map: columnMap.map } };
  const rowOfGhost = scratch.copy(await fetchGhostRows(peers, left, fetched, columnMap));
  const targets = scratch.reserve(Int32Array, starts[count]);
  kernels.overRows("redirectGhosts", targets.length, columns, halo.map.owned, rowOfGhost, targets);
  const operands = [starts, targets, values, ...arraysOf(right), ...shape] as const;
  parts.append(0, count, localCount(columnMap.map), (from, to, ...output) =>
    kernels.call("appendProduct", from, to, ...operands, ...output),
  );
}

function subtract(values: Int32Array, amount: number): void {
  for (let i = 0; i < values.length; i++) values[i] -= amount;
}

/**
 * Moves the rows that have entries to the front of `starts`, and lists them. Returns their count.
 */
function dropEmptyRows(starts: Int32Array, rowCount: number, listed: IntList): number {
  let kept = 0;
  for (let row = 0; row < rowCount; row++) {
    if (starts[row + 1] === starts[kept]) continue;
    starts[++kept] = starts[row + 1];
    listed.push(row);
  }
  return kept;
}

/**
 * Appends the rows of `Pᵀ A P` that the fine rows `first` to `end` add to, and lists which they
 * are.
 */
function addSlice(
  scratch: Arena,
  {
    matrix,
    rowOfGhost,
    prolongation: p,
  }: { matrix: SparseMatrix; rowOfGhost: Int32Array; prolongation: RowStore },
  [first, end]: [number, number],
  columnCount: number,
  parts: { rows: RowStore; targets: IntList },
): void {
  const { kernels } = scratch;
  const { height, width } = p;
  const { owned } = matrix.halo.map;
  const count = end - first;
  const [firstEntry, endEntry] = [matrix.starts[first], matrix.starts[end]];
  const starts = scratch.copy(matrix.starts.subarray(first, end + 1));
  const columns = scratch.reserve(Int32Array, endEntry - firstEntry);
  subtract(starts, firstEntry);
  kernels.overRows(
    "redirectGhosts",
    columns.length,
    matrix.columns.subarray(firstEntry),
    owned,
    rowOfGhost,
    columns,
  );
  const values = matrix.values.subarray(firstEntry * height * height);
  const product = new RowStore(scratch, height, width, columns.length);
  product.append(0, count, columnCount, (from, to, ...output) =>
    kernels.call(
      "appendProduct",
      from,
      to,
      starts,
      columns,
      values,
      ...arraysOf(p),
      height,
      height,
      width,
      ...output,
    ),
  );

  const used = p.columns.subarray(p.starts[first], p.starts[end]);
  const { starts: coarseStarts, cursors } = startsByCounting(scratch, used, columnCount);
  const transposed = [
    scratch.reserve(Int32Array, used.length),
    scratch.reserve(Float64Array, used.length * height * width),
  ] as const;
  kernels.overRows(
    "transposeDoubles",
    count,
    p.starts.subarray(first),
    p.columns,
    p.values,
    height,
    width,
    cursors,
    ...transposed,
  );
  const kept = dropEmptyRows(coarseStarts, columnCount, parts.targets);
  parts.rows.append(0, kept, columnCount, (from, to, ...output) =>
    kernels.call(
      "appendProduct",
      from,
      to,
      coarseStarts,
      ...transposed,
      ...arraysOf(product),
      parts.rows.width,
      (height * width) / parts.rows.width,
      parts.rows.width,
      ...output,
    ),
  );
}

/** Sums the parts of the coarse rows `first` to `end`. */
function sumParts(
  arena: Arena,
  scratch: Arena,
  parts: RowStore,
  targets: Int32Array,
  range: [first: number, end: number],
  count: number,
): RowStore {
  const shape = { rowCount: count, columnCount: count, diagonals: true };
  return sumRows([arena, scratch], { parts, targets }, range, shape);
}

/**
 * Collective. The coarse matrix `Pᵀ A P`, in `arena`. Appends ghost rows to the prolongation. Of a scalar
 * `A`, `traces` keeps only the trace of each block.
 */
export function galerkinProduct(
  peers: Peers,
  arena: Arena,
  matrix: SparseMatrix,
  prolongation: Prolongation,
  blocks: "whole" | "traces" = "whole",
): Promise<SparseMatrix> {
  const { rows, halo } = prolongation;
  const size = blocks === "whole" ? rows.width : 1;
  return arena.temporarily(async (scratch) => {
    const columnMap = new IndexMapBuilder(halo.map);
    const rowOfGhost = scratch.copy(await fetchGhostRows(peers, matrix, prolongation, columnMap));
    const fineRows = matrix.halo.map.owned;
    const slice = Math.max(SLICE_ROWS, Math.ceil(fineRows / MOST_SLICES));
    const parts = {
      rows: new RowStore(scratch, size, size, 64 * localCount(halo.map)),
      targets: new IntList(),
    };
    for (let first = 0; first < fineRows; first += slice) {
      const range: [number, number] = [first, Math.min(fineRows, first + slice)];
      const operands = { matrix, rowOfGhost, prolongation: rows };
      await scratch.temporarily((local) =>
        addSlice(local, operands, range, localCount(columnMap.map), parts),
      );
    }

    const { owned } = halo.map;
    const own = parts.targets.toArray();
    await scratch.temporarily((local) => {
      const ghostRows = sumParts(
        local,
        local,
        parts.rows,
        own,
        [owned, localCount(halo.map)],
        localCount(columnMap.map),
      );
      sendRows(peers, halo.owners, ghostRows, columnMap.map);
    });
    await receiveRows(peers, halo.sharers, parts.rows, columnMap);
    const targets = concatenate(Int32Array, [own, ...halo.sharers.map(({ indices }) => indices)]);
    return sumIntoMatrix(peers, [arena, scratch], parts.rows, targets, columnMap.map);
  });
}

/** Collective. The square matrix whose owned rows are sums of `parts`, each of which goes to its target. */
export async function sumIntoMatrix(
  peers: Peers,
  [arena, scratch]: readonly [arena: Arena, scratch: Arena],
  parts: RowStore,
  targets: Int32Array,
  columnMap: IndexMap,
): Promise<SparseMatrix> {
  const rows: [number, number] = [0, columnMap.owned];
  const sums = sumParts(arena, scratch, parts, targets, rows, localCount(columnMap));
  const { starts, columns, values } = sums;
  const halo = await planHalo(peers, dropUnusedGhosts(columns, columnMap));
  return withDiagonal(arena, { starts, columns, values, blockSize: parts.width, halo });
}
