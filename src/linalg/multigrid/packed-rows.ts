import type { Arena } from "../heap.js";
import { BATCH_ROWS } from "../kernels.js";
import { arraysOf, type Pattern, startsByCounting } from "../sparsity.js";
import type { BlockRows } from "./rows.js";

/** Rows of single-precision blocks, each stored column by column. */
export interface PackedRows extends Pattern {
  readonly count: number;
  readonly values: Float32Array;
  readonly height: number;
  readonly width: number;
}

interface Scaling {
  readonly rows: Float64Array;
  readonly columns: Float64Array;
  readonly sign?: number;
  readonly skipsDiagonal?: boolean;
}

/**
 * The first `count` rows, scaled from both sides, without the blocks that rounding would swallow.
 */
export function pack(arena: Arena, source: BlockRows, count: number, scaling: Scaling): PackedRows {
  const { height, width } = source;
  const starts = arena.ints(count + 1);
  const columns = arena.reserve(Int32Array, source.starts[count] + 1);
  const values = arena.reserve(Float32Array, columns.length * height * width);
  const factors = [
    Number(scaling.skipsDiagonal ?? false),
    scaling.sign ?? 1,
    scaling.rows,
    scaling.columns,
  ] as const;
  arena.kernels.overRows(
    "packRows",
    count,
    ...arraysOf(source),
    height,
    width,
    ...factors,
    starts,
    columns,
    values,
  );
  const entries = starts[count];
  return {
    count,
    height,
    width,
    starts,
    columns: arena.shrink(columns, entries),
    values: arena.shrink(values, entries * height * width),
  };
}

export function transposePacked(arena: Arena, rows: PackedRows, columnCount: number): PackedRows {
  const { starts, cursors } = startsByCounting(arena, rows.columns, columnCount);
  const columns = arena.reserve(Int32Array, rows.columns.length);
  const values = arena.reserve(Float32Array, rows.values.length);
  arena.kernels.overRows(
    "transposeFloats",
    rows.count,
    ...arraysOf(rows),
    rows.width,
    rows.height,
    cursors,
    columns,
    values,
  );
  return { count: columnCount, height: rows.width, width: rows.height, starts, columns, values };
}

/** `y = A x` on some rows. With `copies`, a scalar matrix acts on that many vectors, which lie interleaved. */
export function multiplyRange(
  { kernels }: Arena,
  rows: PackedRows,
  range: readonly [from: number, to: number],
  vectors: readonly [x: Float32Array, y: Float32Array],
  copies: number,
): void {
  if (copies > 1) kernels.call("multiplyCopies", ...range, ...arraysOf(rows), copies, ...vectors);
  else
    kernels.call(
      "multiplyPacked",
      ...range,
      ...arraysOf(rows),
      rows.height,
      rows.width,
      ...vectors,
    );
}

/** The same on all rows. `use` is called with each range of `y` while that is still in the cache. */
export function multiplyPacked(
  arena: Arena,
  rows: PackedRows,
  vectors: readonly [x: Float32Array, y: Float32Array],
  copies: number,
  use?: (from: number, to: number) => void,
): void {
  const { count, height } = rows;
  for (let from = 0; from < count; from += BATCH_ROWS) {
    const to = Math.min(count, from + BATCH_ROWS);
    multiplyRange(arena, rows, [from, to], vectors, copies);
    use?.(from * height * copies, to * height * copies);
  }
}
