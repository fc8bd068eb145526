import { remember } from "../base/arrays.js";
import {
  type MessageEvent,
  type Outcome,
  protocolOf,
  type TraceHeader,
} from "../messages/trace/events.js";
import { type Course, courseOf, type ProgramMessage, programMessages } from "./course.js";
import type { Trace } from "./read.js";
import { isRecord } from "./records.js";

type Both<T> = [T, T];

/** The first place in two payloads, or two headers, that differs. */
export interface Difference {
  /** Such as `values[3]`. */
  readonly path: string;
  readonly values: [unknown, unknown];
}

export interface Parting {
  /** The number of the program's command, from 1. */
  readonly step: number;
  readonly command?: string;
  /** What each run sent at the same place on one link. */
  readonly messages: [MessageEvent | null, MessageEvent | null];
  /** If both payloads were kept. */
  readonly difference?: Difference;
}

export interface TraceDiff {
  /** No message differs, neither run stops before the other, and the digests agree. */
  readonly isSame: boolean;
  /** The two were written by releases that send other messages, so only the outcomes were compared. */
  readonly isByOutcome?: true;
  /** How many messages were found alike. */
  readonly alike: number;
  readonly parting?: Parting;
  /** The run, 0 or 1, that agrees with the other as far as it goes, but stops earlier. */
  readonly shorter?: 0 | 1;
  readonly settings: Difference[];
  readonly recoveries: [number, number];
  /** `null` for a trace that was cut off. */
  readonly outcomes: [Outcome | null, Outcome | null];
}

const DEEPEST = 32;

function firstDifference(a: unknown, b: unknown, path = "", depth = 0): Difference | undefined {
  const areLists = Array.isArray(a) && Array.isArray(b);
  if (!areLists && !(isRecord(a) && isRecord(b)))
    return a === b ? undefined : { path, values: [a, b] };
  if (depth > DEEPEST) return undefined;
  const [left, right] = [a, b] as Both<Record<string | number, unknown>>;
  const keys = areLists
    ? (a.length > b.length ? a : b).keys()
    : new Set([...Object.keys(left), ...Object.keys(right)]);
  for (const key of keys) {
    if (left[key] === right[key]) continue;
    const inner = areLists ? `${path}[${key}]` : `${path}${path && "."}${key}`;
    const difference = firstDifference(left[key], right[key], inner, depth + 1);
    if (difference) return difference;
  }
  return undefined;
}

/** What a run's messages depend on. The runtime, threads, seed and faults are not among it. */
function settingsOf({ partitions, check, scenario }: TraceHeader, { inputs }: Course): object {
  const lines = scenario?.text.split("\n").map((line, i) => [`line ${i + 1}`, line] as const);
  return {
    partitions,
    check,
    scenario: lines && Object.fromEntries(lines),
    ...scenario?.overrides,
    inputs: Object.fromEntries(inputs.map(({ name, sha256 }) => [name, sha256])),
  };
}

function differencesOf(a: object, b: object): Difference[] {
  const [left, right] = [new Map(Object.entries(a)), new Map(Object.entries(b))];
  return [...new Set([...left.keys(), ...right.keys()])].flatMap(
    (key) => firstDifference(left.get(key), right.get(key), key) ?? [],
  );
}

/** Threads get a kernel as code, and workers as a form to compile. */
const bringsKernel = ({ command }: MessageEvent): boolean =>
  command === "loadKernel" || command === "compileKernel";

function areAlike(a: MessageEvent, b: MessageEvent): boolean {
  if (a.command !== b.command) return bringsKernel(a) && bringsKernel(b);
  if (a.type !== b.type || a.bytes !== b.bytes || a.checksum !== b.checksum) return false;
  return !a.payload || !b.payload || !firstDifference(a.payload, b.payload);
}

interface Sent {
  readonly side: number;
  /** How many messages of the command its run had sent before it. */
  readonly position: number;
  readonly send: MessageEvent;
}

/** What each run has at one place on a link. */
type Mismatch = Both<Sent | undefined>;

const pairOf = (sent: Sent, other?: Sent): Mismatch =>
  sent.side === 0 ? [sent, other] : [other, sent];

