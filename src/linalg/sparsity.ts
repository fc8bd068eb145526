import { gather, scatterFold } from "../base/arrays.js";
import type { Peers } from "../messages/peers.js";
import { type Halo, type Neighbour, planHalo } from "./halo.js";
import type { Arena } from "./heap.js";
import { addressesOf, type IndexMap, IndexMapBuilder, localCount } from "./index-map.js";
import { BATCH_ROWS } from "./kernels.js";

/** Rows of integers: row `i` is `columns[starts[i] .. starts[i + 1]]`. */
export interface Pattern {
  readonly starts: Int32Array;
  readonly columns: Int32Array;
}

/** The nodes of some cells, or of pairs of them, `width` apiece. */
export interface NodeTable {
  readonly nodes: Int32Array;
  readonly width: number;
  readonly halo: Halo;
}

/** Each line of `rows` is coupled with the same line of `columns`. */
export interface Coupling {
  readonly rows: NodeTable;
  readonly columns: NodeTable;
}

/**
 * The pattern of a matrix, with a row for each ghost too. If rows and columns have the same halo, a
 * row starts with its diagonal.
 */
export interface Sparsity extends Pattern {
  readonly rowHalo: Halo;
  /** The columns' map with more ghosts: those that came with other partitions' rows. */
  readonly columnHalo: Halo;
  /** For each of `rowHalo.sharers`, where the entries that it sends are added. */
  readonly incomingSlots: readonly Int32Array[];
}

/** The three arrays of sparse rows, as kernels take them. */
export const arraysOf = <T>(rows: Pattern & { values: T }): [Int32Array, Int32Array, T] => [
  rows.starts,
  rows.columns,
  rows.values,
];

/** The positions of all the entries of some rows. */
export function entriesOfRows(starts: Int32Array, rows: Int32Array): Int32Array {
  let count = 0;
  for (let i = 0; i < rows.length; i++) count += starts[rows[i] + 1] - starts[rows[i]];
  const entries = new Int32Array(count);
  for (let i = 0, next = 0; i < rows.length; i++)
    for (let k = starts[rows[i]], end = starts[rows[i] + 1]; k < end; k++) entries[next++] = k;
  return entries;
}

export function rowLengths(starts: Int32Array, rows: Int32Array): Int32Array {
  return rows.map((row) => starts[row + 1] - starts[row]);
}

/** The transpose of a table with `width` targets a row: the rows that name each target. */
export function rowsByTarget(
  arena: Arena,
  table: Int32Array,
  width: number,
  targetCount: number,
): Pattern {
  const columns = arena.reserve(Int32Array, table.length);
  const { starts, cursors } = startsByCounting(arena, table, targetCount);
  arena.kernels.overRows("listCellsByNode", table.length / width, table, width, cursors, columns);
  return { starts, columns };
}

/** The positions of labels below `count` in the order of the labels, and the run of each that occurs. */
export function sortByLabel(
  arena: Arena,
  labels: Int32Array,
  count: number,
): { order: Int32Array; runs: Map<number, [from: number, to: number]> } {
  const { starts, columns: order } = rowsByTarget(arena, labels, 1, count);
  const runs = new Map<number, [number, number]>();
  for (let label = 0; label < count; label++)
    if (starts[label] < starts[label + 1]) runs.set(label, [starts[label], starts[label + 1]]);
  return { order, runs };
}

/** `rowsByTarget` for a table anywhere, in arrays of its own. */
export function transposeTable(
  arena: Arena,
  table: Int32Array,
  width: number,
  targetCount: number,
): Pattern {
  const scratch = arena.child();
  const { starts, columns } = rowsByTarget(scratch, scratch.copy(table), width, targetCount);
  const transpose = { starts: starts.slice(0, targetCount + 1), columns: columns.slice() };
  scratch.release();
  return transpose;
}

function accumulateInHeap({ kernels }: Arena, counts: Int32Array): void {
  kernels.listOverRows("accumulateCounts", counts.length, counts);
}

