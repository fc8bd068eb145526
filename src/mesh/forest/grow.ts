import { concatenate, IntList, productOf } from "../../base/arrays.js";
import { HEAP_LIMIT_BYTES, tooLarge } from "../../linalg/heap.js";
import { exclusiveScan, sparseExchange, allReduceSum } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { checkCount } from "../description.js";
import { evenRuns, splitStart } from "../distribution/even-split.js";
import { requireRoomForMesh } from "../distribution/room.js";
import { forecastGrowth, type Refinement } from "./forecast.js";
import { eachChild, type Lattice, LEAF_WIDTH, PointTable, rootSide, ROW_WIDTH } from "./lattice.js";
import { CurveRanges, routeRows } from "./ranges.js";

// A linear forest of octrees along the Morton curve, with 2:1 balance, as in p4est (Burstedde,
// Wilcox and Ghattas, 2011).

/** A forecast is trusted to within this factor. */
const FORECAST_MARGIN = 2;

function pushLeaf(list: IntList, x: number, y: number, z: number, side: number): void {
  list.push(x);
  list.push(y);
  list.push(z);
  list.push(side);
}

/** This partition's even share of the leaves with this side. It skips the subtrees of the others. */
function uniformLeaves({ rank, size }: Peers, lattice: Lattice, side: number): Int32Array {
  const { extent } = lattice;
  const total = productOf(extent.map((steps) => steps / side));
  const [first, end] = [splitStart(total, size, rank), splitStart(total, size, rank + 1)];
  const leaves = new IntList();
  let passed = 0;
  const descend = (x: number, y: number, z: number, own: number): void => {
    const along = (start: number, axis: number): number =>
      Math.max(0, Math.min(own, (extent[axis] ?? side) - start)) / side;
    const count = along(x, 0) * along(y, 1) * along(z, 2);
    if (count === 0 || passed >= end || passed + count <= first) passed += count;
    else if (own > side) eachChild(extent.length, [x, y, z, own], descend);
    else {
      pushLeaf(leaves, x, y, z, side);
      passed++;
    }
  };
  descend(0, 0, 0, rootSide(lattice));
  return leaves.toArray();
}

function requireMemoryFor({ extent }: Lattice, total: number): void {
  requireRoomForMesh("the forest", { cells: total, corners: 2 ** extent.length, vertices: total });
}

function requireRoom({ size }: Peers, { extent }: Lattice, total: number): void {
  checkCount("the forest", total, "leaves");
  // The corners, and their transpose while a matrix is laid out.
  const leastBytes = (8 * 2 ** extent.length * total) / size;
  if (leastBytes > HEAP_LIMIT_BYTES) throw tooLarge(leastBytes);
}

/** Collective. Moves leaves along the curve until the partitions have even shares. */
async function evenOut(peers: Peers, leaves: Int32Array): Promise<Int32Array> {
  const count = leaves.length / LEAF_WIDTH;
  const [before, total] = [
    await exclusiveScan(peers, "CellRange", count),
    await allReduceSum(peers, count),
  ];
  const runs = evenRuns(leaves, LEAF_WIDTH, { before, total, parts: peers.size });
  const arrivals = await sparseExchange(peers, "LeafTransfer", runs, (run) => ({ leaves: run }));
  return concatenate(
    Int32Array,
    [...arrivals.values()].map((arrival) => arrival.leaves),
  );
}

/** Replaces each leaf that `isSplit` by its children, and those likewise. */
function splitLeaves(
  dimension: number,
  leaves: Int32Array,
  isSplit: (x: number, y: number, z: number, side: number, leaf: number) => boolean,
): Int32Array {
  const result = new IntList();
  let leaf = 0;
  const place = (x: number, y: number, z: number, side: number): void => {
    if (isSplit(x, y, z, side, leaf)) eachChild(dimension, [x, y, z, side], place);
    else pushLeaf(result, x, y, z, side);
  };
  for (let k = 0; k < leaves.length; k += LEAF_WIDTH, leaf++)
    place(leaves[k], leaves[k + 1], leaves[k + 2], leaves[k + 3]);
  return result.toArray();
}

