// The passes of the analysis over every edge of a matrix's graph. `src/linalg/direct` has the methods.

import { Ints } from "./arrays";

function mix(a: i32, b: i32): i32 {
  let bits = <u32>min(a, b) * 0x9e3779b1 + <u32>max(a, b);
  bits = (bits ^ (bits >> 16)) * 0x7feb352d;
  bits = (bits ^ (bits >> 15)) * 0x846ca68b;
  return (<i32>(bits ^ (bits >> 16))) | 1;
}

/**
 * Appends the rows `firsts`, with the columns renamed to their `nodes`, each node once. A node's columns
 * have one of them as their leader. Returns a hash that adds up to 0 if each edge has its reverse.
 */
export function appendNodeRows(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  firsts: Ints,
  leaders: Ints,
  nodes: Ints,
  marks: Ints,
  nodeStarts: Ints,
  neighbours: Ints,
): i32 {
  let skew = 0;
  for (let i = from, next = nodeStarts[from]; i < to; i++) {
    const row = firsts[i];
    const node = nodes[row];
    marks[row] = i + 1;
    for (let k = starts[row], end = starts[row + 1]; k < end; k++) {
      const leader = leaders[columns[k]];
      if (marks[leader] > i) continue;
      marks[leader] = i + 1;
      const other = nodes[leader];
      neighbours[next++] = other;
      skew += (other > node ? 1 : -1) * mix(node, other);
    }
    nodeStarts[i + 1] = next;
  }
  return skew;
}

/**
 * Takes nodes from the end of `order`. Each that has no dominator is paired with the neighbours that it
 * dominates. Returns the new length of `pairs`.
 */
export function listDominated(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  order: Ints,
  last: i32,
  marks: Ints,
  dominators: Ints,
  pairs: Ints,
  length: i32,
): i32 {
  for (let turn = from; turn < to; turn++) {
    const node = order[last - turn];
    if (dominators[node] > 0) continue;
    const first = starts[node];
    const end = starts[node + 1];
    marks[node] = turn + 1;
    for (let k = first; k < end; k++) marks[columns[k]] = turn + 1;
    for (let k = first; k < end; k++) {
      const other = columns[k];
      const stop = starts[other + 1];
      let i = starts[other];
      if (stop - i > end - first) continue;
      while (i < stop && marks[columns[i]] > turn) i++;
      if (i < stop) continue;
      dominators[other]++;
      pairs[length++] = other;
      pairs[length++] = node;
    }
  }
  return length;
}

/** A node that has had its turn has an ancestor that points towards its root, and any other has -1. */
export function adoptSubtrees(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  order: Ints,
  ancestors: Ints,
  parents: Ints,
): void {
  for (let turn = from; turn < to; turn++) {
    const node = order[turn];
    ancestors[node] = node;
    for (let k = starts[node], end = starts[node + 1]; k < end; k++) {
      let at = columns[k];
      for (let next = ancestors[at]; next >= 0 && next !== node; next = ancestors[at]) {
        if (next === at) parents[at] = node;
        ancestors[at] = node;
        at = next;
      }
    }
  }
}

/**
 * A node is in the border of all on the paths from its earlier neighbours up to itself. `pivots` is a
 * postorder, `firsts` has the place of each node's first descendant, and `latest` that of its latest
 * neighbour so far. `latest` and `ancestors` start as -1.
 */
export function weighBorders(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  weights: Ints,
  pivots: Ints,
  parents: Ints,
  firsts: Ints,
  latest: Ints,
  ancestors: Ints,
  borders: Ints,
): void {
  for (let place = from; place < to; place++) {
    const node = pivots[place];
    const first = firsts[node];
    if (first < place) borders[node] -= weights[node];
    latest[node] = i32.MAX_VALUE;
    for (let k = starts[node], end = starts[node + 1]; k < end; k++) {
      const other = columns[k];
      const before = latest[other];
      if (before >= first) continue;
      latest[other] = place;
      borders[node] += weights[other];
      if (before < 0) continue;
      // Two paths meet at the first ancestor that has not been visited.
      let meeting = pivots[before];
      while (ancestors[meeting] >= 0) meeting = ancestors[meeting];
      for (let at = pivots[before]; at !== meeting;) {
        const next = ancestors[at];
        ancestors[at] = meeting;
        at = next;
      }
      borders[meeting] -= weights[other];
    }
    ancestors[node] = parents[node];
    if (parents[node] >= 0) borders[parents[node]] += borders[node];
  }
}

/** Appends the steps of each node in `order` to the fronts on those paths, so that every border rises. */
export function listBorders(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  weights: Ints,
  order: Ints,
  steps: Ints,
  frontOfNode: Ints,
  parents: Ints,
  marks: Ints,
  cursors: Ints,
  borders: Ints,
): void {
  for (let turn = from; turn < to; turn++) {
    const node = order[turn];
    const own = frontOfNode[node];
    for (let k = starts[node], end = starts[node + 1]; k < end; k++) {
      for (let at = frontOfNode[columns[k]]; at < own && marks[at] <= turn; at = parents[at]) {
        marks[at] = turn + 1;
        for (let i = 0; i < weights[node]; i++) borders[cursors[at] + i] = steps[node] + i;
        cursors[at] += weights[node];
      }
    }
  }
}

/**
 * An entry goes to the holder of its earlier step. Of a symmetric matrix, only those below do. Advances the
 * holders' `cursors`, and if `isListed` notes there each entry's index and its two steps.
 */
export function directEntries(
  from: i32,
  to: i32,
  starts: Ints,
  columns: Ints,
  steps: Ints,
  holders: Ints,
  sides: i32,
  cursors: Ints,
  isListed: bool,
  picks: Ints,
  rowSteps: Ints,
  columnSteps: Ints,
): void {
  for (let row = from; row < to; row++) {
    const step = steps[row];
    for (let k = starts[row], end = starts[row + 1]; k < end; k++) {
      const column = columns[k];
      const isBelow = steps[column] <= step;
      if (!isBelow && sides === 1) continue;
      const holder = holders[select<i32>(column, row, isBelow)];
      const at = cursors[holder];
      cursors[holder] = at + 1;
      if (!isListed) continue;
      picks[at] = k;
      rowSteps[at] = step;
      columnSteps[at] = steps[column];
    }
  }
}
