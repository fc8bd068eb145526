import { countUp, gather } from "../../base/arrays.js";
import type { Peers } from "../../messages/peers.js";
import type { Neighbour } from "../halo.js";
import type { Arena } from "../heap.js";
import { addressesOf, type IndexMap, type IndexMapBuilder, localCount } from "../index-map.js";
import { type Appending, BATCH_ROWS } from "../kernels.js";
import { arraysOf, type Pattern, rowLengths, rowsByTarget, sendPattern } from "../sparsity.js";

/** Rows of dense blocks, each stored row by row. */
export interface BlockRows extends Pattern {
  readonly values: Float64Array;
  readonly height: number;
  readonly width: number;
}

/** Rows that grow at the end. The arrays are longer than their content, and move when they fill. */
export class RowStore implements BlockRows {
  count = 0;
  starts: Int32Array;
  columns: Int32Array;
  values: Float64Array;

  /** Room that is never written costs no memory, so a generous `capacity` is cheap. */
  constructor(
    private readonly arena: Arena,
    readonly height: number,
    readonly width: number,
    capacity: number,
  ) {
    this.starts = arena.ints(1);
    this.columns = arena.reserve(Int32Array, capacity);
    this.values = arena.reserve(Float64Array, capacity * height * width);
  }

  get entries(): number {
    return this.starts[this.count];
  }

  /**
   * Appends rows `first` to `end` of what an appending kernel makes, with columns below
   * `columnCount`.
   */
  append(
    first: number,
    end: number,
    columnCount: number,
    kernel: (from: number, to: number, ...output: Appending) => number,
  ): void {
    this.reserveRows(end - first);
    const slots = this.arena.reserve(Int32Array, columnCount).fill(-1);
    for (let from = first; from < end;) {
      const to = Math.min(end, from + BATCH_ROWS / 8);
      const { starts, columns, values } = this;
      const reached = kernel(
        from,
        to,
        slots,
        starts.subarray(this.count),
        columns,
        values,
        columns.length,
      );
      this.count += reached - from;
      from = reached;
      if (reached === to) continue;
      this.reserveEntries(columns.length + 1);
      slots.fill(-1);
    }
    this.arena.free(slots);
  }

  appendCopies(lengths: Int32Array, columns: Int32Array, values: Float64Array): void {
    this.reserveRows(lengths.length);
    this.reserveEntries(this.entries + columns.length);
    this.columns.set(columns, this.entries);
    this.values.set(values, this.entries * this.height * this.width);
    for (const length of lengths) this.starts[this.count + 1] = this.starts[this.count++] + length;
  }

  /** Appends the first `count` of some rows. `map` numbers their columns, and `columnMap` those here. */
  appendMapped(
    { starts, columns, values }: Pattern & { readonly values: Float64Array },
    count: number,
    map: IndexMap,
    columnMap: IndexMapBuilder,
  ): void {
    const places = columnMap.localize(addressesOf(map, countUp(new Int32Array(localCount(map)))));
    this.appendCopies(
      rowLengths(starts, countUp(new Int32Array(count))),
      gather(places, columns.subarray(0, starts[count])),
      values.subarray(0, starts[count] * this.height * this.width),
    );
  }

  /** Gives back the room that is not in use. */
  trim(): void {
    this.columns = this.arena.shrink(this.columns, this.entries);
    this.values = this.arena.shrink(this.values, this.entries * this.height * this.width);
  }

  private reserveRows(more: number): void {
    const needed = this.count + more + 1;
    if (needed > this.starts.length)
      this.starts = this.arena.enlarge(this.starts, needed + this.count, this.count + 1);
  }

  private reserveEntries(needed: number): void {
    if (needed <= this.columns.length) return;
    const [capacity, area] = [Math.ceil(1.5 * needed), this.height * this.width];
    this.columns = this.arena.enlarge(this.columns, capacity, this.entries);
    this.values = this.arena.enlarge(this.values, capacity * area, this.entries * area);
  }
}

/**
 * The rows `first` to `end` of a matrix, each as the sum of the parts that have it for their target.
 * Earlier rows are left empty. With `diagonals`, a row starts with its diagonal.
 */
export function sumRows(
  [arena, scratch]: readonly [arena: Arena, scratch: Arena],
  { parts, targets }: { parts: RowStore; targets: Int32Array },
  [first, end]: readonly [number, number],
  shape: { rowCount: number; columnCount: number; diagonals: boolean },
): RowStore {
  const { height, width } = parts;
  const { starts, columns } = rowsByTarget(scratch, scratch.copy(targets), 1, shape.rowCount);
  const sums = new RowStore(arena, height, width, parts.entries + end);
  sums.appendCopies(new Int32Array(first), new Int32Array(), new Float64Array());
  const operands = [...arraysOf(parts), height * width, Number(shape.diagonals)] as const;
  sums.append(first, end, shape.columnCount, (from, to, ...output) =>
    arena.kernels.call("appendSums", from, to, starts, columns, ...operands, ...output),
  );
  sums.trim();
  return sums;
}

/** Sends each neighbour the rows that it lists. `columnMap` numbers their columns here. */
export function sendRows(
  peers: Peers,
  neighbours: readonly Neighbour[],
  rows: BlockRows,
  columnMap: IndexMap,
): void {
  for (const neighbour of neighbours) {
    const entries = sendPattern(peers, neighbour, rows, columnMap);
    peers.send(neighbour.partition, {
      type: "MatrixApply",
      values: gather(rows.values, entries, rows.height * rows.width),
    });
  }
}

/** Appends the rows that the neighbours sent, in the neighbours' order. */
export async function receiveRows(
  peers: Peers,
  neighbours: readonly Neighbour[],
  store: RowStore,
  columnMap: IndexMapBuilder,
): Promise<void> {
  for (const { partition } of neighbours) {
    const { lengths, columnAddresses } = await peers.receive(partition, "MatrixPattern");
    const { values } = await peers.receive(partition, "MatrixApply");
    store.appendCopies(lengths, columnMap.localize(columnAddresses), values);
  }
}
