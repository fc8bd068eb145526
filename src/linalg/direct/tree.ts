import type { EliminationTree } from "./minimum-fill.js";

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
const FLOPS_PER_ENTRY = 150;

export const entriesOfFront = (width: number, border: number): number =>
  width * (width + 2 * border);

export const flopsOfFront = (width: number, border: number): number =>
  2 * width * ((width * width) / 3 + border * (width + border));

export function costOfFront(width: number, border: number): number {
  const overhead = FLOPS_PER_FRONT + FLOPS_PER_MOVE * border * border;
  return overhead + flopsOfFront(width, border) + FLOPS_PER_ENTRY * entriesOfFront(width, border);
}

/** Merges each front into its parent if the zeros that this stores cost less than it saves. */
export function amalgamate(tree: EliminationTree): void {
  const { pivots, parents, widths, borders } = tree;
  for (const child of pivots) {
    const parent = parents[child];
    if (parent < 0) continue;
    const apart =
      costOfFront(widths[child], borders[child]) + costOfFront(widths[parent], borders[parent]);
    if (costOfFront(widths[child] + widths[parent], borders[parent]) > apart) continue;
    widths[parent] += widths[child];
    widths[child] = 0;
  }
}

/** The front that `node` has ended up in. Shortens the path for the next search. */
function homeOf({ parents, widths }: EliminationTree, node: number): number {
  let home = node;
  while (widths[home] === 0) home = parents[home];
  for (let next = node; next !== home;) {
    const passed = next;
    next = parents[passed];
    parents[passed] = home;
  }
  return home;
}

/** Numbers the fronts in postorder, so that few remainders await their parents at a time. */
export function sequenceFronts(tree: EliminationTree): FrontSequence {
  const fronts = tree.pivots.filter((front) => tree.widths[front] > 0);
  const parents = fronts.map((front) =>
    tree.parents[front] < 0 ? -1 : homeOf(tree, tree.parents[front]),
  );
  const descendants = new Int32Array(tree.parents.length);
  fronts.forEach((front, i) => {
    if (parents[i] >= 0) descendants[parents[i]] += descendants[front] + 1;
  });

  const zeros = (): number[] => new Array<number>(fronts.length).fill(0);
  const [widths, borders] = [zeros(), zeros()];
  const above = new Int32Array(fronts.length).fill(-1);
  const numbers = new Int32Array(tree.parents.length);
  // Each subtree takes the last numbers that are still free below its parent.
  const freeBelow = new Int32Array(tree.parents.length);
  for (let i = fronts.length - 1, freeForRoots = fronts.length; i >= 0; i--) {
    const [front, parent] = [fronts[i], parents[i]];
    const number = (parent < 0 ? freeForRoots : freeBelow[parent]) - 1;
    if (parent < 0) freeForRoots = number - descendants[front];
    else {
      freeBelow[parent] = number - descendants[front];
      above[number] = numbers[parent];
    }
    numbers[front] = freeBelow[front] = number;
    widths[number] = tree.widths[front];
    borders[number] = tree.borders[front];
  }
  const frontOfNode = numbers.map((_, node) => numbers[homeOf(tree, node)]);
  return { frontOfNode, parents: above, widths, borders };
}