/** The row starts of a transpose. They are right once each entry has advanced its row's cursor. */
export function startsByCounting(
  arena: Arena,
  targets: Int32Array,
  targetCount: number,
): { starts: Int32Array; cursors: Int32Array } {
  const starts = arena.ints(targetCount + 2);
  arena.kernels.overRows("countTargets", targets.length, targets, starts.subarray(2));
  accumulateInHeap(arena, starts);
  return { starts, cursors: starts.subarray(1) };
}

/** Sends a neighbour the columns of the rows that it lists. Returns those entries' positions. */
export function sendPattern(
  peers: Peers,
  { partition, indices }: Neighbour,
  { starts, columns }: Pattern,
  columnMap: IndexMap,
): Int32Array {
  const entries = entriesOfRows(starts, indices);
  peers.send(partition, {
    type: "MatrixPattern",
    lengths: rowLengths(starts, indices),
    columnAddresses: addressesOf(columnMap, gather(columns, entries)),
  });
  return entries;
}

/** Entries that other partitions contribute to owned rows. */
interface Arrival {
  readonly rows: Int32Array;
  readonly lengths: Int32Array;
  readonly columns: Int32Array;
}

function mergeArrivals(arena: Arena, rowCount: number, arrivals: readonly Arrival[]): Pattern {
  const starts = arena.ints(rowCount + 2);
  for (const { rows, lengths } of arrivals)
    rows.forEach((row, i) => (starts[row + 2] += lengths[i]));
  accumulateInHeap(arena, starts);
  const merged = arena.ints(starts[rowCount + 1]);
  for (const { rows, lengths, columns } of arrivals) {
    for (let i = 0, next = 0; i < rows.length; i++) {
      for (let k = 0; k < lengths[i]; k++) merged[starts[rows[i] + 1]++] = columns[next++];
    }
  }
  return { starts, columns: merged };
}

function locateArrival(pattern: Pattern, arrival: Arrival, slotOfColumn: Int32Array): Int32Array {
  const { rows, lengths, columns } = arrival;
  const slots = new Int32Array(columns.length);
  for (let i = 0, next = 0; i < rows.length; i++) {
    const end = pattern.starts[rows[i] + 1];
    for (let k = pattern.starts[rows[i]]; k < end; k++) slotOfColumn[pattern.columns[k]] = k;
    for (let k = 0; k < lengths[i]; k++, next++) slots[next] = slotOfColumn[columns[next]];
  }
  return slots;
}

/** As in `kernels/pattern.ts`. */
const [RECORD_INTS, TILE_NODES, RUN_NODES] = [6, 128, 64];
/** The most records that one call of the kernel may add. */
const BATCH_RECORDS = 32768;

/** The couplings of each row, tile by tile, and a bound on their number. */
function coupleTiles(
  scratch: Arena,
  { rows, columns }: Coupling,
): { tiles: [heads: Int32Array, list: Int32Array, records: Int32Array]; bound: number } {
  const { kernels } = scratch;
  const [rowCount, columnCount] = [rows, columns].map(({ halo }) => localCount(halo.map));
  const lines = rows.nodes.length / rows.width;
  const recordsOfLine = rows.width * Math.ceil(columns.width / RUN_NODES);
  const batch = Math.min(lines, Math.ceil(BATCH_RECORDS / recordsOfLine));
  const bits = scratch.ints(4 * TILE_NODES);
  for (let bit = 0; bit < TILE_NODES; bit++) bits[4 * bit + (bit >> 5)] = 1 << (bit & 31);
  const [heads, places] = [scratch.ints(rowCount), scratch.ints(columnCount)];
  const counts = scratch.ints(2).fill(1);
  // A node lies in two or three tiles, unless the cells are in no order.
  const mostAdded = [batch * columns.width, batch * recordsOfLine * RECORD_INTS];
  const stores = [3 * columnCount, 3 * rowCount * RECORD_INTS].map((guess, i) =>
    scratch.reserve(Int32Array, 1 + guess + mostAdded[i]),
  );
  const tables = [rows.nodes, rows.width, columns.nodes, columns.width, bits] as const;
  for (let from = 0; from < lines; from += batch) {
    stores.forEach((store, i) => {
      if (counts[i] + mostAdded[i] > store.length)
        stores[i] = scratch.enlarge(store, 2 * store.length, counts[i]);
    });
    const outputs = [heads, places, stores[0], stores[1], counts] as const;
    kernels.call("coupleTiles", from, Math.min(lines, from + batch), ...tables, ...outputs);
  }
  const bound = kernels.overRows("countCouplings", (counts[1] - 1) / RECORD_INTS, stores[1]);
  return { tiles: [heads, stores[0], stores[1]], bound };
}

