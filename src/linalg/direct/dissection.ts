import { countUp, scatter } from "../../base/arrays.js";
import { seededRandom } from "../../base/random.js";
import type { Peers } from "../../messages/peers.js";
import { type Graph, subgraph } from "../graph/graph.js";
import { costOfDivision, findSeparator, SEPARATOR } from "./separator.js";

// Nested dissection (George, 1973). Each node gets a stage, such that a separator's is later than any in
// the halves that it separates. The order within a stage is left open.

/** Minimum fill orders a part of this many nodes as well as further dissection would. */
const LEAF_NODES = 100;
/** Deeper separators hold too little of the work to repay the search. */
const MOST_LEVELS = 9;
/** The first separators make the largest fronts, so each is the best of several. */
const TRIES_BY_DEPTH = [4, 3, 2];

export const NO_GRAPH: Graph = {
  starts: new Int32Array(1),
  columns: new Int32Array(0),
  weights: new Int32Array(0),
};

/** The partitions `from` to `to`. The first has the graph, and the one in the middle helps it. */
interface Team {
  readonly from: number;
  readonly to: number;
}

const middleOf = ({ from, to }: Team): number => (from + to + 1) >> 1;

const isLeaf = ({ weights }: Graph, depth: number): boolean =>
  weights.length <= LEAF_NODES || depth >= MOST_LEVELS;

function search(graph: Graph, depth: number, share: number, seed: number): Int32Array {
  const tries = Math.ceil(share * (TRIES_BY_DEPTH[depth] ?? 1));
  return new Int32Array(findSeparator(graph, tries, seededRandom(depth, seed)));
}

const nodesWith = (labels: Int32Array, label: number): Int32Array =>
  countUp(new Int32Array(labels.length)).filter((node) => labels[node] === label);

const stagesOf = (labels: Int32Array, depth: number): Int32Array =>
  labels.map((label) => (label === SEPARATOR ? MOST_LEVELS - depth : 0));

function dissectAlone(graph: Graph, depth: number): Int32Array {
  if (isLeaf(graph, depth)) return new Int32Array(graph.weights.length);
  const labels = search(graph, depth, 1, 0);
  const stages = stagesOf(labels, depth);
  for (const half of [nodesWith(labels, 0), nodesWith(labels, 1)]) {
    if (half.length > LEAF_NODES)
      scatter(stages, half, dissectAlone(subgraph(graph, half), depth + 1));
  }
  return stages;
}

/** The first of a team and its helper both search, and agree on the better separator. */
async function agreeOnSeparator(
  peers: Peers,
  partner: number,
  graph: Graph,
  depth: number,
): Promise<Int32Array> {
  if (isLeaf(graph, depth)) return new Int32Array(graph.weights.length);
  const own = search(graph, depth, 0.5, Number(peers.rank > partner));
  peers.send(partner, { type: "GraphLabels", labels: own });
  const { labels } = await peers.receive(partner, "GraphLabels");
  const [first, second] = peers.rank < partner ? [own, labels] : [labels, own];
  return costOfDivision(graph, second) < costOfDivision(graph, first) ? second : first;
}

async function lead(peers: Peers, team: Team, graph: Graph, depth: number): Promise<Int32Array> {
  const helper = middleOf(team);
  if (helper === team.to) return dissectAlone(graph, depth);
  const { starts, columns, weights } = isLeaf(graph, depth) ? NO_GRAPH : graph;
  const edges = columns.subarray(0, starts[weights.length]);
  peers.send(helper, { type: "GraphShare", starts, columns: edges, weights });
  const labels = await agreeOnSeparator(peers, helper, graph, depth);
  const stages = stagesOf(labels, depth);
  const half = nodesWith(labels, 0);
  const rest = { from: team.from, to: helper };
  scatter(stages, half, await lead(peers, rest, subgraph(graph, half), depth + 1));
  scatter(stages, nodesWith(labels, 1), (await peers.receive(helper, "GraphLabels")).labels);
  return stages;
}

/** Collective. Partition 0 gives the graph and gets the stages. Each half goes to half of a team. */
export async function dissect(peers: Peers, whole: Graph): Promise<Int32Array> {
  let team = { from: 0, to: peers.size };
  if (peers.rank === 0) return lead(peers, team, whole, 0);
  let depth = 0;
  for (let middle; (middle = middleOf(team)) !== peers.rank; depth++) {
    team = peers.rank < middle ? { ...team, to: middle } : { ...team, from: middle };
  }
  const graph = await peers.receive(team.from, "GraphShare");
  const half = nodesWith(await agreeOnSeparator(peers, team.from, graph, depth), 1);
  const rest = { from: peers.rank, to: team.to };
  const labels = await lead(peers, rest, subgraph(graph, half), depth + 1);
  peers.send(team.from, { type: "GraphLabels", labels });
  return labels;
}