/** Each run's order has causes first, but positions in different runs say nothing of each other. */
function isBefore(a: Mismatch, b: Mismatch): boolean {
  const side = a[0] && b[0] ? 0 : 1;
  return (a[side]?.position ?? Infinity) < (b[side]?.position ?? Infinity);
}

/** Pairs up the messages of one command in two runs. It holds only what one run is ahead by. */
class Matching {
  alike = 0;
  private readonly links = new Map<string, Sent[]>();
  private readonly positions = [0, 0];
  private first?: Mismatch;

  add(side: number, send: MessageEvent): void {
    const sent = { side, position: this.positions[side]++, send };
    const queue = remember(this.links, `${send.from} ${send.to}`, () => []);
    if (queue.length === 0 || queue[0].side === side) {
      // After a mismatch, only what was sent before it can still turn out to be its cause.
      if (!this.first) queue.push(sent);
      return;
    }
    const other = queue.shift() as Sent;
    if (areAlike(other.send, send)) this.alike++;
    else this.note(pairOf(sent, other));
  }

  /** A message without a partner is a difference, unless the other run did not finish the command. */
  finish(arePartial: readonly boolean[]): Parting["messages"] | undefined {
    for (const [head] of this.links.values())
      if (head && !arePartial[1 - head.side]) this.note(pairOf(head));
    return this.first && [this.first[0]?.send ?? null, this.first[1]?.send ?? null];
  }

  private note(mismatch: Mismatch): void {
    if (!this.first || isBefore(mismatch, this.first)) this.first = mismatch;
  }
}

type Stream = AsyncGenerator<ProgramMessage, undefined>;

async function compare(
  streams: Stream[],
): Promise<Pick<TraceDiff, "alike" | "parting" | "shorter">> {
  const heads = [(await streams[0]?.next())?.value, (await streams[1]?.next())?.value];
  let alike = 0;
  while (heads[0] && heads[1]) {
    const { step, command } = heads[0];
    const arePartial = [heads[0].isPartial, heads[1].isPartial];
    const matching = new Matching();
    while (heads[0]?.step === step || heads[1]?.step === step) {
      for (const side of [0, 1]) {
        const head = heads[side];
        if (head?.step !== step) continue;
        matching.add(side, head.send);
        heads[side] = (await streams[side].next()).value;
      }
    }
    alike += matching.alike;
    const messages = matching.finish(arePartial);
    if (messages) {
      const [a, b] = messages.map((send) => send?.payload);
      const isComparable = a && b && messages[0]?.type === messages[1]?.type;
      const difference = isComparable ? firstDifference(a, b) : undefined;
      return { alike, parting: { step, command, messages, difference } };
    }
    if (arePartial[0] !== arePartial[1]) return { alike, shorter: arePartial[0] ? 0 : 1 };
  }
  return { alike, shorter: heads[0] ? 1 : heads[1] ? 0 : undefined };
}

/** Compares two runs command by command, and within a command in each link's own order. */
export async function diffTraces(traces: Both<Trace>, known: Course[] = []): Promise<TraceDiff> {
  const courses = [
    known[0] ?? (await courseOf(traces[0])),
    known[1] ?? (await courseOf(traces[1])),
  ];
  const streams = traces.map((trace, i) => programMessages(trace, courses[i]));
  const isByOutcome = protocolOf(traces[0].header) !== protocolOf(traces[1].header) || undefined;
  const found = await compare(isByOutcome ? [] : streams).finally(() =>
    Promise.all(streams.map((stream) => stream.return(undefined))),
  );
  const [a, b] = courses;
  const digests = courses.map(({ outcome }) => outcome?.digest);
  return {
    isSame: isByOutcome
      ? digests[0] !== undefined && digests[0] === digests[1]
      : !found.parting && found.shorter === undefined && digests[0] === digests[1],
    isByOutcome,
    ...found,
    settings: differencesOf(settingsOf(traces[0].header, a), settingsOf(traces[1].header, b)),
    recoveries: [a.lastEpoch, b.lastEpoch],
    outcomes: [a.outcome ?? null, b.outcome ?? null],
  };
}
