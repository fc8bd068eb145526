import { sumOf } from "../../base/arrays.js";
import { costOfFront, type FrontSequence } from "./tree.js";

// Subtree to subcube mapping (George, Liu and Ng, 1989), with the subtrees broken up until they balance
// (Geist and Ng, 1989).

/** The partitions that hold each front. */
export interface Mapping {
  readonly firstRanks: Int32Array;
  readonly rankCounts: Int32Array;
  /** 1 for a front that may have to wait for another partition. */
  readonly isTop: Uint8Array;
}

/** A partition repays its messages with this many of a front's columns. */
const LEAST_SHARE = 192;
/** Every solve passes through a shared front panel by panel, which a smaller one does not repay. */
const SMALLEST_SHARED = 3 * LEAST_SHARE;
/** Sending an entry of a front takes as long as this many flops. */
const FLOPS_PER_SEND = 500;
/** The search for a balance ends after this many splits that found none better. */
const PATIENCE = 30;

interface Split {
  readonly time: number;
  readonly topCount: number;
  readonly halves: readonly number[][];
}

/** `owners` has the sum of the ranks that own each front's rows. */
export function mapFronts(
  { parents, widths, borders }: FrontSequence,
  owners: Float64Array,
  size: number,
): Mapping {
  const count = parents.length;
  const firstRanks = new Int32Array(count).fill(-1);
  const rankCounts = new Int32Array(count).fill(1);
  const isTop = new Uint8Array(count);
  const costs = new Float64Array(count);
  const descendants = new Int32Array(count);
  const [ownerSums, rowSums] = [owners.slice(), Float64Array.from(widths)];
  const roots: number[] = [];
  parents.forEach((parent, front) => {
    costs[front] += costOfFront(widths[front], borders[front]);
    if (parent < 0) return void roots.push(front);
    costs[parent] += costs[front];
    ownerSums[parent] += ownerSums[front];
    rowSums[parent] += rowSums[front];
    descendants[parent] += descendants[front] + 1;
  });

  const meanOwnerOf = (forest: number[]): number =>
    sumOf(forest.map((root) => ownerSums[root])) / sumOf(forest.map((root) => rowSums[root]));

  const sharersOf = (front: number, ranks: number): number => {
    const columns = widths[front] + borders[front];
    return columns < SMALLEST_SHARED ? 1 : Math.min(ranks, Math.floor(columns / LEAST_SHARE));
  };

  /** Deals subtrees, heaviest first, to the half that would finish them sooner. */
  const deal = (subtrees: number[], shares: number[]): Omit<Split, "topCount"> => {
    const halves: number[][] = [[], []];
    const times = [0, 0];
    for (const front of subtrees.sort((a, b) => costs[b] - costs[a] || a - b)) {
      const [first, second] = times.map((time, half) => time + costs[front] / shares[half]);
      const half = Number(second < first);
      times[half] = Math.min(first, second);
      halves[half].push(front);
    }
    return { time: Math.max(...times), halves };
  };

  const assign = (forest: number[], from: number, to: number): void => {
    if (to - from === 1 || forest.length === 0) {
      for (const root of forest) firstRanks.fill(from, root - descendants[root], root + 1);
      return;
    }
    const middle = (from + to + 1) >> 1;
    const shares = [middle - from, to - middle];
    const ideal = sumOf(forest.map((root) => costs[root])) / (to - from);
    const top: number[] = [];
    let best: Split = { ...deal(forest, shares), topCount: 0 };
    for (let topTime = 0; forest.length > 0 && top.length < best.topCount + PATIENCE;) {
      if (best.time < 1.01 * ideal) break;
      const front = forest.shift() as number;
      const sharers = sharersOf(front, to - from);
      const sent = (FLOPS_PER_SEND * (widths[front] + borders[front]) ** 2) / 2;
      topTime += (costOfFront(widths[front], borders[front]) + sent) / sharers;
      top.push(front);
      for (let child = front - 1; child >= front - descendants[front];) {
        forest.push(child);
        child -= descendants[child] + 1;
      }
      const { time, halves } = deal(forest, shares);
      if (time + topTime < best.time) best = { time: time + topTime, halves, topCount: top.length };
    }
    top.slice(0, best.topCount).forEach((front, index) => {
      rankCounts[front] = sharersOf(front, to - from);
      // Fronts that need only some of the partitions take turns, which spreads the memory.
      const room = to - from - rankCounts[front];
      firstRanks[front] = from + (((index + 1) * rankCounts[front]) % (room + 1));
      isTop[front] = 1;
    });
    // Each half goes to the side where more of its rows are.
    const [first, second] = best.halves;
    const isCrossed = meanOwnerOf(first) > meanOwnerOf(second);
    const border = from + shares[Number(isCrossed)];
    assign(isCrossed ? second : first, from, border);
    assign(isCrossed ? first : second, border, to);
  };
  assign(roots, 0, size);
  return { firstRanks, rankCounts, isTop };
}
