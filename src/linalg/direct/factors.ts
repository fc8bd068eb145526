import { gather, scatter, scatterFold } from "../../base/arrays.js";
import type { Peers } from "../../messages/peers.js";
import type { Message } from "../../messages/protocol.js";
import type { Arena } from "../heap.js";
import type { Kernels } from "../kernels.js";
import { Inbox } from "./inbox.js";
import { kindOf, type Numbers, placesOfParts } from "./numbers.js";
import { convey, type Reals, type Route } from "./routes.js";

/** In a forward sweep, some rows pass between two partitions here. The solution passes back. */
export interface Link {
  /** The count of this partition's panels that come before. */
  readonly panels: number;
  readonly partner: number;
  readonly key: number;
  readonly isOutgoing: boolean;
  /** Of the rows, and then of the columns if there are two sides. */
  readonly labels: Int32Array;
}

interface Parts extends Numbers {
  readonly sides: number;
  /** Their addresses, in the order of elimination. */
  readonly panels: Int32Array;
  readonly mostPivots: number;
  readonly links: readonly Link[];
  /** The step of each label. */
  readonly steps: Int32Array;
  readonly loads: Route;
}

/** A sweep is cut into calls of this many panels, so that V8 can swap in optimised code. */
const BATCH_PANELS = 256;

/**
 * One partition's panels of `L D Uᵀ`. Side 0 is L, and the last side is U. Inside, vectors are indexed
 * by label, so that the permutations never show.
 */
export class Factors {
  readonly steps: Int32Array;
  readonly lastSide: number;
  readonly isHermitian: boolean;
  private readonly kernels: Kernels;
  private readonly panels: Int32Array;
  private readonly load: Reals;
  private readonly solution: Reals;
  private readonly work: Reals;

  constructor(
    private readonly arena: Arena,
    private readonly parts: Parts,
  ) {
    const reals = (length: number): Reals =>
      parts.isSingle ? arena.floats(parts.width * length) : arena.doubles(parts.width * length);
    this.steps = parts.steps;
    this.lastSide = parts.sides - 1;
    this.isHermitian = parts.isHermitian;
    this.kernels = arena.kernels;
    this.panels = arena.copy(parts.panels);
    [this.load, this.solution] = [reals(this.steps.length), reals(this.steps.length)];
    this.work = reals(5 * parts.mostPivots + 16);
  }

  /**
   * Collective. Divides the owned rows `b` by one side's triangle. The result is at the labels of this
   * partition's pivots, until the next call. The row of a pivot below `floor` affects no other.
   */
  async sweepForward(peers: Peers, b: Float64Array, side: number, floor = 0): Promise<Reals> {
    const { kernels, panels, load, work } = this;
    const { links, loads, width } = this.parts;
    kernels.call("clear", load, load.byteLength);
    await convey(peers, this.arena, "VectorGather", loads, [b, load], width);
    const inbox = new Inbox(peers, "FrontVector");
    let done = 0;
    const advance = (end: number): void => {
      while (done < end) {
        const range = [done, (done = Math.min(end, done + BATCH_PANELS))] as const;
        kernels.call("sweepForward", ...range, panels, kindOf(this.parts), side, floor, load, work);
      }
    };
    for (const link of links) {
      const { partner, key } = link;
      const labels = this.labelsOf(link, side);
      advance(link.panels);
      if (link.isOutgoing) {
        peers.send(partner, { type: "FrontVector", key, values: gather(load, labels) });
        for (let i = 0; i < labels.length; i++) load[labels[i]] = 0;
      } else {
        const { values } = (await inbox.take(partner, key)) as Message<"FrontVector">;
        scatterFold(load, labels, values, 1, "add");
      }
    }
    advance(panels.length);
    return load;
  }

  /** Collective. Solves `A x = b` on the owned rows, or `Aᵀ x = b` unless it is Hermitian. They may be the same array. */
  async solve(peers: Peers, b: Float64Array, x: Float64Array, isTransposed = false): Promise<void> {
    const { kernels, panels, solution, work } = this;
    const { links, loads, width } = this.parts;
    const side = isTransposed ? 0 : this.lastSide;
    const load = await this.sweepForward(peers, b, this.lastSide - side);
    const inbox = new Inbox(peers, "FrontVector");
    let left = panels.length;
    const retreat = (start: number): void => {
      for (let from; left > start; left = from) {
        from = Math.max(start, left - BATCH_PANELS);
        const operands = [Number(this.parts.isHermitian), load, solution, work] as const;
        kernels.call("sweepBackward", from, left, panels, kindOf(this.parts), side, ...operands);
      }
    };
    for (const link of links.toReversed()) {
      const { partner, key } = link;
      const labels = this.labelsOf(link, side);
      retreat(link.panels);
      if (link.isOutgoing) {
        const { values } = (await inbox.take(partner, key)) as Message<"FrontVector">;
        scatter(solution, labels, values);
      } else peers.send(partner, { type: "FrontVector", key, values: gather(solution, labels) });
    }
    retreat(0);
    const back = { outgoing: loads.incoming, incoming: loads.outgoing };
    await convey(peers, this.arena, "VectorScatter", back, [solution, x], width);
  }

  /** By the label of its column, each pivot's size and its row's label. Other labels have the row 0. */
  listPivots(arena: Arena): { sizes: Float64Array; rows: Int32Array } {
    const [sizes, rows] = [arena.doubles(this.steps.length), arena.ints(this.steps.length)];
    this.kernels.overRows(
      "listPivots",
      this.panels.length,
      this.panels,
      kindOf(this.parts),
      sizes,
      rows,
    );
    return { sizes, rows };
  }

  private labelsOf({ labels }: Link, side: number): Int32Array {
    const count = labels.length / this.parts.sides;
    return placesOfParts(labels.subarray(side * count, (side + 1) * count), this.parts.width);
  }
}
