import { accumulate } from "../../base/arrays.js";
import type { Pattern } from "../sparsity.js";

/** An undirected graph without loops. A node stands for as many unknowns or cells as it weighs. */
export interface Graph extends Pattern {
  readonly weights: Int32Array;
}

/** A graph whose edges each stand for `strengths` edges of the finest one. */
export interface Level extends Graph {
  readonly strengths: Int32Array;
}

export function finestLevel({ starts, columns, weights }: Graph): Level {
  const strengths = new Int32Array(starts[weights.length]).fill(1);
  return { starts, columns, strengths, weights };
}

/** Nodes of weight 1, joined by `edges`, two nodes apiece. An edge listed twice counts twice. */
export function graphOfEdges(nodeCount: number, edges: Int32Array): Graph {
  const starts = new Int32Array(nodeCount + 1);
  for (let k = 0; k < edges.length; k++) starts[edges[k] + 1]++;
  accumulate(starts);
  const cursors = starts.slice();
  const columns = new Int32Array(edges.length);
  for (let k = 0; k < edges.length; k++) columns[cursors[edges[k]]++] = edges[k ^ 1];
  return { starts, columns, weights: new Int32Array(nodeCount).fill(1) };
}

/** The nodes that have a label. */
export function positionsOf(labels: Int32Array, label: number): Int32Array {
  const nodes = new Int32Array(labels.length);
  let count = 0;
  for (let node = 0; node < labels.length; node++)
    if (labels[node] === label) nodes[count++] = node;
  return nodes.subarray(0, count);
}

/** The graph among `kept`, with the nodes numbered by their place there. */
export function subgraph({ starts, columns, weights }: Graph, kept: Int32Array): Graph {
  const places = new Int32Array(weights.length).fill(-1);
  let room = 0;
  for (let place = 0; place < kept.length; place++) {
    places[kept[place]] = place;
    room += starts[kept[place] + 1] - starts[kept[place]];
  }
  const part = {
    starts: new Int32Array(kept.length + 1),
    columns: new Int32Array(room),
    weights: new Int32Array(kept.length),
  };
  for (let place = 0, next = 0; place < kept.length; place++) {
    const node = kept[place];
    for (let k = starts[node], end = starts[node + 1]; k < end; k++) {
      if (places[columns[k]] >= 0) part.columns[next++] = places[columns[k]];
    }
    part.starts[place + 1] = next;
    part.weights[place] = weights[node];
  }
  return part;
}

/** As `subgraph`, with the strengths of the edges that are left. */
export function sublevel(level: Level, kept: Int32Array): Level {
  const { starts, columns, weights } = subgraph(level, kept);
  const strengths = new Int32Array(starts[kept.length]);
  for (let place = 0; place < kept.length; place++) {
    // The edges that are left have kept their order.
    for (let k = starts[place], old = level.starts[kept[place]]; k < starts[place + 1]; old++) {
      if (level.columns[old] === kept[columns[k]]) strengths[k++] = level.strengths[old];
    }
  }
  return { starts, columns, strengths, weights };
}
