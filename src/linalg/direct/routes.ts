import { accumulate, countUp, gather, groupByLabel, sumOf } from "../../base/arrays.js";
import { sparseExchange } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Payloads } from "../../messages/protocol.js";
import { type Neighbour, scatterForward } from "../halo.js";
import type { Arena } from "../heap.js";
import { localCount } from "../index-map.js";
import { BATCH_ROWS } from "../kernels.js";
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

export type Reals = Float32Array | Float64Array;

type Arrival = Payloads["FrontPattern"];

function labelUnknowns(shapes: readonly Shape[], total: number): Labels {
  const ofStep = new Int32Array(total);
  const steps = new Int32Array(1 + sumOf(shapes.map(({ size }) => size)));
  let next = 1;
  const add = (list: Int32Array): void => {
    for (let i = 0; i < list.length; i++) {
      if (ofStep[list[i]] === 0) steps[(ofStep[list[i]] = next++)] = list[i];
    }
  };
  for (const { firstStep, width } of shapes)
    add(countUp(steps.subarray(next, next + width), firstStep));
  const ownEnd = next;
  for (const { border } of shapes) add(border);
  return { ofStep, steps: steps.slice(0, next), ownEnd };
}

/** The entries that go to each partition, one run after another. */
interface Dispatch {
  readonly starts: Int32Array;
  readonly picks: Int32Array;
  readonly rows: Int32Array;
  readonly columns: Int32Array;
}

function directEntries(
  arena: Arena,
  { starts: rowStarts, columns: rowColumns, halo }: LocalPattern,
  homes: Float64Array,
  sides: number,
  size: number,
): Dispatch {
  const count = homes.length / HOME_WIDTH;
  const [steps, holders] = [0, 1].map((field) => arena.copy(fieldOf(homes, field, count)));
  const inputs = [arena.copy(rowStarts), arena.copy(rowColumns), steps, holders, sides] as const;
  const starts = arena.ints(size + 2);
  const pass = (cursors: Int32Array, length: number): Dispatch => {
    const [picks, rows, columns] = [0, 0, 0].map(() => arena.reserve(Int32Array, length));
    const outputs = [cursors, Number(length > 0), picks, rows, columns] as const;
    arena.kernels.overRows("directEntries", halo.map.owned, ...inputs, ...outputs);
    return { starts, picks, rows, columns };
  };
  pass(starts.subarray(2), 0);
  accumulate(starts);
  return pass(starts.subarray(1), starts[size + 1]);
}

function fieldOf(homes: Float64Array, field: number, count: number): Int32Array {
  const values = new Int32Array(count);
  for (let i = 0; i < count; i++) values[i] = homes[HOME_WIDTH * i + field];
  return values;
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
  arena: Arena,
  pattern: LocalPattern,
  { shapes, homes }: Analysis,
  sides: number,
): Promise<Routes> {
  const { halo } = pattern;
  const allHomes = new Float64Array(HOME_WIDTH * localCount(halo.map));
  allHomes.set(homes);
  await scatterForward(peers, halo, allHomes, HOME_WIDTH);
  const dispatch = directEntries(arena, pattern, allHomes, sides, peers.size);
  const shareOf = (list: Int32Array, rank: number): Int32Array =>
    list.subarray(dispatch.starts[rank], dispatch.starts[rank + 1]);
  const entries = new Map<number, Int32Array>();
  for (let rank = 0; rank < peers.size; rank++) {
    const picks = shareOf(dispatch.picks, rank);
    if (picks.length > 0) entries.set(rank, picks.slice());
  }
  const field = (index: number): Int32Array => fieldOf(allHomes, index, halo.map.owned);
  const [steps, loads] = [field(0), groupByLabel(field(2))];
  const receivers = new Map([...entries.keys(), ...loads.keys()].map((rank) => [rank, rank]));
  const arrivals = await sparseExchange(peers, "FrontPattern", receivers, (rank) => ({
    rows: shareOf(dispatch.rows, rank),
    columns: shareOf(dispatch.columns, rank),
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

function pick(source: Reals, picks: Int32Array, width: number): Float64Array {
  const picked = new Float64Array(picks.length * width);
  for (let k = 0; k < width; k++)
    for (let i = 0; i < picks.length; i++) picked[i * width + k] = source[picks[i] * width + k];
  return picked;
}

function put(target: Reals, places: Int32Array, values: Float64Array, width: number): void {
  for (let k = 0; k < width; k++)
    for (let i = 0; i < places.length; i++) target[places[i] * width + k] = values[i * width + k];
}

/** A partition's share of its own goes in batches, so that the heap holds few of the indices at a time. */
function move(
  arena: Arena,
  target: Reals,
  places: Int32Array,
  source: Reals,
  picks: Int32Array,
  width: number,
): void {
  const [to, from] = [0, 0].map(() => arena.reserve(Int32Array, BATCH_ROWS));
  const sizes = [target.BYTES_PER_ELEMENT, source.BYTES_PER_ELEMENT] as const;
  for (let first = 0; first < places.length; first += BATCH_ROWS) {
    const count = Math.min(BATCH_ROWS, places.length - first);
    to.set(places.subarray(first, first + count));
    from.set(picks.subarray(first, first + count));
    arena.kernels.call("moveReals", count, width, ...sizes, target, to, source, from);
  }
  arena.free(to);
  arena.free(from);
}

/** Collective. Copies `width` values apiece along a route, between two arrays in the heap. */
export async function convey(
  peers: Peers,
  arena: Arena,
  type: "FrontEntries" | "VectorGather" | "VectorScatter",
  { outgoing, incoming }: Route,
  [source, target]: readonly [Reals, Reals],
  width: number,
): Promise<void> {
  const isOwn = ({ partition }: Neighbour): boolean => partition === peers.rank;
  for (const each of outgoing) {
    if (!isOwn(each))
      peers.send(each.partition, { type, values: pick(source, each.indices, width) });
  }
  const [picks, places] = [outgoing.find(isOwn), incoming.find(isOwn)];
  if (picks && places) move(arena, target, places.indices, source, picks.indices, width);
  for (const each of incoming) {
    if (!isOwn(each))
      put(target, each.indices, (await peers.receive(each.partition, type)).values, width);
  }
}
