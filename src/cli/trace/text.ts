import type { Address } from "../../messages/protocol.js";
import type { Outcome, TraceEvent } from "../../messages/trace/events.js";
import {
  describeFaultHit,
  describeMessage,
  describeState,
  printable,
} from "../../trace/describe.js";
import { isOutputClosed, print } from "../terminal.js";

// What the trace commands' texts have in common.

const MOST_LISTED = 8;

export function formatMs(ms: number): string {
  if (ms >= 10_000) return `${(ms / 1000).toFixed(1)} s`;
  return `${ms.toFixed(ms >= 100 ? 0 : ms >= 1 ? 1 : 3)} ms`;
}

export const link = (from: Address, to: Address): string => `${from} → ${to}`;

/** Such as "cell 4" or "cells 4, 7". */
export function listed(
  noun: string,
  items: readonly (number | string)[],
  nouns = `${noun}s`,
): string {
  const more = items.length > MOST_LISTED ? ` and ${items.length - MOST_LISTED} more` : "";
  return `${items.length === 1 ? noun : nouns} ${items.slice(0, MOST_LISTED).join(", ")}${more}`;
}

/** Columns as wide as their content. The first `left` are text, and the rest are figures. */
export function table(rows: readonly (readonly string[])[], left = 1): string[] {
  const widths = rows[0].map((_, i) =>
    rows.reduce((most, row) => Math.max(most, row[i].length), 0),
  );
  return rows.map((row) =>
    row
      .map((cell, i) => (i < left ? cell.padEnd(widths[i]) : cell.padStart(widths[i])))
      .join("  ")
      .trimEnd(),
  );
}

function partsOf(event: TraceEvent): [id: string, where: string, what: string] {
  if (event.event === "state") return ["", String(event.actor), describeState(event)];
  const where = link(event.from, event.to);
  if (event.event === "fault") return [event.id ?? "", where, describeFaultHit(event)];
  const again = event.attempt ? `, attempt ${event.attempt}` : "";
  return [event.id, where, `${event.type.padEnd(15)} ${describeMessage(event)}${again}`];
}

/** The columns have fixed widths, so that lines can be printed as they come. */
export function eventLine(event: TraceEvent): string {
  const [id, where, what] = partsOf(event);
  const time = `${event.time.toFixed(3)} ms`.padStart(12);
  return [
    time,
    event.phase.padEnd(9),
    event.event.padEnd(7),
    id.padEnd(10),
    where.padEnd(14),
    what,
  ].join(" ");
}

export function outcomeLine(outcome: Outcome | null): string {
  if (!outcome) return "the trace is cut off";
  if (outcome.digest !== undefined) return `digest ${outcome.digest}`;
  return outcome.error === undefined ? "stopped" : `failed: ${outcome.error.split("\n")[0]}`;
}

/** Prints the answer as JSON or as text. Texts from a trace reach the terminal as text only. */
export function show<T>(answer: T, json: boolean | undefined, format: (answer: T) => string): void {
  const text = json ? JSON.stringify(answer, undefined, 2) : format(answer);
  console.log(text.split("\n").map(printable).join("\n"));
}

/** Prints pieces as fast as they are read, and stops when the reader leaves. */
export async function printAll(pieces: AsyncIterable<string>): Promise<void> {
  for await (const piece of pieces) {
    print("stdout", piece);
    if (isOutputClosed()) return;
  }
}
