import { concatenate, IntList, range, remember } from "../../base/arrays.js";
import { hasCode } from "../../base/errors.js";
import { allReduce } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Message } from "../../messages/protocol.js";
import type { Arena } from "../heap.js";
import { Factors, type Link } from "./factors.js";
import { type Block, Front, type Panel } from "./front.js";
import { END, Inbox } from "./inbox.js";
import type { Numbers } from "./numbers.js";
import { Pool } from "./pool.js";
import { convey, type Routes } from "./routes.js";
import type { Shape } from "./shape.js";
import type { FrontKernels } from "./signatures.js";

// The multifrontal method, with delayed pivots (Duff and Reid, 1983). A front has the columns that its
// children delayed, then its own, then its border. Its holders take turns to eliminate a block of
// columns, and a column that finds no pivot joins the next block, or at last the parent.

export interface Method extends Numbers {
  /** 1 for a symmetric or Hermitian matrix, or 2. */
  readonly sides: number;
  /** A pivot is at least this share of the largest entry in its column. */
  readonly threshold: number;
}

/** The factors, and how many pivots on all partitions have each sign. */
export interface Elimination {
  readonly factors: Factors;
  readonly positives: number;
  readonly negatives: number;
  readonly zeros: number;
}

/** What a front leaves to its parent, as far as this partition holds it. */
interface Remainder {
  /** The labels of the delayed rows, and then columns. Only the front's last rank knows them. */
  readonly delayed: Int32Array;
  /** Their columns count from `origin`, where the border begins. */
  readonly blocks: readonly Block[];
  readonly origin: number;
}

type Update = Message<"FrontUpdate">;

const NO_LABELS = new Int32Array(0);
const NO_BYTES = new Uint8Array(0);

/** Another partition has run out of memory. */
class Abandoned extends Error {}

const holdersOf = ({ firstRank, rankCount }: Shape): number[] =>
  range(rankCount).map((i) => firstRank + i);

/** Messages about a front's panels, and about its remainder. */
const keyOfPanels = ({ number }: Shape): number => 2 * number;
const keyOfRemainder = ({ number }: Shape): number => 2 * number + 1;

/** Writes the row of `parent` for each of the border of `child`. */
function placeBorder(
  child: Shape,
  parent: Shape,
  shift: number,
  out: Int32Array,
  at: number,
): void {
  const { firstStep, width, border } = parent;
  for (let i = 0, next = 0; i < child.border.length; i++) {
    const step = child.border[i];
    if (step >= firstStep + width) while (border[next] < step) next++;
    out[at + i] = shift + (step < firstStep + width ? step - firstStep : width + next);
  }
}

/** A child's columns, counted from its border, that go from one partition to one. */
interface Run {
  readonly from: number;
  to: number;
  readonly sender: number;
  readonly receiver: number;
}

/** A run lies within one of the child's blocks. */
function runsOf(child: Shape, parent: Shape, delays: number): Run[] {
  const runs: Run[] = [];
  if (delays > 0)
    runs.push({ from: -delays, to: 0, sender: child.lastRank, receiver: parent.firstRank });
  const places = parent.rankCount > 1 ? new Int32Array(child.border.length) : undefined;
  if (places) placeBorder(child, parent, 0, places, 0);
  for (let block = child.panelCount, column = 0; column < child.border.length; block++) {
    const [sender, end] = [child.holderOf(block), child.endOf(block) - child.width];
    while (column < end) {
      const from = column;
      const receiver = places ? parent.holderOfColumn(places[from]) : parent.firstRank;
      if (!places) column = end;
      else while (column < end && parent.holderOfColumn(places[column]) === receiver) column++;
      runs.push({ from, to: column, sender, receiver });
    }
  }
  return runs;
}

class FrontalElimination {
  readonly panels = new IntList();
  readonly links: Link[] = [];
  /** Delayed unknowns from other partitions get labels after those of the plan. */
  readonly addedSteps: number[] = [];
  readonly front: Front;
  mostPivots = 0;
  private readonly addedLabels = new Map<number, number>();
  private readonly remainders = new Map<Shape, Remainder>();
  private readonly pool: Pool;
  private readonly starts: number;
  private readonly places: number;

