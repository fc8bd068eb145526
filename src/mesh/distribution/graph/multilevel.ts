import { countUp, gather } from "../../../base/arrays.js";
import { ln } from "../../../base/math.js";
import { type Random, seededRandom } from "../../../base/random.js";
import { coarsen } from "../../../linalg/graph/coarsening.js";
import { finestLevel, type Graph, type Level } from "../../../linalg/graph/graph.js";
import { enforceLimit } from "./balance.js";
import { bisectRecursively } from "./bisection.js";
import { findBorders } from "./borders.js";
import { Parts } from "./parts.js";

// Multilevel k-way partitioning, as in METIS (Karypis and Kumar, 1998).

const IMBALANCE_PERCENT = 3;
/** Coarsening stops at this many nodes for each part, or at the second number in all. */
const COARSEST_NODES_PER_PART = 40;
const COARSEST_NODES = 4000;
/** Bisections are repeated as long as all of them together visit about this many nodes. */
const BISECTION_BUDGET = 100_000;
const MOST_TRIES = 8;
const MOST_SWEEPS = 4;

/** Improves every border, and again those of the parts that have gained by it. */
function sweepBorders(parts: Parts, limit: number): void {
  const lastGains = new Int32Array(parts.loads.length);
  for (let sweep = 0; sweep < MOST_SWEEPS && lastGains.includes(sweep); sweep++) {
    for (const border of findBorders(parts.level, parts.labels)) {
      const [first, second] = border.parts;
      if (lastGains[first] < sweep && lastGains[second] < sweep) continue;
      if (parts.improve(border, [limit, limit])) lastGains[first] = lastGains[second] = sweep + 1;
    }
  }
}

/** Labels from a coarser level if there is one to be had, and from bisection otherwise. */
function firstLabels(level: Level, count: number, limit: number, random: Random): Int32Array {
  const size = level.weights.length;
  const coarsest = Math.max(COARSEST_NODES, COARSEST_NODES_PER_PART * count);
  if (size > coarsest) {
    const { coarse, targets } = coarsen(level, (2 * limit * count) / coarsest, random);
    if (coarse.weights.length < 0.9 * size)
      return gather(divideLevel(coarse, count, limit, random).labels, targets);
  }
  const tries = Math.ceil(BISECTION_BUDGET / (size * (ln(count) / Math.LN2)));
  return bisectRecursively(level, count, Math.min(MOST_TRIES, tries), random);
}

function divideLevel(level: Level, count: number, limit: number, random: Random): Parts {
  const parts = new Parts(level, firstLabels(level, count, limit, random), count);
  sweepBorders(parts, limit + parts.grain);
  return parts;
}

/**
 * Gives each node, of weight 1, one of `count` parts, so that few edges are cut. No part is more
 * than 3% above the mean, or above the mean rounded up if that is more. None is empty while there
 * are nodes enough.
 */
export function partitionGraph(graph: Graph, count: number): Int32Array {
  const size = graph.weights.length;
  if (count === 1) return new Int32Array(size);
  if (size <= count) return countUp(new Int32Array(size));
  const allowed = Math.floor(((100 + IMBALANCE_PERCENT) * size) / (100 * count));
  const limit = Math.max(allowed, Math.ceil(size / count));
  const parts = divideLevel(finestLevel(graph), count, limit, seededRandom(0));
  if (parts.loads.some((load) => load > limit)) {
    enforceLimit(parts, limit);
    sweepBorders(parts, limit);
  }
  return parts.labels;
}
