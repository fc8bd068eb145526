import { accumulate, concatenate, range } from "../../base/arrays.js";
import { allReduce } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Payloads } from "../../messages/protocol.js";
import type { Graph } from "../graph/graph.js";
import { dissect, NO_GRAPH } from "./dissection.js";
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

/** The nodes in the order of elimination, and where each front's begin. */
function placeNodes({ frontOfNode, parents }: FrontSequence): [Int32Array, Int32Array] {
  const starts = new Int32Array(parents.length + 2);
  for (let node = 0; node < frontOfNode.length; node++) starts[frontOfNode[node] + 2]++;
  accumulate(starts);
  const order = new Int32Array(frontOfNode.length);
  for (let node = 0; node < order.length; node++) order[starts[frontOfNode[node] + 1]++] = node;
  return [order, starts];
}

/** Finds each front's border: the later neighbours of its nodes, and the rest of its children's. */
class Borders {
  /** Each node's first step. */
  readonly steps: Int32Array;
  /** At a node's first step, its count of steps. */
  private readonly spans: Int32Array;
  private readonly marks: Int32Array;
  private readonly found: Int32Array;

  constructor(
    private readonly graph: Graph,
    order: Int32Array,
    total: number,
  ) {
    this.steps = new Int32Array(order.length);
    this.spans = new Int32Array(total);
    for (let i = 0, step = 0; i < order.length; i++) {
      this.steps[order[i]] = step;
      step += this.spans[step] = graph.weights[order[i]];
    }
    this.marks = new Int32Array(total);
    this.found = new Int32Array(order.length);
  }

  /** `end` is the step after the front's last. */
  of(nodes: Int32Array, children: readonly Shape[], end: number): Int32Array {
    const { steps, spans, marks, found } = this;
    const { starts, columns } = this.graph;
    let count = 0;
    for (const { border } of children) {
      for (let i = 0; i < border.length; i += spans[border[i]]) {
        const step = border[i];
        if (step >= end && marks[step] !== end) marks[(found[count++] = step)] = end;
      }
    }
    for (let i = 0; i < nodes.length; i++) {
      for (let k = starts[nodes[i]], last = starts[nodes[i] + 1]; k < last; k++) {
        const step = steps[columns[k]];
        if (step >= end && marks[step] !== end) marks[(found[count++] = step)] = end;
      }
    }
    found.subarray(0, count).sort();
    let length = 0;
    for (let i = 0; i < count; i++) length += spans[found[i]];
    const border = new Int32Array(length);
    for (let i = 0, next = 0; i < count; i++) {
      for (let k = 0; k < spans[found[i]]; k++) border[next++] = found[i] + k;
    }
    return border;
  }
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
  graph: Graph,
  fronts: FrontSequence,
  rowCounts: readonly number[],
  total: number,
): Generator<Payloads["FrontPlan"]> {
  const { parents, widths } = fronts;
  const { firstRanks, rankCounts, isTop } = mapFronts(fronts, rowCounts.length);
  const [order, starts] = placeNodes(fronts);
  const borders = new Borders(graph, order, total);
  const children = widths.map((): Shape[] => []);
  const known = rowCounts.map(() => new Set<Shape>());
  let end = 0;
  const shapes = widths.map((width, front) => {
    end += width;
    const border = borders.of(
      order.subarray(starts[front], starts[front + 1]),
      children[front],
      end,
    );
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
  const homes = listHomes(graph, fronts, borders.steps, shapes, total);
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

async function receivePlan(peers: Peers, pattern: LocalPattern): Promise<Payloads["FrontPlan"]> {
  const gathered = await gatherGraph(peers, pattern);
  if (!gathered) {
    await dissect(peers, NO_GRAPH);
    return peers.receive(0, "FrontPlan");
  }
  const { graph, rowCounts } = gathered;
  const tree = await orderForLowFill(peers, graph);
  amalgamate(tree);
  const [own, ...others] = plansFor(graph, sequenceFronts(tree), rowCounts, pattern.total);
  others.forEach((plan, i) => peers.send(i + 1, { type: "FrontPlan", ...plan }));
  return own;
}

/** Collective. */
export async function analyse(peers: Peers, pattern: LocalPattern): Promise<Analysis> {
  const plan = await receivePlan(peers, pattern);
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
