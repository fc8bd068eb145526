import { range } from "../../base/arrays.js";
import { allGather } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { coordinateOf, type ForestDescription } from "../forest/cells.js";
import { eachChild, isInside, LEAF_WIDTH, rootSide } from "../forest/lattice.js";
import { CurveRanges } from "../forest/ranges.js";
import type { MeshPart } from "../mesh-part.js";
import { BOX_WIDTH, enclosePoints } from "../points/box-tree.js";
import { factorOf, type Factors } from "./scaled-cells.js";

/** Boxes that hold the other partitions' scaled cells, as far as those come near this one's. */
export interface Covers {
  readonly boxes: number[];
  readonly partitions: number[];
  /** The boxes that the others know this partition by. */
  readonly own: number[];
}

const BOXES_PER_PARTITION = 8;

const meet = (a: ArrayLike<number>, b: ArrayLike<number>): boolean =>
  a[0] <= b[3] && b[0] <= a[3] && a[1] <= b[4] && b[1] <= a[4] && a[2] <= b[5] && b[2] <= a[5];

/** One box around each of `parts` runs of boxes. */
function mergeBoxes(boxes: Float64Array, parts: number): Float64Array {
  const count = boxes.length / BOX_WIDTH;
  const length = Math.ceil(count / parts);
  const merged = new Float64Array(BOX_WIDTH * Math.ceil(count / (length || 1)));
  for (let first = 0; first < count; first += length)
    enclosePoints(
      boxes,
      BOX_WIDTH * first,
      2 * Math.min(length, count - first),
      merged,
      first / length,
    );
  return merged;
}

/** Collective. Each partition broadcasts a few boxes. `runs` are the boxes around runs of its scaled cells. */
export async function boxCovers(peers: Peers, runs: Float64Array): Promise<Covers> {
  const [own, whole] = [mergeBoxes(runs, BOXES_PER_PARTITION), mergeBoxes(runs, 1)];
  const rows = range(own.length / BOX_WIDTH).flatMap((i) => [
    peers.rank,
    ...own.subarray(BOX_WIDTH * i, BOX_WIDTH * (i + 1)),
  ]);
  const all = await allGather(peers, "CoverBroadcast", Float64Array.from(rows));
  const covers: Covers = { boxes: [], partitions: [], own: [...own] };
  for (let k = 0; k < all.length; k += 1 + BOX_WIDTH) {
    const box = all.subarray(k + 1, k + 1 + BOX_WIDTH);
    if (all[k] === peers.rank || !meet(box, whole)) continue;
    covers.partitions.push(all[k]);
    covers.boxes.push(...box);
  }
  return covers;
}

/**
 * Collective. Each partition of a forest broadcasts where it begins on the curve, its largest leaf,
 * and its largest factors unless all have the same. Its cover is the largest tree cells within its
 * stretch. No leaf of those reaches further out of one than the largest does, so they grow by that.
 */
export async function forestCovers(
  peers: Peers,
  mesh: MeshPart,
  runs: Float64Array,
  factors: Factors,
): Promise<Covers> {
  const description = mesh.description as ForestDescription;
  const { forest, dimension, lower, upper } = description;
  const leaves = mesh.local.leaves as Int32Array;
  let largestLeaf = 0;
  for (let k = 3; k < leaves.length; k += LEAF_WIDTH)
    if (leaves[k] > largestLeaf) largestLeaf = leaves[k];
  const largestFactors = range(factors.isUniform ? 0 : factors.width).fill(0);
  if (!factors.isUniform)
    factors.values.forEach((factor, k) => {
      const entry = k % factors.width;
      if (factor > largestFactors[entry]) largestFactors[entry] = factor;
    });
  const row = [leaves[0], leaves[1], leaves[2], peers.rank, largestLeaf, ...largestFactors];
  const rows = await allGather(
    peers,
    "CoverBroadcast",
    Float64Array.from(leaves.length > 0 ? row : []),
  );
  const ranges = new CurveRanges(rows, row.length);

  // A shrunken cell does not hold its shrunken leaves, so a cover never shrinks.
  const stretches = range(rows.length / row.length).map((i) => {
    const values = factors.isUniform ? factors.values : rows.subarray(i * row.length + 5);
    const largest = { ...factors, values };
    return range(dimension).map((axis) => (Math.max(1, factorOf(largest, 0, axis)) - 1) / 2);
  });
  const greatestStretch = range(dimension).map((axis) =>
    stretches.reduce((most, stretch) => Math.max(most, stretch[axis]), 0),
  );
  const whole = mergeBoxes(runs, 1);
  const covers: Covers = { boxes: [], partitions: [], own: [] };
  const descend = (x: number, y: number, z: number, side: number): void => {
    if (!isInside(forest, x, y, z)) return;
    const start = [x, y, z];
    const end = start.map((at, axis) => Math.min(at + side, forest.extent[axis] ?? 1));
    const first = ranges.rowOf(x, y, z);
    const isCover = first === ranges.rowOf(end[0] - 1, end[1] - 1, end[2] - 1);
    const partition = rows[first * row.length + 3];
    const stretch = isCover ? stretches[first] : greatestStretch;
    const leafSide = isCover ? Math.min(side, rows[first * row.length + 4]) : side;
    const box = range(BOX_WIDTH).fill(0);
    for (let axis = 0; axis < dimension; axis++) {
      const reach = (stretch[axis] * leafSide * (upper[axis] - lower[axis])) / forest.extent[axis];
      box[axis] = coordinateOf(description, axis, start[axis]) - reach;
      box[3 + axis] = coordinateOf(description, axis, end[axis]) + reach;
    }
    if (isCover && partition === peers.rank) return void covers.own.push(...box);
    if (!meet(box, whole)) return;
    if (!isCover) return eachChild(dimension, [x, y, z, side], descend);
    covers.partitions.push(partition);
    covers.boxes.push(...box);
  };
  descend(0, 0, 0, rootSide(forest));
  return covers;
}
