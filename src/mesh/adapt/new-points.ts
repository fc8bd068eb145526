import { gather, IntList, scatterFold } from "../../base/arrays.js";
import { TupleTable } from "../../base/tuple-table.js";
import type { Neighbour } from "../../linalg/halo.js";
import type { Peers } from "../../messages/peers.js";

/** A point's anchor, if no other partition needs to hear of it from this one. */
export const NO_ANCHOR = -1;

/**
 * The points at which cells are cut, by names that all partitions give them alike. A point's anchor is a
 * corner of the edge or face that it lies on, so whoever else has the point has that vertex.
 */
export class NewPoints {
  readonly names: TupleTable;
  private readonly anchors = new IntList();
  /** By vertex: one more than the last neighbour that was found to have it, or 0 if none has. */
  private readonly sharedWith: Int32Array;

  constructor(
    width: number,
    private readonly common: readonly Neighbour[],
    vertexCount: number,
  ) {
    this.names = new TupleTable(width);
    this.sharedWith = new Int32Array(vertexCount);
    for (const { indices } of common) for (const vertex of indices) this.sharedWith[vertex] = 1;
  }

  get size(): number {
    return this.names.size;
  }

  add(name: Int32Array, anchor: number): number {
    const point = this.names.add(name);
    if (point === this.anchors.length) this.anchors.push(anchor);
    return point;
  }

  /** For each neighbour, the points from `first` on that it may have too. */
  shared(first = 0): Neighbour[] {
    const { sharedWith } = this;
    const [anchors, atBorders] = [this.anchors.toArray(), new IntList()];
    for (let point = first; point < anchors.length; point++)
      if (anchors[point] !== NO_ANCHOR && sharedWith[anchors[point]] > 0) atBorders.push(point);
    return this.common.map(({ partition, indices }) => {
      for (const vertex of indices) sharedWith[vertex] = partition + 2;
      const isShared = (point: number): boolean => sharedWith[anchors[point]] === partition + 2;
      return { partition, indices: atBorders.toArray().filter(isShared) };
    });
  }

  /** Collective. Combines the `width` values of each point with those that other partitions have for it. */
  async agree(
    peers: Peers,
    values: Float64Array,
    width: number,
    mode: "min" | "max",
  ): Promise<void> {
    const { names } = this;
    for (const { partition, indices } of this.shared())
      peers.send(partition, {
        type: "AdaptPoints",
        names: gather(names.keys, indices, names.width),
        values: gather(values, indices, width),
      });
    for (const { partition } of this.common) {
      const theirs = await peers.receive(partition, "AdaptPoints");
      const [points, rows] = [new IntList(), new IntList()];
      for (let row = 0; row * names.width < theirs.names.length; row++) {
        const point = names.find(theirs.names, row * names.width);
        if (point < 0) continue;
        points.push(point);
        rows.push(row);
      }
      scatterFold(
        values,
        points.toArray(),
        gather(theirs.values, rows.toArray(), width),
        width,
        mode,
      );
    }
  }
}
