import { accumulate, remember } from "../../base/arrays.js";
import { allGather } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { type Halo, planHalo } from "../halo.js";
import type { Pattern } from "../sparsity.js";

/**
 * One partition's scalar rows. Partitions hold consecutive runs of rows in rank order (possibly
 * none); columns are global row numbers, in any order within a row, each at most once. Explicit
 * zeros and missing diagonals occur.
 */
export interface GlobalRows extends Pattern {
  readonly values: Float64Array;
  /** Whether each entry is two values, its real and its imaginary part. So are those of vectors then. */
  readonly isComplex?: boolean;
}

/** The pattern of such rows, with the columns numbered by a halo. */
export interface LocalPattern extends Pattern {
  readonly halo: Halo;
  /** The global number of the first row, and the count of all partitions' rows. */
  readonly first: number;
  readonly total: number;
}

export const widthOf = ({ isComplex }: GlobalRows): number => (isComplex ? 2 : 1);

export const rowCountOf = ({ starts }: Pattern): number => starts.length - 1;

/** Collective. Where each partition's `count` items begin, and last their total. */
export async function offsetsOfAll(peers: Peers, count: number): Promise<Int32Array> {
  const counts = await allGather(peers, "VectorGather", Float64Array.of(count));
  const offsets = Int32Array.from([0, ...counts]);
  accumulate(offsets);
  return offsets;
}

function ownerAmong(offsets: Int32Array, row: number): number {
  let [low, high] = [0, offsets.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (offsets[middle] <= row) low = middle;
    else high = middle;
  }
  return low;
}

function renumber(
  columns: Int32Array,
  first: number,
  owned: number,
  ghostOf: (column: number) => number,
): Int32Array {
  const local = new Int32Array(columns.length);
  for (let k = 0; k < local.length; k++) {
    const own = columns[k] - first;
    local[k] = own >= 0 && own < owned ? own : owned + ghostOf(columns[k]);
  }
  return local;
}

/** Collective. `owned` counts this partition's columns. */
export async function localize(
  peers: Peers,
  rows: Pattern,
  owned = rowCountOf(rows),
): Promise<LocalPattern> {
  const offsets = await offsetsOfAll(peers, owned);
  const first = offsets[peers.rank];
  const seen = new Map<number, number>();
  const next = (): number => seen.size;
  const columns = renumber(rows.columns, first, owned, (column) => remember(seen, column, next));
  const ghosts = new Int32Array(2 * seen.size);
  for (const [column, ghost] of seen) {
    const owner = (ghosts[2 * ghost + 1] = ownerAmong(offsets, column));
    ghosts[2 * ghost] = column - offsets[owner];
  }
  const halo = await planHalo(peers, { rank: peers.rank, owned, ghosts });
  return { starts: rows.starts, columns, halo, first, total: offsets[peers.size] };
}

/**
 * Collective. A copy in which the rows and columns that any partition pins are the identity's, and which
 * of the owned rows those are.
 */
export async function pinRows(
  peers: Peers,
  rows: GlobalRows,
  pinned: readonly number[],
): Promise<{ rows: GlobalRows; pins: number[] }> {
  const all = new Set(await allGather(peers, "VectorGather", Float64Array.from(pinned)));
  const pins: number[] = [];
  if (all.size === 0) return { rows, pins };
  const [size, width] = [rowCountOf(rows), widthOf(rows)];
  const first = (await offsetsOfAll(peers, size))[peers.rank];
  const starts = new Int32Array(size + 1);
  const columns = new Int32Array(rows.columns.length + all.size);
  const values = new Float64Array(width * columns.length);
  let next = 0;
  for (let row = 0; row < size; starts[++row] = next) {
    if (all.has(first + row)) {
      pins.push(row);
      columns[next] = first + row;
      values[width * next++] = 1;
      continue;
    }
    for (let k = rows.starts[row]; k < rows.starts[row + 1]; k++) {
      if (all.has(rows.columns[k])) continue;
      for (let c = 0; c < width; c++) values[width * next + c] = rows.values[width * k + c];
      columns[next++] = rows.columns[k];
    }
  }
  const kept = {
    starts,
    columns: columns.subarray(0, next),
    values: values.subarray(0, width * next),
  };
  return { rows: { ...rows, ...kept }, pins };
}