/**
 * Collective. The fewest splits that leave touching leaves within a factor of two. A cell that is
 * split needs all its neighbours of its own size to exist, and so their parents to be split. That
 * runs from the finest cells to the coarsest, in one exchange for each size.
 */
async function balance(
  peers: Peers,
  lattice: Lattice,
  leaves: Int32Array,
  coarsest: number,
): Promise<Int32Array> {
  const { extent } = lattice;
  const ranges = await CurveRanges.of(peers, leaves);
  // By side, the cells that are split, in units of that side. Each is kept by the owner of its corner.
  const splits = new Map<number, PointTable>();
  for (let side = 2; side <= coarsest; side *= 2) splits.set(side, new PointTable());
  for (let k = 0; k < leaves.length; k += LEAF_WIDTH) {
    const side = 2 * leaves[k + 3];
    if ((leaves[k] | leaves[k + 1] | leaves[k + 2]) % side === 0)
      splits.get(side)?.add(leaves[k] / side, leaves[k + 1] / side, leaves[k + 2] / side);
  }
  for (let side = 4; side <= coarsest; side *= 2) {
    const finer = (splits.get(side / 2) as PointTable).keys;
    const parents = new PointTable();
    const last = [0, 1, 2].map((axis) => (extent[axis] ?? side) / side - 1);
    const beside = (at: number, axis: number, steps: number): number =>
      Math.max(0, Math.min(last[axis], (at >> 1) + (steps & 1) * (2 * (at & 1) - 1)));
    for (let k = 0; k < finer.length; k += ROW_WIDTH) {
      for (let steps = 0; steps < 1 << extent.length; steps++)
        parents.add(
          beside(finer[k + 1], 0, steps),
          beside(finer[k + 2], 1, steps >> 1),
          beside(finer[k + 3], 2, steps >> 2),
        );
    }
    const { keys: rows } = parents;
    const owners = new Int32Array(parents.size).map((_, i) =>
      ranges.ownerOf(
        rows[ROW_WIDTH * i + 1] * side,
        rows[ROW_WIDTH * i + 2] * side,
        rows[ROW_WIDTH * i + 3] * side,
      ),
    );
    const table = splits.get(side) as PointTable;
    const { received } = await routeRows(peers, "ForestSplits", rows, owners);
    for (const { rows: own } of received.values())
      for (let k = 0; k < own.length; k += ROW_WIDTH) table.add(own[k + 1], own[k + 2], own[k + 3]);
  }
  return splitLeaves(
    extent.length,
    leaves,
    (x, y, z, side) => (splits.get(side)?.find(x / side, y / side, z / side) ?? -1) >= 0,
  );
}

/** Collective. This partition's even share of a refined and balanced forest, in the curve's order. */
export async function growForest(
  peers: Peers,
  lattice: Lattice,
  { side, refinements }: { side: number; refinements: readonly Refinement[] },
): Promise<Int32Array> {
  const dimension = lattice.extent.length;
  const uniform = productOf(lattice.extent.map((steps) => steps / side));
  requireRoom(peers, lattice, uniform);
  requireMemoryFor(lattice, uniform);
  let leaves = uniformLeaves(peers, lattice, side);
  for (const refinement of refinements) {
    for (let level = 0; level < refinement.levels; level++) {
      const [old, marks] = [leaves, refinement.marks(leaves)];
      let count = marks.length;
      for (let leaf = 0; leaf < marks.length; leaf++)
        if (marks[leaf] !== 0) count += 2 ** dimension - 1;
      const rest = { ...refinement, levels: refinement.levels - level };
      const forecast = Math.floor(forecastGrowth(dimension, old, marks, rest) / FORECAST_MARGIN);
      const least = await allReduceSum(peers, Math.max(count, forecast));
      // Memory comes first, as its message claims no exact count.
      requireMemoryFor(lattice, least);
      requireRoom(peers, lattice, least);
      const split = splitLeaves(
        dimension,
        old,
        (_x, _y, _z, own, leaf) => marks[leaf] !== 0 && own === old[LEAF_WIDTH * leaf + 3],
      );
      leaves = await evenOut(peers, split);
    }
  }
  return side === 1 ? leaves : evenOut(peers, await balance(peers, lattice, leaves, side));
}
