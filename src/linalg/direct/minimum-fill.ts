import { groupByLabel, IntList, sumOf } from "../../base/arrays.js";
import { BucketQueue } from "../graph/buckets.js";
import type { Graph } from "../graph/graph.js";

// Approximate minimum fill on a quotient graph (Rothberg and Eisenstat, 1998).

/** Keys are square roots of fill, which this many buckets to the unit tell apart well enough. */
const KEY_RESOLUTION = 4;

/**
 * A graph under elimination. The fill is never stored: an eliminated node becomes a clique, which
 * lists its members, and a remaining node lists its cliques and then its uncovered neighbours.
 */
class QuotientGraph {
  /** For a clique, the one that has absorbed it. For a merged node, the one that it goes with. */
  readonly parents: Int32Array;
  /** The weight of a clique's members. */
  private readonly borders: Int32Array;
  /** 0 once a node is eliminated or has been merged into another. */
  private readonly weights: Int32Array;
  private readonly starts: Int32Array;
  private readonly lists: Int32Array;
  private readonly cliqueEnds: Int32Array;
  private readonly listEnds: Int32Array;
  private readonly memberStarts: Int32Array;
  private readonly memberEnds: Int32Array;
  /** An upper bound on the weight of a node's neighbours. */
  private readonly degrees: Int32Array;
  /** For a node or clique that the newest clique touches, the weight that it has outside that. */
  private readonly outside: Int32Array;
  /** The last pivot whose clique touched a node or clique. */
  private readonly touchedBy: Int32Array;
  private readonly hashes: Int32Array;
  private readonly firstByHash: Int32Array;
  private readonly nextByHash: Int32Array;
  private readonly marks: Int32Array;
  private readonly queue: BucketQueue;
  private members = new Int32Array(0);
  private memberCount = 0;
  private remainingWeight: number;

  constructor(
    { starts, columns, weights }: Graph,
    private readonly stages: Int32Array,
  ) {
    const count = weights.length;
    const filled = (value: number): Int32Array => new Int32Array(count).fill(value);
    [this.parents, this.touchedBy, this.firstByHash, this.marks] = [-1, -1, -1, -1].map(filled);
    [this.borders, this.degrees] = [0, 0].map(filled);
    [this.outside, this.hashes, this.nextByHash] = [0, 0, 0].map(filled);
    this.weights = weights.slice();
    this.starts = starts;
    this.lists = columns.slice();
    this.cliqueEnds = starts.slice(0, count);
    this.listEnds = starts.slice(1);
    [this.memberStarts, this.memberEnds] = [0, 0].map(filled);
    this.remainingWeight = sumOf(weights);
    this.queue = new BucketQueue(count, KEY_RESOLUTION * this.remainingWeight + 1);
    for (let node = 0; node < count; node++) {
      for (let k = starts[node]; k < starts[node + 1]; k++) {
        this.degrees[node] += weights[columns[k]];
      }
    }
  }

  eliminateStage(nodes: Int32Array, pivots: IntList): void {
    for (const node of nodes) if (this.weights[node] > 0) this.enqueue(node, 0);
    while (this.queue.length > 0) {
      const pivot = this.queue.pop();
      const clique = this.formClique(pivot);
      this.measureOverlaps(pivot, clique);
      for (let i = 0; i < clique.length; i++) this.pruneList(pivot, clique[i]);
      for (let i = 0; i < clique.length; i++) this.mergeTwins(clique[i]);
      this.updateDegrees(pivot, clique);
      pivots.push(pivot);
    }
  }

  /** Ranks a node by the fill per unknown that it would cause, given one clique of `joined`. */
  private enqueue(node: number, joined: number): void {
    const degree = this.degrees[node];
    const fill = (degree * degree - joined * joined) / this.weights[node];
    this.queue.set(node, Math.floor(KEY_RESOLUTION * Math.sqrt(fill)));
  }

  /** Unites the pivot's cliques and neighbours. The former become its children. */
  private formClique(pivot: number): Int32Array {
    const { lists, weights, touchedBy } = this;
    if (this.members.length < this.memberCount + weights.length) {
      const larger = new Int32Array(2 * (this.memberCount + weights.length));
      larger.set(this.members);
      this.members = larger;
    }
    const { members, memberStarts, memberEnds } = this;
    this.absorb(pivot, pivot);
    let next = (memberStarts[pivot] = this.memberCount);
    for (let k = this.starts[pivot]; k < this.listEnds[pivot]; k++) {
      const isClique = k < this.cliqueEnds[pivot];
      if (isClique) this.parents[lists[k]] = pivot;
      const source = isClique ? members : lists;
      const end = isClique ? memberEnds[lists[k]] : k + 1;
      for (let i = isClique ? memberStarts[lists[k]] : k; i < end; i++) {
        const node = source[i];
        if (weights[node] === 0 || touchedBy[node] === pivot) continue;
        touchedBy[node] = pivot;
        members[next++] = node;
      }
    }
    memberEnds[pivot] = this.memberCount = next;
    return members.subarray(memberStarts[pivot], next);
  }

