import { accumulate, concatenate, range } from "../../base/arrays.js";
import { allReduce } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Payloads } from "../../messages/protocol.js";
import type { Graph } from "../graph/graph.js";
import type { Arena } from "../heap.js";
import { helpToDissect, middleOf } from "./dissection.js";
import { eliminationTree } from "./elimination-tree.js";
import { gatherGraph } from "./graph.js";
import { mapFronts } from "./mapping.js";
import { orderForLowFill } from "./ordering.js";
import type { LocalPattern } from "./rows.js";
import { Shape } from "./shape.js";
import { amalgamate, flopsOfFront, type FrontSequence, sequenceFronts } from "./tree.js";

// The symbolic factorisation. Partition 0 makes it, and tells each partition what concerns it.

export interface Analysis {
  /** The fronts that this partition has a share of, in the order in which it works on them. */
  readonly shapes: readonly Shape[];
  /** For each owned row: its step, who holds its column, and its front's first rank. */
  readonly homes: Int32Array;
  /** Of LU on all partitions, if no pivot is delayed. A symmetric factorisation takes half. */
  readonly flops: number;
  /** Of one triangle, with the diagonal. */
  readonly entries: number;
}

export const HOME_WIDTH = 3;
/** The integers that describe a front in a message. */
const FRONT_WIDTH = 8;

/** The nodes in the order of elimination. */
function placeNodes({ frontOfNode, parents }: FrontSequence): Int32Array {
  const cursors = new Int32Array(parents.length + 1);
  for (let node = 0; node < frontOfNode.length; node++) cursors[frontOfNode[node] + 1]++;
  accumulate(cursors);
  const order = new Int32Array(frontOfNode.length);
  for (let node = 0; node < order.length; node++) order[cursors[frontOfNode[node]]++] = node;
  return order;
}

/** Each node's first step. */
function stepsOf({ weights }: Graph, order: Int32Array): Int32Array {
  const steps = new Int32Array(order.length);
  for (let i = 1; i < order.length; i++)
    steps[order[i]] = steps[order[i - 1]] + weights[order[i - 1]];
  return steps;
}

/** The steps of each front's border, and each node's first step. */
function findBorders(
  arena: Arena,
  graph: Graph,
  fronts: FrontSequence,
): [Int32Array[], Int32Array] {
  const order = arena.copy(placeNodes(fronts));
  const steps = arena.copy(stepsOf(graph, order));
  const cursors = arena.copy(Int32Array.from([0, ...fronts.borders]));
  accumulate(cursors);
  const all = arena.reserve(Int32Array, cursors[fronts.borders.length]);
  const borders = fronts.borders.map((_, front) =>
    all.subarray(cursors[front], cursors[front + 1]),
  );
  const inputs = [graph.starts, graph.columns, graph.weights, order, steps] as const;
  const tree = [arena.copy(fronts.frontOfNode), arena.copy(fronts.parents)] as const;
  const outputs = [arena.ints(borders.length), cursors, all] as const;
  arena.kernels.overRows("listBorders", order.length, ...inputs, ...tree, ...outputs);
  return [borders, steps];
}

function listHomes(
  { weights }: Graph,
  { frontOfNode }: FrontSequence,
  steps: Int32Array,
  shapes: readonly Shape[],
  total: number,
): Int32Array {
  const homes = new Int32Array(HOME_WIDTH * total);
  for (let node = 0, next = 0; node < weights.length; node++) {
    const shape = shapes[frontOfNode[node]];
    for (let step = steps[node]; step < steps[node] + weights[node]; step++) {
      homes[next++] = step;
      homes[next++] = shape.holderOfColumn(step - shape.firstStep);
      homes[next++] = shape.firstRank;
    }
  }
  return homes;
}

