import { allReduce } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import type { Arena } from "./heap.js";

/** One number for each group. */
export type Table = Float64Array;

/**
 * A division of a flat vector's entries. The first `shared` groups have the same numbers on all
 * partitions. The others lie on this one alone, so that many small groups cost no messages.
 */
export class Groups {
  private readonly table: Float64Array;

  constructor(
    private readonly arena: Arena,
    /** Each owned entry's group, or -1. */
    readonly labels: Int32Array,
    readonly count: number,
    readonly shared: number,
  ) {
    this.table = arena.doubles(count);
  }

  tabulate(entry: (group: number) => number): Table {
    return new Float64Array(this.count).map((_, group) => entry(group));
  }

  /** Collective. The largest magnitude in each group. */
  largest(peers: Peers, x: Float64Array): Promise<Table> {
    const { arena, labels, table } = this;
    arena.kernels.overRows("largestByGroup", labels.length, labels, x, table.fill(0));
    return this.agree(peers, "max");
  }

  /** Collective. The inner product over each group. */
  dot(peers: Peers, x: Float64Array, y: Float64Array): Promise<Table> {
    this.ownDot(x, y);
    return this.agree(peers, "sum");
  }

  /** This partition's share of that. It lasts until the next call. */
  ownDot(x: Float64Array, y: Float64Array): Table {
    const { arena, labels, table } = this;
    arena.kernels.overRows("sumByGroup", labels.length, labels, x, y, table.fill(0));
    return table;
  }

  /** Gives each entry its group's value, and zero outside the groups. */
  fill(out: Float64Array, values: Table): void {
    const { arena, labels } = this;
    arena.kernels.overRows("fillByGroup", labels.length, labels, out, this.inHeap(values));
  }

  /** `out = factors x`, and zero outside the groups. */
  scale(out: Float64Array, factors: Table, x: Float64Array): void {
    const { arena, labels } = this;
    arena.kernels.overRows("scaleByGroup", labels.length, labels, out, this.inHeap(factors), x);
  }

  /** `out -= factors x` */
  subtract(out: Float64Array, factors: Table, x: Float64Array): void {
    const { arena, labels } = this;
    arena.kernels.overRows("subtractByGroup", labels.length, labels, out, this.inHeap(factors), x);
  }

  private inHeap(values: Table): Float64Array {
    this.table.set(values);
    return this.table;
  }

  private async agree(peers: Peers, operation: "sum" | "max"): Promise<Table> {
    const result = Float64Array.from(this.table);
    if (this.shared > 0)
      result.set(await allReduce(peers, operation, result.subarray(0, this.shared)));
    return result;
  }
}

/** Collective. The largest entry of all partitions' tables, and at least zero. */
export async function largestEntry(peers: Peers, table: Table): Promise<number> {
  return (await allReduce(peers, "max", [table.reduce((a, b) => Math.max(a, b), 0)]))[0];
}

/** Collective. Whether it holds on any partition. */
export async function anywhere(peers: Peers, holds: boolean): Promise<boolean> {
  return (await allReduce(peers, "max", [Number(holds)]))[0] > 0;
}
