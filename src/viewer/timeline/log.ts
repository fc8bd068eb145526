import type { Timeline } from "../../io/page/content.js";

/** The first position below `length` that passes a test, which all later ones pass too. */
export function firstWhere(length: number, passes: (position: number) => boolean): number {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The rows of one lane, in a table that is sorted by lane. */
export const rowsOf = (lanes: Int32Array, lane: number): [first: number, end: number] => [
  firstWhere(lanes.length, (row) => lanes[row] >= lane),
  firstWhere(lanes.length, (row) => lanes[row] > lane),
];

export const laneName = (lane: number): string =>
  lane === 0 ? "Scheduler" : `Partition ${lane - 1}`;

export const shortLaneName = (lane: number): string => (lane === 0 ? "S" : String(lane - 1));

export const routeOf = (from: number, to: number): string =>
  `${shortLaneName(from)} → ${shortLaneName(to)}`;

export const isAtRest = (state: string): boolean => state === "idle" || state === "ended";

/** Questions about a run's messages, states and faults. */
export class Log {
  /** Where the messages and states end. */
  readonly end: number;

  constructor(readonly timeline: Timeline) {
    this.end = timeline.keptUntil ?? timeline.end;
  }

  text(position: number): string {
    return this.timeline.texts[position];
  }

  idOf(row: number): string {
    const { epoch, from, serial } = this.timeline.messages;
    return `${epoch[row]}.${shortLaneName(from[row]).toLowerCase()}.${serial[row]}`;
  }

  /** -1 if there is no such message. */
  find(id: string): number {
    const serial = Number(id.split(".")[2]);
    return this.timeline.messages.serial.findIndex(
      (each, row) => each === serial && this.idOf(row) === id,
    );
  }

  /** For one that was lost, when it was sent. */
  arrivalOf(row: number): number {
    const { sent, flight } = this.timeline.messages;
    return sent[row] + (flight[row] || 0);
  }

  /** Its cause, that one's cause, and so on. */
  causesOf(row: number, most: number): number[] {
    const { cause } = this.timeline.messages;
    const chain: number[] = [];
    for (let next = cause[row]; next >= 0 && chain.length < most; next = cause[next])
      chain.push(next);
    return chain;
  }

  effectsOf(row: number): number[] {
    const { cause } = this.timeline.messages;
    const effects: number[] = [];
    for (let next = cause.indexOf(row); next >= 0; next = cause.indexOf(row, next + 1))
      effects.push(next);
    return effects;
  }

  endOfState(row: number): number {
    const { lane, start } = this.timeline.states;
    return lane[row + 1] === lane[row] ? start[row + 1] : this.end;
  }

  /** As the scheduler saw it. */
  timeByPhase(): Map<string, number> {
    const { lane, start, state } = this.timeline.states;
    const times = new Map<string, number>();
    for (let row = 0; lane[row] === 0; row++) {
      const name = this.text(state[row]);
      if (!isAtRest(name))
        times.set(name, (times.get(name) ?? 0) + this.endOfState(row) - start[row]);
    }
    return times;
  }

  isHostMark(mark: number): boolean {
    return ["crash", "stall", "recovery"].includes(this.text(this.timeline.marks.kind[mark]));
  }

  describeMark(mark: number): { title: string; detail: string; isRecovery: boolean } {
    const { kind, from, to, phase, epoch } = this.timeline.marks;
    const name = this.text(kind[mark]);
    const title = name[0].toUpperCase() + name.slice(1);
    if (name === "recovery")
      return { title, detail: `Epoch ${epoch[mark]} begins`, isRecovery: true };
    const place = this.isHostMark(mark) ? laneName(from[mark]) : routeOf(from[mark], to[mark]);
    return { title, detail: `${place}, ${this.text(phase[mark])}`, isRecovery: false };
  }
}