/** Each partition is told of its own fronts, and of their parents and children. */
function* plansFor(
  arena: Arena,
  graph: Graph,
  fronts: FrontSequence,
  offsets: Int32Array,
  total: number,
): Generator<Payloads["FrontPlan"]> {
  const { parents, widths } = fronts;
  const rowCounts = range(offsets.length - 1).map(() => 0);
  const owners = new Float64Array(widths.length);
  for (let node = 0, rank = 0; node < graph.weights.length; node++) {
    while (node >= offsets[rank + 1]) rank++;
    rowCounts[rank] += graph.weights[node];
    owners[fronts.frontOfNode[node]] += rank * graph.weights[node];
  }
  const { firstRanks, rankCounts, isTop } = mapFronts(fronts, owners, rowCounts.length);
  const [borders, steps] = findBorders(arena, graph, fronts);
  const children = widths.map((): Shape[] => []);
  const known = rowCounts.map(() => new Set<Shape>());
  let end = 0;
  const shapes = widths.map((width, front) => {
    end += width;
    const border = borders[front];
    const shape = new Shape(
      front,
      end - width,
      width,
      border,
      firstRanks[front],
      rankCounts[front],
    );
    children[parents[front]]?.push(shape);
    for (let i = 0; i < shape.rankCount; i++) known[shape.firstRank + i].add(shape);
    for (const child of isTop[front] ? children[front] : []) {
      for (let i = 0; i < shape.rankCount; i++) known[shape.firstRank + i].add(child);
      for (let i = 0; i < child.rankCount; i++) known[child.firstRank + i].add(shape);
    }
    return shape;
  });
  const homes = listHomes(graph, fronts, steps, shapes, total);
  for (let rank = 0, first = 0; rank < rowCounts.length; first += rowCounts[rank++]) {
    const own = [...known[rank]].sort((a, b) => a.number - b.number);
    const table = new Int32Array(FRONT_WIDTH * own.length);
    own.forEach(({ number, firstStep, width, border, firstRank, rankCount }, i) => {
      const row = [number, firstStep, width, border.length, firstRank, rankCount];
      row.push(parents[number], isTop[number]);
      table.set(row, FRONT_WIDTH * i);
    });
    yield {
      fronts: table,
      borders: concatenate(
        Int32Array,
        own.map(({ border }) => border),
      ),
      homes: homes.subarray(HOME_WIDTH * first, HOME_WIDTH * (first + rowCounts[rank])),
    };
  }
}

/** A partition's own subtrees come first, since they wait for no one. */
function readShapes({ fronts, borders }: Payloads["FrontPlan"], rank: number): Shape[] {
  const byNumber = new Map<number, Shape>();
  let next = 0;
  const shapes = range(fronts.length / FRONT_WIDTH).map((i) => {
    const at = FRONT_WIDTH * i;
    const border = borders.subarray(next, (next += fronts[at + 3]));
    const [number, firstStep, width] = [fronts[at], fronts[at + 1], fronts[at + 2]];
    const shape = new Shape(number, firstStep, width, border, fronts[at + 4], fronts[at + 5]);
    byNumber.set(number, shape);
    return shape;
  });
  const stages: Shape[][] = [[], []];
  shapes.forEach((shape, i) => {
    shape.parent = byNumber.get(fronts[FRONT_WIDTH * i + 6]);
    shape.parent?.children.push(shape);
    if (shape.isHeldBy(rank)) stages[fronts[FRONT_WIDTH * i + 7]].push(shape);
  });
  return stages.flat();
}

async function receivePlan(
  peers: Peers,
  arena: Arena,
  pattern: LocalPattern,
): Promise<Payloads["FrontPlan"]> {
  const gathered = await gatherGraph(peers, arena, pattern);
  if (!gathered) {
    await helpToDissect(peers);
    return peers.receive(0, "FrontPlan");
  }
  const { graph, offsets } = gathered;
  const cut = offsets[middleOf({ from: 0, to: peers.size })];
  const tree = eliminationTree(arena, graph, await orderForLowFill(peers, arena, graph, cut));
  amalgamate(tree);
  const [own, ...others] = plansFor(arena, graph, sequenceFronts(tree), offsets, pattern.total);
  others.forEach((plan, i) => peers.send(i + 1, { type: "FrontPlan", ...plan }));
  return { ...own, borders: own.borders.slice() };
}

/** Collective. */
export async function analyse(
  peers: Peers,
  arena: Arena,
  pattern: LocalPattern,
): Promise<Analysis> {
  const plan = await arena.temporarily((scratch) => receivePlan(peers, scratch, pattern));
  const shapes = readShapes(plan, peers.rank);
  const own = [0, 0];
  for (const { width, border, firstRank } of shapes) {
    if (firstRank !== peers.rank) continue;
    own[0] += flopsOfFront(width, border.length);
    own[1] += width * ((width + 1) / 2 + border.length);
  }
  const [flops, entries] = await allReduce(peers, "sum", own);
  return { shapes, homes: plan.homes, flops, entries };
}
