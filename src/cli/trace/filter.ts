import { InputError } from "../../base/errors.js";
import { unknownName } from "../../base/suggest.js";
import { MESSAGE_TYPES } from "../../commands/index.js";
import { type Address, isOwnType, PHASES } from "../../messages/protocol.js";
import { isFirstSend, type TraceEvent } from "../../messages/trace/events.js";
import { printable } from "../../trace/describe.js";
import { filterTrace, type TraceFilter } from "../../trace/filter.js";
import { sequenceDiagram } from "../../trace/mermaid.js";
import type { Trace } from "../../trace/read.js";
import { eventLine, printAll } from "./text.js";

type Lists = Partial<Record<"event" | "id" | "type" | "from" | "to" | "phase", string[]>>;

export interface FilterFlags extends Lists, Pick<TraceFilter, "since" | "until"> {
  readonly limit?: number;
  readonly mermaid?: boolean;
  readonly json?: boolean;
}

const EVENTS = ["send", "deliver", "fault", "state"] as const;
/** Mermaid refuses a text much longer than this makes. */
const DIAGRAM_LIMIT = 200;
const PIECE_LENGTH = 2 ** 16;

function among<T extends string>(
  what: string,
  known: readonly T[],
  words?: string[],
): T[] | undefined {
  const unknown = words?.find((word) => !known.includes(word as T));
  if (unknown !== undefined) throw new InputError(unknownName(what, unknown, known));
  return words as T[] | undefined;
}

function actors(partitions: number, words?: string[]): Address[] | undefined {
  return words?.map((word) => {
    if (word === "scheduler") return word;
    if (/^\d+$/.test(word) && Number(word) < partitions) return Number(word);
    throw new InputError(`the actors are 0 to ${partitions - 1} and "scheduler", not "${word}"`);
  });
}

async function* withoutRepeats(sends: AsyncIterable<TraceEvent>): AsyncIterable<TraceEvent> {
  for await (const send of sends) if (isFirstSend(send)) yield send;
}

async function* limited(
  events: AsyncIterable<TraceEvent>,
  limit: number,
): AsyncIterable<TraceEvent> {
  let count = 0;
  for await (const event of events) {
    if (count++ === limit)
      return console.error(`more than ${limit} match; --limit sets how many are shown`);
    yield event;
  }
  if (count === 0) console.error("nothing matches");
}

async function* inPieces(
  events: AsyncIterable<TraceEvent>,
  lineOf: (event: TraceEvent) => string,
): AsyncIterable<string> {
  let piece = "";
  try {
    for await (const event of events) {
      piece += `${lineOf(event)}\n`;
      if (piece.length < PIECE_LENGTH) continue;
      yield piece;
      piece = "";
    }
  } finally {
    // What came before a damaged line is printed before the error.
    if (piece.length < PIECE_LENGTH) yield piece;
  }
}

export async function filter(trace: Trace, flags: FilterFlags): Promise<void> {
  const { id, since, until, json, mermaid, limit = mermaid ? DIAGRAM_LIMIT : Infinity } = flags;
  const { partitions } = trace.header;
  const matches = filterTrace(trace, {
    ...{ id, since, until },
    event: among("event", EVENTS, flags.event) ?? (id ? undefined : "send"),
    type: among(
      "message type",
      [...MESSAGE_TYPES, ...(flags.type?.filter(isOwnType) ?? [])],
      flags.type,
    ),
    phase: among("phase", PHASES, flags.phase),
    from: actors(partitions, flags.from),
    to: actors(partitions, flags.to),
  });
  const events = limited((flags.event ?? id) ? matches : withoutRepeats(matches), limit);
  if (!mermaid)
    return printAll(
      inPieces(events, json ? (event) => printable(JSON.stringify(event)) : eventLine),
    );
  const drawn = [];
  for await (const event of events) drawn.push(event);
  console.log(sequenceDiagram(drawn));
}