  constructor(
    private readonly peers: Peers,
    private readonly inbox: Inbox<"FrontUpdate">,
    { home, scratch }: Record<"home" | "scratch", Arena>,
    private readonly routes: Routes,
    private readonly values: Float64Array,
    private readonly method: Method,
  ) {
    this.starts = scratch.copy(routes.starts).byteOffset;
    this.places = scratch.copy(routes.places).byteOffset;
    this.pool = new Pool(home, scratch);
    const kernels = home.kernels.exports as unknown as FrontKernels;
    this.front = new Front(kernels, this.pool, method.sides, method);
  }

  async process(shape: Shape): Promise<void> {
    const { front, peers } = this;
    const arrivals = new Map<Shape, Map<number, Update>>();
    for (const child of shape.children) {
      for (let from = child.firstRank; child.isHeldBy(from); from++) {
        if (from === peers.rank) continue;
        const update = await this.receive(from, keyOfRemainder(child));
        remember(arrivals, child, () => new Map<number, Update>()).set(from, update);
      }
    }
    const delays = this.assemble(shape, arrivals);

    // The next panel is made and sent before the last is applied to the other columns, so that no
    // partition waits for it.
    let [first, last]: [number, Panel | undefined] = [0, undefined];
    for (let block = 0; block < shape.panelCount; block++) {
      const [holder, end] = [shape.holderOf(block), delays + shape.endOf(block)];
      const isOwn = holder === peers.rank;
      if (last && isOwn) front.update(last, first, first, end);
      let panel = isOwn ? this.eliminate(shape, block, first, end) : undefined;
      if (last) front.update(last, first, end, front.size);
      if (last) this.dropIfForeign(shape, block - 1, last);
      if (!isOwn)
        panel = this.adopt(shape, block, end, await this.receive(holder, keyOfPanels(shape)));
      first += panel?.pivots ?? 0;
      last = panel;
      if (block + 1 < shape.panelCount) {
        this.link(holder, shape.holderOf(block + 1), keyOfPanels(shape), first);
      }
    }
    if (last) front.update(last, first, first, front.size);
    if (last) this.dropIfForeign(shape, shape.panelCount - 1, last);
    if (shape.parent) this.passOn(shape, shape.parent, first, delays + shape.width);
  }

  private async receive(from: number, key: number): Promise<Update> {
    const update = await this.inbox.take(from, key);
    if (!update) throw new Abandoned();
    return update;
  }

  private toSteps(labels: Int32Array): Int32Array {
    const { steps } = this.routes.labels;
    return labels.map((label) => steps[label] ?? this.addedSteps[label - steps.length]);
  }

  private toLabels(delayed: Int32Array): Int32Array {
    const { ofStep, steps } = this.routes.labels;
    const add = (step: number): number => steps.length + this.addedSteps.push(step) - 1;
    return delayed.map((step) => ofStep[step] || remember(this.addedLabels, step, () => add(step)));
  }

  /** Notes that in a solve the front's rows from `first` on pass from one partition to another. */
  private link(from: number, to: number, key: number, first: number): void {
    const { rank } = this.peers;
    if (from === to || (rank !== from && rank !== to)) return;
    const labels = this.front.labelsBetween(first, this.front.size);
    const isOutgoing = rank === from;
    const partner = isOutgoing ? to : from;
    this.links.push({ panels: this.panels.length, partner, key, isOutgoing, labels });
  }

  /** Returns the count of the columns that the children have delayed. */
  private assemble(shape: Shape, arrivals: Map<Shape, Map<number, Update>>): number {
    const { front, pool } = this;
    const { sides } = this.method;
    const { ofStep } = this.routes.labels;
    const { children, width, border } = shape;
    let delays = 0;
    const delayed = children.map((child) => {
      const steps = arrivals.get(child)?.get(child.lastRank)?.delayed;
      const labels = steps
        ? this.toLabels(steps)
        : (this.remainders.get(child) as Remainder).delayed;
      delays += labels.length / sides;
      return labels;
    });
    front.begin(delays + shape.size);
    const own = ofStep[shape.firstStep];
    for (let side = 0, { ints } = pool; side < sides; side++) {
      const at = front.labelsAt(side) + delays;
      for (let i = 0; i < width; i++) ints[at + i] = own + i;
      for (let i = 0; i < border.length; i++) ints[at + width + i] = ofStep[border[i]];
    }
    for (let block = 0, from = 0; from < front.size; block++) {
      const to = delays + shape.endOf(block);
      if (shape.holderOf(block) === this.peers.rank) front.hold(from, to);
      from = to;
    }
    const starts = this.starts + 4 * sides * own;
    front.addEntries(delays, delays + width, starts, this.places, this.values.byteOffset);
    for (let i = 0, first = 0; i < children.length; first += delayed[i++].length / sides) {
      const count = delayed[i].length / sides;
      if (count > 0) front.setLabels(first, delayed[i]);
      for (let k = 0; k < count; k++) pool.ints[front.placesAt + k] = first + k;
      placeBorder(children[i], shape, delays, pool.ints, front.placesAt + count);
      this.addRemainder(children[i], shape, count, arrivals.get(children[i]));
    }
    return delays;
  }

