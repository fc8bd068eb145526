import { accumulate, countUp, IntList } from "../../base/arrays.js";
import { type Graph, subgraph } from "../graph/graph.js";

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
}

function byFallingDegree({ starts, weights }: Graph): Int32Array {
  const count = weights.length;
  const cursors = new Int32Array(count + 2);
  for (let node = 0; node < count; node++) cursors[count + 1 - starts[node + 1] + starts[node]]++;
  accumulate(cursors);
  const order = new Int32Array(count);
  for (let node = 0; node < count; node++) {
    order[cursors[count - starts[node + 1] + starts[node]]++] = node;
  }
  return order;
}

function listDominated(graph: Graph, node: number, marks: Int32Array, pairs: IntList): void {
  const { starts, columns } = graph;
  const [first, end] = [starts[node], starts[node + 1]];
  marks[node] = node;
  for (let k = first; k < end; k++) marks[columns[k]] = node;
  for (let k = first; k < end; k++) {
    const other = columns[k];
    const last = starts[other + 1];
    let i = starts[other];
    if (last - i > end - first || marks[columns[last - 1]] !== node) continue;
    while (i < last && marks[columns[i]] === node) i++;
    if (i < last) continue;
    pairs.push(other);
    pairs.push(node);
  }
}

export function skeletonOf(whole: Graph): Skeleton {
  const count = whole.weights.length;
  const marks = new Int32Array(count).fill(-1);
  const dominators = new Int32Array(count);
  const found = new IntList();
  for (const node of byFallingDegree(whole)) {
    if (dominators[node] > 0) continue;
    const before = found.length;
    listDominated(whole, node, marks, found);
    if (found.length === before) continue;
    const pairs = found.toArray();
    for (let k = before; k < pairs.length; k += 2) dominators[pairs[k]]++;
  }
  const pairs = found.toArray();
  const weights = whole.weights.slice();
  for (let k = 0; k < pairs.length; k += 2) {
    if (dominators[pairs[k]] === 1) weights[pairs[k + 1]] += weights[pairs[k]];
  }
  const nodes = countUp(new Int32Array(count)).filter((node) => dominators[node] === 0);
  return { graph: subgraph({ ...whole, weights }, nodes), nodes, pairs };
}

/** Each node's stage, from those of the skeleton. A dominated node goes with its earliest dominator. */
export function spreadStages(
  { nodes, pairs }: Skeleton,
  own: Int32Array,
  count: number,
): Int32Array {
  const stages = new Int32Array(count).fill(2 ** 31 - 1);
  for (let i = 0; i < nodes.length; i++) stages[nodes[i]] = own[i];
  for (let k = 0; k < pairs.length; k += 2) {
    stages[pairs[k]] = Math.min(stages[pairs[k]], stages[pairs[k + 1]]);
  }
  return stages;
}
