import { sumOf } from "../../base/arrays.js";
import type { Random } from "../../base/random.js";
import { BucketQueue } from "../graph/buckets.js";
import { coarsen } from "../graph/coarsening.js";
import { finestLevel, type Graph, type Level } from "../graph/graph.js";

// Multilevel vertex separators (Karypis and Kumar, 1998).

/** The label of the separator. The halves are 0 and 1, and no edge joins them. */
export const SEPARATOR = 2;

const COARSEST_NODES = 100;
const FIRST_GUESSES = 4;
/** Repeated tries share the levels with more nodes than this, which take most of the time. */
const RETRIED_NODES = 4000;
/** A half may grow to this share of the whole. */
const LARGEST_SHARE = 0.65;
/** A pass gives up after this many moves that found nothing better, or sooner on a small graph. */
const PATIENCE = 80;
const MOST_PASSES = 8;

/** The separator's weight, raised for uneven halves. */
export const costOfDivision = (totals: Int32Array): number =>
  (totals[SEPARATOR] + 1) / Math.sqrt(totals[0] * totals[1] + 1e-9);

/** The weight that has each label. */
export function totalsOf({ weights }: Graph, labels: Int32Array): Int32Array {
  const totals = new Int32Array(3);
  for (let node = 0; node < labels.length; node++) totals[labels[node]] += weights[node];
  return totals;
}

/** A division of a graph, which improves itself by shifting the separator a node at a time. */
class Division {
  private readonly totals = new Int32Array(3);
  /** For a node of the separator, the weight that would have to replace it. */
  private readonly pulls: Int32Array;
  private readonly queue: BucketQueue;
  private readonly heaviest: number;
  private readonly mostWeight: number;
  /** Pairs of a node and its earlier label, since the best division so far. */
  private readonly undo: number[] = [];

  constructor(
    private readonly graph: Graph,
    readonly labels: Uint8Array,
  ) {
    const { weights } = graph;
    let heaviest = 0;
    for (let node = 0; node < labels.length; node++) {
      this.totals[labels[node]] += weights[node];
      heaviest = Math.max(heaviest, weights[node]);
    }
    this.heaviest = heaviest;
    this.mostWeight = LARGEST_SHARE * sumOf(this.totals);
    this.pulls = new Int32Array(labels.length);
    this.queue = new BucketQueue(labels.length, 16 * heaviest);
  }

  get cost(): number {
    return costOfDivision(this.totals);
  }

  improve(): this {
    let half = this.totals[0] < this.totals[1] ? 0 : 1;
    for (let pass = 0, failures = 0; pass < MOST_PASSES && failures < 2; pass++) {
      failures = this.growHalf(half) ? 0 : failures + 1;
      half = 1 - half;
    }
    return this;
  }

  /** Makes the best moves into one half, even bad ones, and keeps the best state that it met. */
  private growHalf(half: number): boolean {
    const { labels, queue, undo, totals } = this;
    let node = labels.indexOf(SEPARATOR);
    for (; node >= 0; node = labels.indexOf(SEPARATOR, node + 1)) this.enqueue(node, 1 - half);
    const before = this.cost;
    const patience = Math.min(PATIENCE, labels.length / 4);
    let best = before;
    for (let fruitless = 0; queue.length > 0; fruitless++) {
      node = queue.pop();
      if (fruitless > patience) break;
      if (totals[half] + this.graph.weights[node] > this.mostWeight) continue;
      this.moveOut(node, half);
      if (this.cost >= best) continue;
      best = this.cost;
      fruitless = undo.length = 0;
    }
    for (let i = undo.length - 2; i >= 0; i -= 2) this.relabel(undo[i], undo[i + 1]);
    undo.length = 0;
    queue.clear();
    return best < before;
  }

  private enqueue(node: number, shrinking: number): void {
    const { starts, columns, weights } = this.graph;
    const { labels } = this;
    let pull = 0;
    for (let k = starts[node], end = starts[node + 1]; k < end; k++) {
      if (labels[columns[k]] === shrinking) pull += weights[columns[k]];
    }
    this.pulls[node] = pull;
    this.queue.set(node, this.heaviest + pull - weights[node]);
  }