  private addRemainder(
    child: Shape,
    shape: Shape,
    delays: number,
    arrivals?: Map<number, Update>,
  ): void {
    const { front, pool } = this;
    const { rank } = this.peers;
    const size = delays + child.border.length;
    const own = this.remainders.get(child);
    const read = arrivals && new Map<number, number>();
    for (const run of runsOf(child, shape, delays)) {
      const { sender, receiver } = run;
      if (receiver !== rank) continue;
      const [from, to] = [delays + run.from, delays + run.to];
      if (sender === rank) {
        front.add(from, to, this.addressIn(own as Remainder, child, run.from), size);
        continue;
      }
      const [start, bytes] = [read?.get(sender) ?? 0, front.bytesOf(from, to, size)];
      const { columns } = arrivals?.get(sender) as Update;
      const address = pool.take(bytes);
      pool.view(address, bytes).set(columns.subarray(start, start + bytes));
      front.add(from, to, address, size);
      pool.giveBack(address, bytes);
      read?.set(sender, start + bytes);
    }
    for (const { address, bytes } of own?.blocks ?? []) pool.giveBack(address, bytes);
    this.remainders.delete(child);

    if (rank !== shape.firstRank || rank === child.lastRank) return;
    const labels = new Int32Array(this.method.sides * size);
    for (let i = 0; i < labels.length; i++) {
      const place = pool.ints[front.placesAt + (i % size)];
      labels[i] = pool.ints[front.labelsAt(Math.floor(i / size)) + place];
    }
    const [partner, key] = [child.lastRank, keyOfRemainder(child)];
    this.links.push({ panels: this.panels.length, partner, key, isOutgoing: false, labels });
  }

  private addressIn({ blocks, origin }: Remainder, { border }: Shape, column: number): number {
    const { from, address } = blocks.find(({ to }) => origin + column < to) as Block;
    return address + this.front.bytesOf(from, origin + column, origin + border.length);
  }

  /** Makes a panel, and sends it to the front's other holders. The next gets the columns that failed. */
  private eliminate(shape: Shape, block: number, first: number, end: number): Panel | undefined {
    const { front, peers } = this;
    const isLast = block + 1 === shape.panelCount;
    const panel = front.eliminate(first, end, this.method.threshold, isLast);
    if (panel) {
      this.panels.push(panel.address);
      this.mostPivots = Math.max(this.mostPivots, panel.pivots);
    }
    const failed = first + (panel?.pivots ?? 0);
    const columns = front.release(failed, end);
    const next = isLast ? peers.rank : shape.holderOf(block + 1);
    if (columns && next === peers.rank) front.hold(failed, end, columns);
    for (let i = 0; i < shape.rankCount && shape.rankCount > 1; i++) {
      // The next holder is served first.
      const to = shape.firstRank + ((next - shape.firstRank + i) % shape.rankCount);
      if (to === peers.rank) continue;
      peers.send(to, {
        type: "FrontUpdate",
        key: keyOfPanels(shape),
        delayed: this.toSteps(front.labelsBetween(failed, end)),
        columns: (to === next && columns) || NO_BYTES,
        panel: panel ? this.pool.view(panel.address, panel.bytes) : NO_BYTES,
      });
    }
    return panel;
  }

  /** Copies another holder's panel into the heap. */
  private adopt(shape: Shape, block: number, end: number, update: Update): Panel | undefined {
    const { front, pool } = this;
    const failed = end - update.delayed.length / this.method.sides;
    if (block + 1 < shape.panelCount && shape.holderOf(block + 1) === this.peers.rank) {
      front.setLabels(failed, this.toLabels(update.delayed));
      if (failed < end) front.hold(failed, end, update.columns);
    }
    const bytes = update.panel.length;
    if (bytes === 0) return undefined;
    const address = pool.take(bytes);
    pool.view(address, bytes).set(update.panel);
    return { address, bytes, pivots: pool.ints[address / 4] };
  }

