import { accumulate, countUp } from "../../base/arrays.js";
import { type Graph, positionsOf, subgraph } from "../graph/graph.js";
import type { Arena } from "../heap.js";

// A node is dominated by a neighbour that is joined to all its other neighbours, as the node on an edge of
// a mesh is by those at the edge's ends. A separator of the nodes that none dominates extends to the whole
// graph, and for elements of higher degree they are a small part of it.

export interface Skeleton {
  /** Among the nodes that none dominates. Each also weighs what only it dominates. */
  readonly graph: Graph;
  /** Those nodes' numbers in the whole. */
  readonly nodes: Int32Array;
  /** Pairs of a dominated node and one that dominates it. */
  readonly pairs: Int32Array;
  /** All nodes, by rising degree. */
  readonly byDegree: Int32Array;
}

function degreesOf({ starts, weights }: Graph): Int32Array {
  const degrees = new Int32Array(weights.length);
  for (let node = 0; node < degrees.length; node++) degrees[node] = starts[node + 1] - starts[node];
  return degrees;
}

function addSoleWeights(weights: Int32Array, pairs: Int32Array, dominators: Int32Array): void {
  for (let k = 0; k < pairs.length; k += 2) {
    if (dominators[pairs[k]] === 1) weights[pairs[k + 1]] += weights[pairs[k]];
  }
}

/** The graph lies in the heap. */
export function skeletonOf(arena: Arena, whole: Graph): Skeleton {
  const { starts, columns } = whole;
  const count = whole.weights.length;
  const byDegree = sortByKeys(countUp(new Int32Array(count)), degreesOf(whole), count);
  const [marks, dominators] = [arena.ints(count), arena.ints(count)];
  // An edge makes at most one pair, and is listed twice.
  const room = arena.reserve(Int32Array, starts[count]);
  const work = [arena.copy(byDegree), count - 1, marks, dominators, room] as const;
  const length = arena.kernels.listOverRows("listDominated", count, starts, columns, ...work);
  const pairs = arena.shrink(room, length);
  const weights = whole.weights.slice();
  addSoleWeights(weights, pairs, dominators);
  const nodes = positionsOf(dominators, 0);
  const graph = length > 0 ? subgraph({ starts, columns, weights }, nodes) : whole;
  return { graph, nodes, pairs, byDegree };
}

function sortByKeys(items: Int32Array, keys: Int32Array, keyCount: number): Int32Array {
  const cursors = new Int32Array(keyCount + 1);
  for (let i = 0; i < items.length; i++) cursors[keys[i] + 1]++;
  accumulate(cursors);
  const sorted = new Int32Array(items.length);
  for (let i = 0; i < items.length; i++) sorted[cursors[keys[items[i]]]++] = items[i];
  return sorted;
}

/**
 * An order of the whole graph, from the turns of the skeleton's nodes. A dominated node has the turn of its
 * earliest dominator. Within a turn those of least degree go first, such as the insides of cells.
 */
export function spreadOrder({ nodes, pairs, byDegree }: Skeleton, own: Int32Array): Int32Array {
  const turns = new Int32Array(byDegree.length).fill(nodes.length);
  for (let i = 0; i < nodes.length; i++) turns[nodes[i]] = own[i];
  for (let k = 0; k < pairs.length; k += 2) {
    turns[pairs[k]] = Math.min(turns[pairs[k]], turns[pairs[k + 1]]);
  }
  return sortByKeys(byDegree, turns, nodes.length);
}
