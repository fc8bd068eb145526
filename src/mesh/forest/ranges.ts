import { gather, groupByLabel } from "../../base/arrays.js";
import { allGather, sparseExchange } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Message } from "../../messages/protocol.js";
import { precedes, ROW_WIDTH } from "./lattice.js";

/** Which partition has each stretch of the Morton curve. */
export class CurveRanges {
  /** For each partition that has leaves: where it begins, and then its number. */
  private readonly starts: Int32Array;

  /** `rows` has `width` numbers for each such partition, of which those four come first. */
  constructor(rows: Float64Array, width: number) {
    this.starts = new Int32Array((4 * rows.length) / width).map(
      (_, k) => rows[(k >> 2) * width + (k & 3)],
    );
  }

  /** Collective. */
  static async of(peers: Peers, leaves: Int32Array): Promise<CurveRanges> {
    const own = leaves.length > 0 ? [...leaves.subarray(0, 3), peers.rank] : [];
    return new CurveRanges(await allGather(peers, "ForestRange", Float64Array.from(own)), 4);
  }

  /** The position in the list of the partition that has a point. */
  rowOf(x: number, y: number, z: number): number {
    let low = 0;
    let high = this.starts.length / 4 - 1;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (precedes(x, y, z, this.starts, 4 * middle)) high = middle - 1;
      else low = middle;
    }
    return low;
  }

  ownerOf(x: number, y: number, z: number): number {
    return this.starts[4 * this.rowOf(x, y, z) + 3];
  }
}

/** Collective. Sends each row to the partition that `owners` names for it. */
export async function routeRows<T extends "ForestSplits" | "ForestVertices">(
  peers: Peers,
  type: T,
  rows: Int32Array,
  owners: Int32Array,
): Promise<{ sent: Map<number, Int32Array>; received: Map<number, Message<T>> }> {
  const sent = groupByLabel(owners);
  const compose = (positions: Int32Array): unknown => ({
    rows: gather(rows, positions, ROW_WIDTH),
  });
  return {
    sent,
    received: await sparseExchange(peers, type, sent, compose as () => Omit<Message<T>, "type">),
  };
}
