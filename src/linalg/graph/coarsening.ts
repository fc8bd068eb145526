import type { Random } from "../../base/random.js";
import type { Level } from "./graph.js";

// Heavy-edge matching (Karypis and Kumar, 1998).

/** Nodes are shuffled only this far, which breaks patterns and still keeps to the cache. */
const SHUFFLE_REACH = 64;

/** Pairs nodes along their strongest edges. A node that is left over is its own mate. */
function matchNodes(level: Level, mostWeight: number, random: Random): Int32Array {
  const { starts, columns, strengths, weights } = level;
  const visits = new Int32Array(weights.length);
  for (let node = 0; node < visits.length; node++) {
    const place = node - Math.floor(random() * Math.min(node + 1, SHUFFLE_REACH));
    visits[node] = visits[place];
    visits[place] = node;
  }
  const mates = new Int32Array(weights.length).fill(-1);
  for (let i = 0, loner = -1; i < visits.length; i++) {
    const node = visits[i];
    if (mates[node] >= 0) continue;
    let mate = node;
    // Nodes without edges pair with each other, or else they would soon be all that is left.
    if (starts[node] === starts[node + 1]) {
      if (loner >= 0 && weights[node] + weights[loner] <= mostWeight) mate = loner;
      loner = mate === node ? node : -1;
    }
    for (let k = starts[node], end = starts[node + 1], strongest = 0; k < end; k++) {
      const other = columns[k];
      if (mates[other] >= 0 || strengths[k] <= strongest) continue;
      if (weights[node] + weights[other] > mostWeight) continue;
      strongest = strengths[k];
      mate = other;
    }
    mates[node] = mate;
    mates[mate] = node;
  }
  return mates;
}

/** Appends the edges of a node and its mate to the coarse graph. `slots` holds where each target last was. */
function mergeEdges(
  { starts, columns, strengths }: Level,
  first: number,
  mate: number,
  targets: Int32Array,
  slots: Int32Array,
  { starts: ends, columns: merged, strengths: sums }: Level,
): void {
  const target = targets[first];
  const start = ends[target];
  let next = start;
  for (let node = first; ; node = mate) {
    for (let k = starts[node], end = starts[node + 1]; k < end; k++) {
      const other = targets[columns[k]];
      if (other === target) continue;
      const slot = slots[other];
      if (slot >= start) sums[slot] += strengths[k];
      else {
        sums[next] = strengths[k];
        merged[(slots[other] = next++)] = other;
      }
    }
    if (node === mate) break;
  }
  ends[target + 1] = next;
}

/** Returns the count of the coarse nodes. */
function numberPairs(mates: Int32Array, targets: Int32Array): number {
  let count = 0;
  for (let node = 0; node < mates.length; node++) {
    if (mates[node] >= node) targets[node] = targets[mates[node]] = count++;
  }
  return count;
}

function mergePairs(fine: Level, mates: Int32Array, targets: Int32Array, coarse: Level): void {
  const slots = new Int32Array(coarse.weights.length).fill(-1);
  for (let node = 0; node < mates.length; node++) {
    coarse.weights[targets[node]] += fine.weights[node];
    if (mates[node] >= node) mergeEdges(fine, node, mates[node], targets, slots, coarse);
  }
}

/** A graph of about half as many nodes, and the one that each node has become part of. */
export function coarsen(
  fine: Level,
  mostWeight: number,
  random: Random,
): { coarse: Level; targets: Int32Array } {
  const mates = matchNodes(fine, mostWeight, random);
  const targets = new Int32Array(mates.length);
  const count = numberPairs(mates, targets);
  const room = fine.starts[mates.length];
  const coarse = {
    starts: new Int32Array(count + 1),
    columns: new Int32Array(room),
    strengths: new Int32Array(room),
    weights: new Int32Array(count),
  };
  mergePairs(fine, mates, targets, coarse);
  return { coarse, targets };
}
