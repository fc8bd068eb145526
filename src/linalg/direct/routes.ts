import { accumulate, gather, groupByLabel, IntList } from "../../base/arrays.js";
import { sparseExchange } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Payloads } from "../../messages/protocol.js";
import { type Neighbour, scatterForward } from "../halo.js";
import { localCount } from "../index-map.js";
import { type Analysis, HOME_WIDTH } from "./analysis.js";
import type { LocalPattern } from "./rows.js";
import type { Shape } from "./shape.js";

/** A partition numbers the unknowns of its fronts from 1, their own columns first. */
export interface Labels {
  /** By step, or 0. Only the pages that hold this partition's steps take memory. */
  readonly ofStep: Int32Array;
  readonly steps: Int32Array;
  /** The labels below this are own columns. */
  readonly ownEnd: number;
}

/** What goes from the rows' owners to the fronts. Both lists include the partition itself. */
export interface Route {
  /** Indices of entries or of rows. */
  readonly outgoing: readonly Neighbour[];
  /** Where those that arrive belong. */
  readonly incoming: readonly Neighbour[];
}

/** How the matrix and the vectors get to the fronts. */
export interface Routes {
  readonly labels: Labels;
  readonly entries: Route;
  readonly loads: Route;
  /** The entries that arrive are sorted by their column's label, and then by side. */
  readonly starts: Int32Array;
  /** Their rows in their fronts. */
  readonly places: Int32Array;
}

type Arrival = Payloads["FrontPattern"];

function labelUnknowns(shapes: readonly Shape[], total: number): Labels {
  const ofStep = new Int32Array(total);
  const steps = new IntList();
  const add = (step: number): void => {
    ofStep[step] = steps.length;
    steps.push(step);
  };
  steps.push(-1);
  for (const { firstStep, width } of shapes) for (let i = 0; i < width; i++) add(firstStep + i);
  const ownEnd = steps.length;
  for (const { border } of shapes) {
    for (let i = 0; i < border.length; i++) if (ofStep[border[i]] === 0) add(border[i]);
  }
  return { ofStep, steps: steps.toArray(), ownEnd };
}

/** An entry goes to the column of its earlier step. Of a symmetric matrix, only those below do. */
function directEntries(
  { starts, columns }: LocalPattern,
  homes: Int32Array,
  sides: number,
): { holders: Int32Array; rowSteps: Int32Array; columnSteps: Int32Array } {
  const [holders, rowSteps, columnSteps] = [0, 0, 0].map(() => new Int32Array(columns.length));
  for (let row = 0; row + 1 < starts.length; row++) {
    const step = homes[HOME_WIDTH * row];
    const holder = sides > 1 ? homes[HOME_WIDTH * row + 1] : -1;
    for (let k = starts[row], end = starts[row + 1]; k < end; k++) {
      const other = HOME_WIDTH * columns[k];
      rowSteps[k] = step;
      columnSteps[k] = homes[other];
      holders[k] = homes[other] <= step ? homes[other + 1] : holder;
    }
  }
  return { holders, rowSteps, columnSteps };
}

/** The line of each entry, counted into `starts` two places late. */
function countLines(
  { rows, columns }: Arrival,
  ofStep: Int32Array,
  sides: number,
  starts: Int32Array,
): Int32Array {
  const lines = new Int32Array(rows.length);
  for (let k = 0; k < rows.length; k++) {
    lines[k] = columns[k] <= rows[k] ? sides * ofStep[columns[k]] : sides * ofStep[rows[k]] + 1;
    starts[lines[k] + 2]++;
  }
  return lines;
}

/** Turns each entry's line into its index, and notes its later step there. */
function sortIntoLines(
  { rows, columns }: Arrival,
  lines: Int32Array,
  starts: Int32Array,
  steps: Int32Array,
): void {
  for (let k = 0; k < lines.length; k++) {
    steps[(lines[k] = starts[lines[k] + 1]++)] = Math.max(rows[k], columns[k]);
  }
}

/** Turns the steps of a front's entries into its rows. */
function findPlaces(shape: Shape, steps: Int32Array, ofStep: Int32Array, rows: Int32Array): void {
  const { firstStep, width, border } = shape;
  for (let i = 0; i < border.length; i++) rows[ofStep[border[i]]] = width + i;
  for (let k = 0; k < steps.length; k++) {
    const own = steps[k] - firstStep;
    steps[k] = own < width ? own : rows[ofStep[steps[k]]];
  }
}

