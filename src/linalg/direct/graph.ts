import { accumulate, concatenate, sumOf } from "../../base/arrays.js";
import type { Peers } from "../../messages/peers.js";
import type { Graph } from "../graph/graph.js";
import { scatterForward } from "../halo.js";
import { localCount } from "../index-map.js";
import type { Pattern } from "../sparsity.js";
import { type LocalPattern, offsetsOfAll, rowCountOf } from "./rows.js";

function repeatsRowBefore({ starts, columns }: Pattern, row: number): boolean {
  const length = starts[row + 1] - starts[row];
  if (row === 0 || length !== starts[row] - starts[row - 1]) return false;
  for (let k = starts[row]; k < starts[row + 1]; k++) {
    if (columns[k] !== columns[k - length]) return false;
  }
  return true;
}

/** The rows `firsts`, with the columns renamed to their `nodes`, each node once. */
function rowsOfNodes(
  pattern: Pattern,
  firsts: number[],
  nodes: Int32Array,
  total: number,
): Pattern {
  const starts = new Int32Array(firsts.length + 1);
  const columns = new Int32Array(pattern.columns.length);
  const marks = new Int32Array(total);
  for (let node = 0, next = 0; node < firsts.length; starts[++node] = next) {
    const row = firsts[node];
    marks[nodes[row]] = node + 1;
    for (let k = pattern.starts[row], end = pattern.starts[row + 1]; k < end; k++) {
      const other = nodes[pattern.columns[k]];
      if (marks[other] <= node) marks[(columns[next++] = other)] = node + 1;
    }
  }
  return { starts, columns: columns.subarray(0, starts[firsts.length]) };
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
 * Collective. Partition 0 gets the graph of A + Aᵀ, and how many unknowns each partition has. A run of
 * equal rows, such as the components of a vector at one point, is one node.
 */
export async function gatherGraph(
  peers: Peers,
  pattern: LocalPattern,
): Promise<{ graph: Graph; rowCounts: number[] } | undefined> {
  const owned = rowCountOf(pattern);
  const firsts: number[] = [];
  const nodes = new Float64Array(localCount(pattern.halo.map));
  for (let row = 0; row < owned; row++) {
    if (!repeatsRowBefore(pattern, row)) firsts.push(row);
    nodes[row] = firsts.length - 1;
  }
  const offsets = await offsetsOfAll(peers, firsts.length);
  for (let row = 0; row < owned; row++) nodes[row] += offsets[peers.rank];
  await scatterForward(peers, pattern.halo, nodes, 1);
  const own = {
    ...rowsOfNodes(pattern, firsts, new Int32Array(nodes), offsets[peers.size]),
    values: new Float64Array(firsts.map((row, node) => (firsts[node + 1] ?? owned) - row)),
  };
  if (peers.rank > 0) return void peers.send(0, { type: "MatrixGather", ...own });

  const parts: (Pattern & { values: Float64Array })[] = [own];
  for (let from = 1; from < peers.size; from++) {
    parts.push(await peers.receive(from, "MatrixGather"));
  }
  const starts = new Int32Array(offsets[peers.size] + 1);
  const weights = new Int32Array(offsets[peers.size]);
  parts.forEach((part, rank) => {
    const [first, before] = [offsets[rank], starts[offsets[rank]]];
    for (let i = 1; i < part.starts.length; i++) starts[first + i] = before + part.starts[i];
    weights.set(part.values, first);
  });
  const columns = concatenate(
    Int32Array,
    parts.map((part) => part.columns),
  );
  const rowCounts = parts.map(({ values }) => sumOf(values));
  return { graph: undirected({ starts, columns, weights }), rowCounts };
}
