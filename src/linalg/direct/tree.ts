import type { EliminationTree } from "./elimination-tree.js";

// The assembly tree, with relaxed supernodes (Ashcraft and Grimes, 1989).

/** Fronts in an order in which each follows its descendants directly. */
export interface FrontSequence {
  /** The front that eliminates each node. */
  readonly frontOfNode: Int32Array;
  /** -1 for a root. */
  readonly parents: Int32Array;
  readonly widths: number[];
  readonly borders: number[];
}

/** Moving one entry of a child's remainder into its parent takes as long as this many flops. */
const FLOPS_PER_MOVE = 16;
/** So does the bookkeeping for a front. */
const FLOPS_PER_FRONT = 10_000;
/** And so does an entry of the factors, which needs fresh memory and is read in every solve. */
const FLOPS_PER_ENTRY = 250;

/** A front with this border counts as a branch of the tree. */
const LARGE_BORDER = 256;

const entriesOfFront = (width: number, border: number): number => width * (width + 2 * border);

export const flopsOfFront = (width: number, border: number): number =>
  2 * width * ((width * width) / 3 + border * (width + border));

export function costOfFront(width: number, border: number): number {
  const overhead = FLOPS_PER_FRONT + FLOPS_PER_MOVE * border * border;
  return overhead + flopsOfFront(width, border) + FLOPS_PER_ENTRY * entriesOfFront(width, border);
}

/** Merges each front into its parent if the zeros that this stores cost less than it saves. */
export function amalgamate(tree: EliminationTree): void {
  const { pivots, parents, widths, borders } = tree;
  const branches = new Int32Array(pivots.length);
  for (let node = 0; node < pivots.length; node++) {
    if (borders[node] >= LARGE_BORDER) branches[parents[node]]++;
  }
  for (let i = 0; i < pivots.length; i++) {
    const child = pivots[i];
    const parent = parents[child];
    if (parent < 0) continue;
    // A wide front beside another can go to partitions of its own, and would be shared as its parent's part.
    if (branches[parent] > 1 && widths[child] >= LARGE_BORDER / 2) continue;
    const apart =
      costOfFront(widths[child], borders[child]) + costOfFront(widths[parent], borders[parent]);
    if (costOfFront(widths[child] + widths[parent], borders[parent]) > apart) continue;
    widths[parent] += widths[child];
    widths[child] = 0;
  }
}

/** Numbers the fronts that are left. They stay in postorder, so few remainders wait at a time. */
export function sequenceFronts(tree: EliminationTree): FrontSequence {
  const { pivots } = tree;
  const frontOfNode = new Int32Array(pivots.length);
  const fronts: number[] = [];
  for (let i = 0; i < pivots.length; i++) {
    if (tree.widths[pivots[i]] > 0) frontOfNode[pivots[i]] = fronts.push(pivots[i]) - 1;
  }
  for (let i = pivots.length - 1; i >= 0; i--) {
    const node = pivots[i];
    if (tree.widths[node] === 0) frontOfNode[node] = frontOfNode[tree.parents[node]];
  }
  return {
    frontOfNode,
    parents: Int32Array.from(fronts, (front) => frontOfNode[tree.parents[front]] ?? -1),
    widths: fronts.map((front) => tree.widths[front]),
    borders: fronts.map((front) => tree.borders[front]),
  };
}