  private absorb(pivot: number, node: number): void {
    this.remainingWeight -= this.weights[node];
    this.weights[node] = 0;
    if (node !== pivot) this.parents[node] = pivot;
    this.queue.remove(node);
  }

  private measureOverlaps(pivot: number, clique: Int32Array): void {
    const { lists, outside, touchedBy, borders } = this;
    for (let i = 0; i < clique.length; i++) {
      const node = clique[i];
      const weight = this.weights[node];
      for (let k = this.starts[node], end = this.cliqueEnds[node]; k < end; k++) {
        const other = lists[k];
        outside[other] = (touchedBy[other] === pivot ? outside[other] : borders[other]) - weight;
        touchedBy[other] = pivot;
      }
    }
  }

  /** Replaces all that the new clique covers by the clique, which always leaves room for it. */
  private pruneList(pivot: number, node: number): void {
    const { lists, outside, parents, weights, touchedBy } = this;
    let next = this.starts[node];
    let beyond = 0;
    let hash = 0;
    for (let k = next, end = this.cliqueEnds[node]; k < end; k++) {
      const other = lists[k];
      if (outside[other] === 0) parents[other] = pivot;
      if (parents[other] >= 0) continue;
      beyond = Math.min(beyond + outside[other], this.remainingWeight);
      hash = (hash + (lists[next++] = other)) | 0;
    }
    const cliqueEnd = next;
    for (let k = this.cliqueEnds[node], end = this.listEnds[node]; k < end; k++) {
      const other = lists[k];
      if (weights[other] === 0 || touchedBy[other] === pivot) continue;
      beyond += weights[other];
      hash = (hash + (lists[next++] = other)) | 0;
    }
    lists[next] = lists[cliqueEnd];
    lists[cliqueEnd] = pivot;
    this.cliqueEnds[node] = cliqueEnd + 1;
    this.listEnds[node] = next + 1;
    outside[node] = beyond;
    // A node with no neighbour outside the clique causes no fill, and goes with the pivot.
    if (beyond === 0 && this.stages[node] === this.stages[pivot]) return this.absorb(pivot, node);
    const bucket = (this.hashes[node] = (hash >>> 0) % weights.length);
    this.nextByHash[node] = this.firstByHash[bucket];
    this.firstByHash[bucket] = node;
  }

  /** Merges the nodes with equal lists among those that share a hash with `member`. */
  private mergeTwins(member: number): void {
    const { weights, nextByHash, stages } = this;
    const bucket = this.hashes[member];
    for (let node = this.firstByHash[bucket]; node >= 0; node = nextByHash[node]) {
      if (weights[node] === 0) continue;
      for (let twin = nextByHash[node]; twin >= 0; twin = nextByHash[twin]) {
        if (weights[twin] === 0 || stages[twin] !== stages[node]) continue;
        if (!this.haveEqualLists(node, twin)) continue;
        weights[node] += weights[twin];
        weights[twin] = 0;
        this.parents[twin] = node;
        this.queue.remove(twin);
      }
    }
    this.firstByHash[bucket] = -1;
  }

  private haveEqualLists(a: number, b: number): boolean {
    const { starts, listEnds, lists, marks } = this;
    if (listEnds[a] - starts[a] !== listEnds[b] - starts[b]) return false;
    for (let k = starts[a]; k < listEnds[a]; k++) marks[lists[k]] = a;
    let shared = starts[b];
    while (shared < listEnds[b] && marks[lists[shared]] === a) shared++;
    for (let k = starts[a]; k < listEnds[a]; k++) marks[lists[k]] = -1;
    return shared === listEnds[b];
  }

  private updateDegrees(pivot: number, clique: Int32Array): void {
    const { weights, degrees, stages } = this;
    let border = 0;
    for (let i = 0; i < clique.length; i++) border += weights[clique[i]];
    this.borders[pivot] = border;
    for (let i = 0; i < clique.length; i++) {
      const node = clique[i];
      if (weights[node] === 0) continue;
      const beyond = Math.min(this.outside[node], degrees[node], this.remainingWeight - border);
      degrees[node] = border - weights[node] + beyond;
      if (stages[node] === stages[pivot]) this.enqueue(node, border - weights[node]);
    }
  }
}

/**
 * Eliminates greedily by approximate minimum fill, taking the nodes of lower stages first. Returns each
 * node's turn. Those that go together have the same.
 */
export function orderByMinimumFill(graph: Graph, stages: Int32Array): Int32Array {
  const quotient = new QuotientGraph(graph, stages);
  const pivots = new IntList();
  for (const nodes of groupByLabel(stages).values()) quotient.eliminateStage(nodes, pivots);
  const { parents } = quotient;
  const turns = new Int32Array(stages.length).fill(-1);
  pivots.toArray().forEach((pivot, turn) => (turns[pivot] = turn));
  for (let node = 0; node < turns.length; node++) {
    let home = node;
    while (turns[home] < 0) home = parents[home];
    for (let at = node; at !== home; at = parents[at]) turns[at] = turns[home];
  }
  return turns;
}