/** Collective. Ghost rows are built first and sent to their owners, who merge them into theirs. */
export async function buildSparsity(
  peers: Peers,
  arena: Arena,
  coupling: Coupling,
): Promise<Sparsity> {
  const { rows, columns: targets } = coupling;
  const { halo } = rows;
  const diagonals = Number(halo === targets.halo);
  const rowCount = localCount(halo.map);

  const sparsity = await arena.temporarily(async (scratch) => {
    const { tiles, bound } = coupleTiles(scratch, coupling);
    const buildRows = (
      home: Arena,
      first: number,
      extra: Pattern,
      columnCount: number,
    ): Pattern => {
      const starts = home.ints(rowCount + 1);
      const columns = home.reserve(Int32Array, rowCount + bound + extra.columns.length);
      const seen = scratch.ints(columnCount);
      const operands = [diagonals, extra.starts, extra.columns, seen, starts, columns] as const;
      for (let from = first; from < rowCount; from += BATCH_ROWS) {
        const to = Math.min(rowCount, from + BATCH_ROWS);
        arena.kernels.call("appendPatternRows", from, to, ...tiles, ...operands);
      }
      scratch.free(seen);
      return { starts, columns: home.shrink(columns, starts[rowCount]) };
    };

    const nothing = { starts: scratch.ints(rowCount + 1), columns: scratch.ints(0) };
    const ghostRows = buildRows(scratch, halo.map.owned, nothing, localCount(targets.halo.map));
    for (const owner of halo.owners) sendPattern(peers, owner, ghostRows, targets.halo.map);
    const columnMap = new IndexMapBuilder(targets.halo.map);
    const arrivals: Arrival[] = [];
    for (const { partition, indices } of halo.sharers) {
      const { lengths, columnAddresses } = await peers.receive(partition, "MatrixPattern");
      arrivals.push({ rows: indices, lengths, columns: columnMap.localize(columnAddresses) });
    }

    const columnCount = localCount(columnMap.map);
    const pattern = buildRows(arena, 0, mergeArrivals(scratch, rowCount, arrivals), columnCount);
    const slotOfColumn = scratch.reserve(Int32Array, columnCount);
    return {
      ...pattern,
      rowHalo: halo,
      columnHalo: await planHalo(peers, columnMap.map),
      incomingSlots: arrivals.map((arrival) => locateArrival(pattern, arrival, slotOfColumn)),
    };
  });
  return {
    ...sparsity,
    starts: arena.compact(sparsity.starts),
    columns: arena.compact(sparsity.columns),
  };
}

/** Collective. Adds the values of ghost rows to their owners' rows, in sender order. */
export async function addRowsToOwners(
  peers: Peers,
  { starts, rowHalo, incomingSlots }: Sparsity,
  values: Float64Array,
  blockArea: number,
): Promise<void> {
  for (const { partition, indices } of rowHalo.owners) {
    const rows = gather(values, entriesOfRows(starts, indices), blockArea);
    peers.send(partition, { type: "MatrixApply", values: rows });
  }
  for (const [sharer, { partition }] of rowHalo.sharers.entries()) {
    const theirs = (await peers.receive(partition, "MatrixApply")).values;
    scatterFold(values, incomingSlots[sharer], theirs, blockArea, "add");
  }
}
