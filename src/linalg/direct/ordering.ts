import { countUp, gather, scatter, sumOf } from "../../base/arrays.js";
import type { Peers } from "../../messages/peers.js";
import { type Graph, subgraph } from "../graph/graph.js";
import { dissect } from "./dissection.js";
import { eliminateByMinimumFill, type EliminationTree } from "./minimum-fill.js";
import { skeletonOf, spreadStages } from "./skeleton.js";

async function orderSparse(peers: Peers, graph: Graph): Promise<EliminationTree> {
  const skeleton = skeletonOf(graph);
  const stages = await dissect(peers, skeleton.graph);
  return eliminateByMinimumFill(graph, spreadStages(skeleton, stages, graph.weights.length));
}

/**
 * Collective. Chooses an order with little fill for the graph of partition 0.
 * Hubs, such as the multiplier of a constraint on a mean, would
 * make every step slow, so they are set aside and share the last front.
 */
export async function orderForLowFill(peers: Peers, graph: Graph): Promise<EliminationTree> {
  const { starts, weights } = graph;
  const count = weights.length;
  const mostNeighbours = Math.max(10 * Math.sqrt(count), (10 * starts[count]) / count);
  const isHub = (node: number): boolean => starts[node + 1] - starts[node] > mostNeighbours;
  const nodes = countUp(new Int32Array(count));
  const hubs = nodes.filter(isHub);
  if (hubs.length === 0) return orderSparse(peers, graph);

  const others = nodes.filter((node) => !isHub(node));
  const inner = await orderSparse(peers, subgraph(graph, others));
  const [root, rootWidth] = [hubs[0], sumOf(gather(weights, hubs))];
  const spread = (values: Int32Array, forRoot: number, forHubs: number): Int32Array => {
    const all = new Int32Array(count).fill(forHubs);
    scatter(all, others, values);
    all[root] = forRoot;
    return all;
  };
  const parents = inner.parents.map((parent) => (parent < 0 ? root : others[parent]));
  const borders = inner.borders.map((border) => border + rootWidth);
  return {
    pivots: Int32Array.from([...gather(others, inner.pivots), root]),
    parents: spread(parents, -1, root),
    widths: spread(inner.widths, rootWidth, 0),
    borders: spread(borders, 0, 0),
  };
}