  private dropIfForeign(shape: Shape, block: number, { address, bytes }: Panel): void {
    if (shape.holderOf(block) !== this.peers.rank) this.pool.giveBack(address, bytes);
  }

  /** Sends the parent's other holders their columns of the remainder, and keeps the rest. */
  private passOn(shape: Shape, parent: Shape, first: number, origin: number): void {
    const { front, pool, peers } = this;
    const delays = peers.rank === shape.lastRank ? origin - first : 0;
    const delayed = delays > 0 ? front.labelsBetween(first, origin) : NO_LABELS;
    const remainder = { delayed, blocks: front.blocks, origin };
    const isKept = parent.isHeldBy(peers.rank);
    if (isKept) this.remainders.set(shape, remainder);
    if (peers.rank === shape.lastRank) {
      this.link(peers.rank, parent.firstRank, keyOfRemainder(shape), first);
    }
    if (isKept && parent.rankCount === 1) return;

    const runs = runsOf(shape, parent, delays).filter(({ sender }) => sender === peers.rank);
    for (const to of holdersOf(parent).filter((holder) => holder !== peers.rank)) {
      const parts = runs
        .filter(({ receiver }) => receiver === to)
        .map((run) => {
          const bytes = front.bytesOf(run.from, run.to, shape.border.length);
          return pool.view(this.addressIn(remainder, shape, run.from), bytes);
        });
      peers.send(to, {
        type: "FrontUpdate",
        key: keyOfRemainder(shape),
        delayed: this.toSteps(delayed),
        columns: concatenate(Uint8Array, parts),
        panel: NO_BYTES,
      });
    }
    if (!isKept) for (const { address, bytes } of front.blocks) pool.giveBack(address, bytes);
  }
}

/** The other partitions that this one has a front, or a parent and its child, in common with. */
function partnersOf(shapes: readonly Shape[], rank: number): number[] {
  const partners = new Set<number>();
  const add = ({ firstRank, rankCount }: Shape): void => {
    for (let i = 0; i < rankCount; i++) partners.add(firstRank + i);
  };
  for (const shape of shapes) {
    add(shape);
    shape.children.forEach(add);
    if (shape.parent) add(shape.parent);
  }
  return [...partners].filter((partner) => partner !== rank);
}

/**
 * Collective. The factors of an equilibrated matrix, in `home`. A column without a pivot gets one of 0.
 * If any partition runs out of memory, all get nothing.
 */
export function factorizeFronts(
  peers: Peers,
  home: Arena,
  { shapes, routes }: { shapes: readonly Shape[]; routes: Routes },
  entries: Float64Array,
  method: Method,
): Promise<Elimination | undefined> {
  return home.temporarily(async (scratch) => {
    const values = scratch.reserve(Float64Array, method.width * routes.places.length);
    await convey(peers, scratch, "FrontEntries", routes.entries, [entries, values], method.width);
    const inbox = new Inbox(peers, "FrontUpdate");
    let own: { factors: Factors; signs: Int32Array } | undefined;
    try {
      const work = new FrontalElimination(peers, inbox, { home, scratch }, routes, values, method);
      for (const shape of shapes) await work.process(shape);
      const { links, mostPivots } = work;
      const steps = concatenate(Int32Array, [
        routes.labels.steps,
        Int32Array.from(work.addedSteps),
      ]);
      const panels = work.panels.toArray();
      const parts = { ...method, panels, links, steps, mostPivots, loads: routes.loads };
      own = { factors: new Factors(home, parts), signs: work.front.signs };
    } catch (error) {
      // Delayed pivots can outgrow the forecast.
      if (!(error instanceof Abandoned || hasCode(error, "OUT_OF_MEMORY"))) throw error;
    }
    const partners = partnersOf(shapes, peers.rank);
    const end = { key: END, delayed: NO_LABELS, columns: NO_BYTES, panel: NO_BYTES };
    for (const partner of partners) peers.send(partner, { type: "FrontUpdate", ...end });
    for (const partner of partners) await inbox.take(partner, END);
    const counts = own ? [0, ...own.signs] : [1, 0, 0, 0];
    const [failures, positives, negatives, zeros] = await allReduce(peers, "sum", counts);
    return own && failures === 0
      ? { factors: own.factors, positives, negatives, zeros }
      : undefined;
  });
}
