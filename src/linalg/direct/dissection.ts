import { scatter } from "../../base/arrays.js";
import { seededRandom } from "../../base/random.js";
import type { Peers } from "../../messages/peers.js";
import { type Graph, positionsOf, subgraph } from "../graph/graph.js";
import { costOfDivision, findSeparator, SEPARATOR, separateAt, totalsOf } from "./separator.js";

// Nested dissection (George, 1973). Each node gets a stage, such that a separator's is later than any in
// the halves that it separates. The order within a stage is left open.

/** Minimum fill orders a part of this many nodes as well as further dissection would. */
const LEAF_NODES = 100;
const MOST_LEVELS = 24;
/** A search takes time by the edge. It repays that if the separator's cube is this many times as large. */
const CUBE_PER_EDGE = 300;
/** The first separators make the largest fronts, so each is the best of several. */
const TRIES_BY_DEPTH = [4, 3, 2];

/** A graph that is to be dissected. */
export interface Piece {
  readonly graph: Graph;
  /** The unknowns that a unit of a separator's weight stands for. */
  readonly growth: number;
  /** The nodes before this belong to the first half of the partitions. */
  readonly cut?: number;
}

const NO_GRAPH: Graph = {
  starts: new Int32Array(1),
  columns: new Int32Array(0),
  weights: new Int32Array(0),
};

/** The partitions `from` to `to`. The first has the graph, and the one in the middle helps it. */
interface Team {
  readonly from: number;
  readonly to: number;
}

export const middleOf = ({ from, to }: Team): number => (from + to + 1) >> 1;

function search(graph: Graph, depth: number, share: number, seed: number): Int32Array {
  const tries = Math.ceil(share * (TRIES_BY_DEPTH[depth] ?? 1));
  return new Int32Array(findSeparator(graph, tries, seededRandom(depth, seed)));
}

function isCheap({ graph, growth }: Piece, labels: Int32Array): boolean {
  const side = growth * totalsOf(graph, labels)[SEPARATOR];
  return side > 0 && side * side * side < CUBE_PER_EDGE * graph.starts[labels.length];
}

/** The nodes of one half, or none if that is not worth dissecting. */
function halfOf(piece: Piece, labels: Int32Array, half: number, depth: number): Int32Array {
  if (depth + 1 >= MOST_LEVELS || isCheap(piece, labels)) return NO_GRAPH.weights;
  const nodes = positionsOf(labels, half);
  return nodes.length > LEAF_NODES ? nodes : NO_GRAPH.weights;
}

const partOf = ({ graph, growth }: Piece, nodes: Int32Array): Piece => ({
  graph: nodes.length > 0 ? subgraph(graph, nodes) : NO_GRAPH,
  growth,
});

function stagesOf(labels: Int32Array, depth: number): Int32Array {
  const stages = new Int32Array(labels.length);
  for (let i = 0; i < labels.length; i++)
    if (labels[i] === SEPARATOR) stages[i] = MOST_LEVELS - depth;
  return stages;
}

function dissectAlone(piece: Piece, depth: number): Int32Array {
  if (piece.graph === NO_GRAPH) return NO_GRAPH.weights;
  const labels = search(piece.graph, depth, 1, 0);
  const stages = stagesOf(labels, depth);
  for (const half of [0, 1]) {
    const nodes = halfOf(piece, labels, half, depth);
    scatter(stages, nodes, dissectAlone(partOf(piece, nodes), depth + 1));
  }
  return stages;
}

/** The first of a team and its helper both search, and agree on the best separator. */
async function agreeOnSeparator(
  peers: Peers,
  partner: number,
  piece: Piece,
  depth: number,
): Promise<Int32Array> {
  const { graph, cut = 0 } = piece;
  if (graph.weights.length === 0) return NO_GRAPH.weights;
  // Along the border between the partitions, least has to move.
  const isShared = cut > 0 && cut < graph.weights.length;
  const home = isShared ? new Int32Array(separateAt(graph, cut)) : undefined;
  if (home && isCheap(piece, home)) return home;
  const own = search(graph, depth, 0.5, Number(peers.rank > partner));
  peers.send(partner, { type: "GraphLabels", labels: own });
  const { labels } = await peers.receive(partner, "GraphLabels");
  const [first, second] = peers.rank < partner ? [own, labels] : [labels, own];
  const costOf = (each: Int32Array): number => costOfDivision(totalsOf(graph, each));
  const best = costOf(second) < costOf(first) ? second : first;
  return home && costOf(home) <= costOf(best) ? home : best;
}

async function lead(peers: Peers, team: Team, piece: Piece, depth: number): Promise<Int32Array> {
  const helper = middleOf(team);
  if (helper === team.to) return dissectAlone(piece, depth);
  const { graph, growth, cut = 0 } = piece;
  const { starts, weights } = graph;
  const columns = graph.columns.subarray(0, starts[weights.length]);
  peers.send(helper, { type: "GraphShare", starts, columns, weights, growth, cut });
  const labels = await agreeOnSeparator(peers, helper, piece, depth);
  const stages = stagesOf(labels, depth);
  const [own, theirs] = [0, 1].map((half) => halfOf(piece, labels, half, depth));
  const rest = { from: team.from, to: helper };
  scatter(stages, own, await lead(peers, rest, partOf(piece, own), depth + 1));
  scatter(stages, theirs, (await peers.receive(helper, "GraphLabels")).labels);
  return stages;
}

/** Collective, for partition 0. Returns the stages. Each half of a graph goes to half of its team. */
export async function dissect(peers: Peers, whole: Piece): Promise<Int32Array> {
  const count = whole.graph.weights.length;
  const piece = count > LEAF_NODES ? whole : { graph: NO_GRAPH, growth: 1 };
  const stages = new Int32Array(count);
  stages.set(await lead(peers, { from: 0, to: peers.size }, piece, 0));
  return stages;
}

/** The other partitions' part in that. */
export async function helpToDissect(peers: Peers): Promise<void> {
  let team = { from: 0, to: peers.size };
  let depth = 0;
  for (let middle; (middle = middleOf(team)) !== peers.rank; depth++) {
    team = peers.rank < middle ? { ...team, to: middle } : { ...team, from: middle };
  }
  const { starts, columns, weights, growth, cut } = await peers.receive(team.from, "GraphShare");
  const piece = { graph: { starts, columns, weights }, growth, cut };
  const half = halfOf(piece, await agreeOnSeparator(peers, team.from, piece, depth), 1, depth);
  const rest = { from: peers.rank, to: team.to };
  const labels = await lead(peers, rest, partOf(piece, half), depth + 1);
  peers.send(team.from, { type: "GraphLabels", labels });
}
