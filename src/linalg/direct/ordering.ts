import { concatenate, countUp, gather, sumOf } from "../../base/arrays.js";
import type { Peers } from "../../messages/peers.js";
import { type Graph, subgraph } from "../graph/graph.js";
import type { Arena } from "../heap.js";
import { loadGraph } from "./graph.js";
import { dissect } from "./dissection.js";
import { orderByMinimumFill } from "./minimum-fill.js";
import { skeletonOf, spreadOrder } from "./skeleton.js";

const countBelow = (nodes: Int32Array, cut: number): number =>
  nodes.findLastIndex((node) => node < cut) + 1;

async function orderSparse(
  peers: Peers,
  arena: Arena,
  whole: Graph,
  cut: number,
): Promise<Int32Array> {
  const skeleton = skeletonOf(arena, whole);
  const { graph, nodes } = skeleton;
  // About half of what the skeleton leaves out lies in a separator's plane.
  const growth = Math.max(1, sumOf(whole.weights) / (2 * sumOf(graph.weights) || 1));
  const stages = await dissect(peers, { graph, growth, cut: countBelow(nodes, cut) });
  return spreadOrder(skeleton, orderByMinimumFill(graph, stages));
}

/**
 * Collective. An order with little fill for the graph of partition 0, whose nodes before `cut` are those of
 * the first half of the partitions. Hubs, such as the multiplier of a constraint on a mean, would make
 * every step slow, so they are set aside and come last.
 */
export async function orderForLowFill(
  peers: Peers,
  arena: Arena,
  graph: Graph,
  cut: number,
): Promise<Int32Array> {
  const { starts, weights } = graph;
  const count = weights.length;
  const mostNeighbours = Math.max(10 * Math.sqrt(count), (10 * starts[count]) / count);
  const isHub = (node: number): boolean => starts[node + 1] - starts[node] > mostNeighbours;
  const nodes = countUp(new Int32Array(count));
  if (!nodes.some(isHub)) return orderSparse(peers, arena, graph, cut);

  const others = nodes.filter((node) => !isHub(node));
  const inner = await orderSparse(
    peers,
    arena,
    loadGraph(arena, subgraph(graph, others)),
    countBelow(others, cut),
  );
  return concatenate(Int32Array, [gather(others, inner), nodes.filter(isHub)]);
}
