import { clamp } from "../ui/dom.js";
import { firstWhere, type Log } from "./log.js";

export const ANY = -1;
export const MOST_CAUSES = 40;
const SHORTEST_MS = 0.002;
/** A view of a fault shows about this many messages before it. */
const CONTEXT_MESSAGES = 40;

/** Positions in the texts, and lanes. */
export type Filter = Readonly<Record<"type" | "phase" | "from" | "to", number>>;

/** What the user has chosen to see of the log. */
export class TimelineView {
  start = 0;
  span: number;
  filter: Filter = { type: ANY, phase: ANY, from: ANY, to: ANY };
  /** The messages that pass the filter. */
  rows = new Int32Array();
  selected?: number;
  mark?: number;
  /** For each of `rows`, the latest arrival up to it. */
  private reach = new Float64Array();
  private readonly whole: number;
  private readonly listeners = { window: [], selection: [], filter: [] } as Record<
    "window" | "selection" | "filter",
    (() => void)[]
  >;

  constructor(readonly log: Log) {
    this.span = this.whole = Math.max(SHORTEST_MS, 1.005 * log.timeline.end);
    this.setFilter({});
  }

  on(changes: readonly (keyof typeof this.listeners)[], listener: () => void): void {
    for (const change of changes) this.listeners[change].push(listener);
  }

  /** Positions in `rows`, between which lie all messages that are under way in the window. */
  get visible(): [first: number, end: number] {
    const { rows, reach, start, span } = this;
    const { sent } = this.log.timeline.messages;
    return [
      firstWhere(rows.length, (i) => reach[i] >= start),
      firstWhere(rows.length, (i) => sent[rows[i]] > start + span),
    ];
  }

  /** Whether a row of the messages or of the traffic passes the filter. */
  passes(table: Record<keyof Filter, Int32Array>, row: number): boolean {
    const { type, phase, from, to } = this.filter;
    return (
      (type === ANY || table.type[row] === type) &&
      (phase === ANY || table.phase[row] === phase) &&
      (from === ANY || table.from[row] === from) &&
      (to === ANY || table.to[row] === to)
    );
  }

  setFilter(changes: Partial<Filter>): void {
    const { messages } = this.log.timeline;
    this.filter = { ...this.filter, ...changes };
    const [rows, reach] = [new Int32Array(messages.sent), new Float64Array(messages.sent)];
    let [count, latest] = [0, 0];
    for (let row = 0; row < rows.length; row++) {
      if (!this.passes(messages, row)) continue;
      reach[count] = latest = Math.max(latest, this.log.arrivalOf(row));
      rows[count++] = row;
    }
    [this.rows, this.reach] = [rows.subarray(0, count), reach];
    this.tell("filter");
  }

  setWindow(start = 0, span = this.whole): void {
    this.span = clamp(span, SHORTEST_MS, this.whole);
    this.start = clamp(start, 0, this.whole - this.span);
    this.tell("window");
  }

  /** The time at `share` of the window stays where it is. */
  zoom(factor: number, share = this.shareOfSelection): void {
    const span = clamp(this.span / factor, SHORTEST_MS, this.whole);
    this.setWindow(this.start + share * (this.span - span), span);
  }

  pan(share: number): void {
    this.setWindow(this.start + share * this.span, this.span);
  }

  select(row?: number, mark?: number): void {
    [this.selected, this.mark] = [row, mark];
    this.tell("selection");
  }

  /** Selects a message, and moves or zooms as far as it takes to see it. */
  reveal(row: number): void {
    const [sent, arrival] = [this.log.timeline.messages.sent[row], this.log.arrivalOf(row)];
    const [first, end] = this.visible;
    if (end - first > 10 * CONTEXT_MESSAGES) this.showAround(sent, arrival);
    else if (sent < this.start || sent > this.start + this.span)
      this.setWindow(sent - this.span / 2, this.span);
    this.select(row);
  }

  /** To the message before or after the selected one, or else to the window's first. */
  step(by: 1 | -1): void {
    const { rows, selected } = this;
    const after = (row: number): number => firstWhere(rows.length, (i) => rows[i] > row);
    const position =
      selected === undefined ? this.visible[0] : by > 0 ? after(selected) : after(selected - 1) - 1;
    if (position >= 0 && position < rows.length) this.reveal(rows[position]);
  }

  /** All the messages from one lane to another, wherever the window was. */
  showPair(from: number, to: number): void {
    this.setFilter({ from, to });
    this.setWindow();
    this.select();
  }

  /** A lost host is shown up to the recovery that follows. */
  showMark(mark: number): void {
    const { log } = this;
    const { time, message, epoch } = log.timeline.marks;
    const recovery = log.isHostMark(mark) ? epoch.indexOf(epoch[mark] + 1) : -1;
    const isLoss = recovery >= 0 && !log.describeMark(mark).isRecovery;
    const hit = message[mark] >= 0 ? message[mark] : undefined;
    const arrival = hit === undefined ? 0 : log.arrivalOf(hit);
    this.showAround(time[mark], Math.max(arrival, time[isLoss ? recovery : mark]));
    this.select(hit, mark);
  }

  private get shareOfSelection(): number {
    const time = this.log.timeline.messages.sent[this.selected ?? -1];
    const share = (time - this.start) / this.span;
    return share >= 0 && share <= 1 ? share : 0.5;
  }

  private showAround(from: number, to: number): void {
    const { sent } = this.log.timeline.messages;
    const before = firstWhere(sent.length, (row) => sent[row] >= from) - CONTEXT_MESSAGES;
    const lead = Math.max(from - (sent[Math.max(0, before)] ?? 0), (to - from) / 4);
    this.setWindow(from - lead, to - from + 2 * lead);
  }

  private tell(change: keyof typeof this.listeners): void {
    for (const listener of this.listeners[change]) listener();
  }
}
