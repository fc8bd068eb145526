import { countUp, sumOf } from "../../base/arrays.js";
import {
  allReduce,
  allReduceSum,
  exclusiveScan,
  sparseExchange,
} from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { type CellBundle, mergeBundles, selectCells } from "../bundle.js";
import type { MeshDescription } from "../description.js";
import { evenRuns } from "../distribution/even-split.js";

// The cells keep the order that the partitioner gave them, one partition after another, and children take
// their parent's place in it. Only the cuts move, as in p4est (Burstedde, Wilcox and Ghattas, 2011).

/** The largest weight in whole units. Sums of those are exact, and so the same on every partitioning. */
const WEIGHT_UNITS = 2 ** 21;

/** Collective. For each partition that gets any of this one's cells, the run of them. */
export async function cutEvenly(
  peers: Peers,
  count: number,
  weights?: Float64Array,
): Promise<Map<number, Int32Array>> {
  const [cells, parts] = [countUp(new Int32Array(count)), peers.size];
  const own = weights?.reduce((most, weight) => Math.max(most, weight), 0) ?? 0;
  const [largest] = weights ? await allReduce(peers, "max", [own]) : [0];
  const units =
    largest > 0
      ? weights?.map((weight) => Math.round((weight / largest) * WEIGHT_UNITS))
      : undefined;
  const load = units ? sumOf(units) : count;
  let before = await exclusiveScan(peers, "AdaptLoad", load);
  const total = await allReduceSum(peers, load);
  if (!units) return evenRuns(cells, 1, { before, total, parts });

  const starts = new Map<number, number>();
  for (let cell = 0; cell < count; before += units[cell++]) {
    const owner = Math.min(parts - 1, Math.floor(((before + units[cell] / 2) / total) * parts));
    if (!starts.has(owner)) starts.set(owner, cell);
  }
  const ends = [...starts.values(), count].slice(1);
  return new Map([...starts].map(([owner, start], i) => [owner, cells.subarray(start, ends[i])]));
}

/** Who has sent whom which cells. */
export interface Route {
  readonly sent: ReadonlyMap<number, Int32Array>;
  readonly senders: readonly number[];
}

/** Collective. Returns the cells that this partition is to own, with their vertices in order of first use. */
export async function migrate(
  peers: Peers,
  description: MeshDescription,
  cells: CellBundle,
  sent: Route["sent"],
): Promise<{ cells: CellBundle; route: Route }> {
  const received = await sparseExchange(peers, "AdaptCells", sent, (run) => ({
    cells: selectCells(description, cells, run).selection,
  }));
  const bundles = [...received.values()].map((arrival) => arrival.cells);
  return {
    cells: mergeBundles(description, bundles),
    route: { sent, senders: [...received.keys()] },
  };
}
