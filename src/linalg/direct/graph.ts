import { accumulate, sumOf } from "../../base/arrays.js";
import { allReduce } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Graph } from "../graph/graph.js";
import { scatterForward } from "../halo.js";
import type { Arena } from "../heap.js";
import { localCount } from "../index-map.js";
import type { Pattern } from "../sparsity.js";
import { requireRoom } from "./room.js";
import { type LocalPattern, offsetsOfAll, rowCountOf } from "./rows.js";

/** What the analysis takes of partition 0's heap. */
const BYTES_PER_EDGE = 12;
const BYTES_PER_NODE = 128;

function repeatsRowBefore({ starts, columns }: Pattern, row: number): boolean {
  const length = starts[row + 1] - starts[row];
  if (row === 0 || length !== starts[row] - starts[row - 1]) return false;
  for (let k = starts[row]; k < starts[row + 1]; k++) {
    if (columns[k] !== columns[k - length]) return false;
  }
  return true;
}

export const loadGraph = (arena: Arena, { starts, columns, weights }: Graph): Graph => ({
  starts: arena.copy(starts),
  columns: arena.copy(columns),
  weights: arena.copy(weights),
});

/** The first row of each node. Writes each row's node. */
function findFirsts(pattern: Pattern, nodes: Float64Array): number[] {
  const firsts: number[] = [];
  for (let row = 0; row < rowCountOf(pattern); row++) {
    if (!repeatsRowBefore(pattern, row)) firsts.push(row);
    nodes[row] = firsts.length - 1;
  }
  return firsts;
}

/** For each column, the first of the same node. */
function findLeaders(nodes: Float64Array, owned: number): Int32Array {
  const leaders = new Int32Array(nodes.length);
  const ghosts = new Map<number, number>();
  for (let i = 0; i < nodes.length; i++) {
    if (i < owned) leaders[i] = nodes[i] === nodes[i - 1] ? leaders[i - 1] : i;
    else ghosts.set(nodes[i], (leaders[i] = ghosts.get(nodes[i]) ?? i));
  }
  return leaders;
}

function transpose({ starts, columns, weights }: Graph): Pattern {
  const cursors = new Int32Array(weights.length + 2);
  for (let k = 0; k < columns.length; k++) cursors[columns[k] + 2]++;
  accumulate(cursors);
  const rows = new Int32Array(columns.length);
  for (let node = 0; node < weights.length; node++) {
    for (let k = starts[node], end = starts[node + 1]; k < end; k++) {
      rows[cursors[columns[k] + 1]++] = node;
    }
  }
  return { starts: cursors, columns: rows };
}

/** Adds the reverse of each edge that lacks one. */
function undirected(graph: Graph): Graph {
  const { weights } = graph;
  const starts = new Int32Array(weights.length + 1);
  const columns = new Int32Array(2 * graph.columns.length);
  const marks = new Int32Array(weights.length).fill(-1);
  const append = (from: Pattern, node: number, next: number): number => {
    for (let k = from.starts[node], end = from.starts[node + 1]; k < end; k++) {
      const other = from.columns[k];
      if (marks[other] !== node) marks[(columns[next++] = other)] = node;
    }
    return next;
  };
  const reversed = transpose(graph);
  for (let node = 0; node < weights.length; node++) {
    starts[node + 1] = append(reversed, node, append(graph, node, starts[node]));
  }
  return { starts, columns: columns.subarray(0, starts[weights.length]), weights };
}

/**
 * Collective. Partition 0 gets the graph of A + Aᵀ in `arena`, and where each partition's nodes begin. A run of
 * equal rows, such as the components of a vector at one point, is one node.
 */
export async function gatherGraph(
  peers: Peers,
  arena: Arena,
  pattern: LocalPattern,
): Promise<{ graph: Graph; offsets: Int32Array } | undefined> {
  const owned = rowCountOf(pattern);
  const nodes = new Float64Array(localCount(pattern.halo.map));
  const firsts = findFirsts(pattern, nodes);
  const offsets = await offsetsOfAll(peers, firsts.length);
  for (let row = 0; row < owned; row++) nodes[row] += offsets[peers.rank];
  await scatterForward(peers, pattern.halo, nodes, 1);
  const own = {
    starts: arena.ints(firsts.length + 1),
    columns: arena.reserve(Int32Array, pattern.columns.length),
    values: new Float64Array(firsts.map((row, node) => (firsts[node + 1] ?? owned) - row)),
  };
  const ownSkew = await arena.temporarily((scratch) => {
    const rows = [scratch.copy(pattern.starts), scratch.copy(pattern.columns)] as const;
    const [leading, leaders] = [new Int32Array(firsts), findLeaders(nodes, owned)];
    const lists = [
      scratch.copy(leading),
      scratch.copy(leaders),
      scratch.copy(new Int32Array(nodes)),
    ] as const;
    const result = [scratch.ints(nodes.length), own.starts, own.columns] as const;
    return arena.kernels.overRows("appendNodeRows", firsts.length, ...rows, ...lists, ...result);
  });
  own.columns = own.columns.subarray(0, own.starts[firsts.length]);
  const [skew, edges] = await allReduce(peers, "sum", [ownSkew | 0, own.columns.length]);
  const isDirected = skew % 2 ** 32 !== 0;
  const bytes =
    (isDirected ? 3 : 1) * BYTES_PER_EDGE * edges + BYTES_PER_NODE * offsets[peers.size];
  await requireRoom(peers, arena, peers.rank === 0 ? bytes : 0);
  if (peers.rank > 0) return void peers.send(0, { type: "MatrixGather", ...own });

  const parts: (Pattern & { values: Float64Array })[] = [own];
  for (let from = 1; from < peers.size; from++) {
    parts.push(await peers.receive(from, "MatrixGather"));
  }
  const graph = {
    starts: arena.ints(offsets[peers.size] + 1),
    columns: arena.reserve(Int32Array, sumOf(parts.map(({ columns }) => columns.length))),
    weights: arena.ints(offsets[peers.size]),
  };
  parts.forEach(({ starts, columns, values }, rank) => {
    const [first, before] = [offsets[rank], graph.starts[offsets[rank]]];
    for (let i = 1; i < starts.length; i++) graph.starts[first + i] = before + starts[i];
    graph.columns.set(columns, before);
    graph.weights.set(values, first);
  });
  return { graph: isDirected ? loadGraph(arena, undirected(graph)) : graph, offsets };
}