const neighboursOf = (lists: ReadonlyMap<number, Int32Array>): Neighbour[] =>
  [...lists].map(([partition, indices]) => ({ partition, indices }));

/** Collective. */
export async function planRoutes(
  peers: Peers,
  pattern: LocalPattern,
  { shapes, homes }: Analysis,
  sides: number,
): Promise<Routes> {
  const { halo } = pattern;
  const allHomes = new Float64Array(HOME_WIDTH * localCount(halo.map));
  allHomes.set(homes);
  await scatterForward(peers, halo, allHomes, HOME_WIDTH);
  const { holders, rowSteps, columnSteps } = directEntries(
    pattern,
    new Int32Array(allHomes),
    sides,
  );
  const entries = groupByLabel(holders);
  const field = (index: number): Int32Array =>
    new Int32Array(halo.map.owned).map((_, row) => homes[HOME_WIDTH * row + index]);
  const [steps, loads] = [field(0), groupByLabel(field(2))];
  const receivers = new Map([...entries.keys(), ...loads.keys()].map((rank) => [rank, rank]));
  const arrivals = await sparseExchange(peers, "FrontPattern", receivers, (rank) => ({
    rows: gather(rowSteps, entries.get(rank) ?? []),
    columns: gather(columnSteps, entries.get(rank) ?? []),
    loads: gather(steps, loads.get(rank) ?? []),
  }));

  const labels = labelUnknowns(shapes, pattern.total);
  const { ofStep, ownEnd } = labels;
  const starts = new Int32Array(sides * ownEnd + 2);
  const [arrivingEntries, arrivingLoads] = [0, 0].map(() => new Map<number, Int32Array>());
  for (const [from, arrival] of arrivals) {
    if (arrival.rows.length > 0)
      arrivingEntries.set(from, countLines(arrival, ofStep, sides, starts));
    if (arrival.loads.length > 0) arrivingLoads.set(from, gather(ofStep, arrival.loads));
  }
  accumulate(starts);
  const places = new Int32Array(starts[starts.length - 1]);
  for (const [from, lines] of arrivingEntries) {
    sortIntoLines(arrivals.get(from) as Arrival, lines, starts, places);
  }
  const rows = new Int32Array(labels.steps.length);
  for (const shape of shapes) {
    const first = sides * ofStep[shape.firstStep];
    const own = places.subarray(starts[first], starts[first + sides * shape.width]);
    findPlaces(shape, own, ofStep, rows);
  }
  return {
    ...{ labels, starts, places },
    entries: { outgoing: neighboursOf(entries), incoming: neighboursOf(arrivingEntries) },
    loads: { outgoing: neighboursOf(loads), incoming: neighboursOf(arrivingLoads) },
  };
}

function pick(source: Float32Array | Float64Array, picks: Int32Array): Float64Array {
  const picked = new Float64Array(picks.length);
  for (let i = 0; i < picks.length; i++) picked[i] = source[picks[i]];
  return picked;
}

function put(target: Float32Array | Float64Array, places: Int32Array, values: Float64Array): void {
  for (let i = 0; i < places.length; i++) target[places[i]] = values[i];
}

function move(
  target: Float32Array | Float64Array,
  places: Int32Array,
  source: Float32Array | Float64Array,
  picks: Int32Array,
): void {
  for (let i = 0; i < places.length; i++) target[places[i]] = source[picks[i]];
}

/** Collective. Copies values along a route. */
export async function convey(
  peers: Peers,
  type: "FrontEntries" | "VectorGather" | "VectorScatter",
  { outgoing, incoming }: Route,
  source: Float32Array | Float64Array,
  target: Float32Array | Float64Array,
): Promise<void> {
  const isOwn = ({ partition }: Neighbour): boolean => partition === peers.rank;
  for (const each of outgoing) {
    if (!isOwn(each)) peers.send(each.partition, { type, values: pick(source, each.indices) });
  }
  const [picks, places] = [outgoing.find(isOwn), incoming.find(isOwn)];
  if (picks && places) move(target, places.indices, source, picks.indices);
  for (const each of incoming) {
    if (!isOwn(each)) put(target, each.indices, (await peers.receive(each.partition, type)).values);
  }
}