  /** Moves a node from the separator into a half. Its neighbours in the other take its place. */
  private moveOut(node: number, half: number): void {
    const { starts, columns, weights } = this.graph;
    const { labels, pulls, queue } = this;
    this.undo.push(node, SEPARATOR);
    this.relabel(node, half);
    for (let k = starts[node]; k < starts[node + 1]; k++) {
      const pulled = columns[k];
      if (labels[pulled] !== 1 - half) continue;
      this.undo.push(pulled, 1 - half);
      this.relabel(pulled, SEPARATOR);
      for (let i = starts[pulled], end = starts[pulled + 1]; i < end; i++) {
        const other = columns[i];
        if (!queue.has(other)) continue;
        pulls[other] -= weights[pulled];
        queue.set(other, this.heaviest + pulls[other] - weights[other]);
      }
      this.enqueue(pulled, 1 - half);
    }
  }

  private relabel(node: number, label: number): void {
    this.totals[this.labels[node]] -= this.graph.weights[node];
    this.totals[label] += this.graph.weights[node];
    this.labels[node] = label;
  }
}

/** Grows half 0 breadth first from `seed`. The rim that it reaches is the separator. */
function growFrom({ starts, columns, weights }: Graph, seed: number): Uint8Array {
  const labels = new Uint8Array(weights.length).fill(1);
  const reached = [seed];
  labels[seed] = SEPARATOR;
  // The lead of half 1 over half 0.
  let lead = sumOf(weights) - weights[seed];
  for (let i = 0, restart = 0; lead > 0; i++) {
    if (i === reached.length) {
      restart = labels.indexOf(1, restart);
      reached.push(restart);
      lead -= weights[restart];
    }
    const node = reached[i];
    labels[node] = 0;
    lead -= weights[node];
    for (let k = starts[node]; k < starts[node + 1]; k++) {
      if (labels[columns[k]] !== 1) continue;
      labels[columns[k]] = SEPARATOR;
      lead -= weights[columns[k]];
      reached.push(columns[k]);
    }
  }
  return labels;
}

function project(coarse: Uint8Array, targets: Int32Array): Uint8Array {
  const labels = new Uint8Array(targets.length);
  for (let node = 0; node < labels.length; node++) labels[node] = coarse[targets[node]];
  return labels;
}

function bestOf(tries: number, divide: () => Division): Division {
  const divisions = Array.from({ length: tries }, divide);
  return divisions.reduce((best, division) => (division.cost < best.cost ? division : best));
}

function divideLevel(level: Level, mostWeight: number, tries: number, random: Random): Division {
  const count = level.weights.length;
  const guess = (): Division =>
    new Division(level, growFrom(level, Math.floor(count * random()))).improve();
  if (count <= COARSEST_NODES) return bestOf(FIRST_GUESSES, guess);
  const triesHere = count <= RETRIED_NODES ? tries : 1;
  return bestOf(triesHere, () => {
    const { coarse, targets } = coarsen(level, mostWeight, random);
    if (coarse.weights.length > 0.9 * count) return bestOf(FIRST_GUESSES, guess);
    const { labels } = divideLevel(coarse, mostWeight, tries / triesHere, random);
    return new Division(level, project(labels, targets)).improve();
  });
}

/** Labels each node, starting from the nodes before `cut` as half 0. */
export function separateAt(graph: Graph, cut: number): Uint8Array {
  const { starts, columns, weights } = graph;
  const labels = new Uint8Array(weights.length).fill(1, cut);
  for (let node = 0; node < cut; node++) {
    for (let k = starts[node], end = starts[node + 1]; k < end; k++) {
      if (columns[k] >= cut) labels[node] = SEPARATOR;
    }
  }
  return new Division(finestLevel(graph), labels).improve().labels;
}

/** Labels each node. The separator is found on a coarse graph, and improved on each finer one. */
export function findSeparator(graph: Graph, tries: number, random: Random): Uint8Array {
  const mostWeight = (2 * sumOf(graph.weights)) / COARSEST_NODES;
  return divideLevel(finestLevel(graph), mostWeight, tries, random).labels;
}
