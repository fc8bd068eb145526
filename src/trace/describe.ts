import { nameOf } from "../actors/recovery/diagnosis.js";
import type { FaultEvent, MessageEvent, StateEvent } from "../messages/trace/events.js";
import { isRecord } from "./records.js";

const MOST_ENTRIES = 4;
const MOST_FIELDS = 6;
const DEEPEST = 2;
const LONGEST_TEXT = 60;
const LONGEST_CONTENT = 80;

/** Control characters would drive a terminal, and direction marks would reorder what it shows. */
export const printable = (text: string): string =>
  text.replace(
    /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );

export function formatBytes(bytes: number): string {
  if (bytes < 1000) return `${bytes} B`;
  const power = Math.min(4, Math.floor(Math.log10(bytes) / 3));
  return `${(bytes / 1000 ** power).toFixed(1)} ${"kMGT"[power - 1]}B`;
}

const shorten = (text: string, longest = LONGEST_TEXT): string =>
  text.length > longest ? `${text.slice(0, longest)}…` : text;

function describeFields(fields: object, depth: number): string {
  const entries = Object.entries(fields).filter(
    ([, value]) => !Array.isArray(value) || value.length > 0,
  );
  const shown = entries
    .slice(0, MOST_FIELDS)
    .map(([name, value]) => `${shorten(name)}: ${describeValue(value, depth)}`);
  return [...shown, ...(entries.length > MOST_FIELDS ? ["…"] : [])].join(", ");
}

export function describeValue(value: unknown, depth = 0): string {
  if (typeof value === "number")
    return String(Number.isInteger(value) ? value : Number(value.toPrecision(6)));
  if (isRecord(value)) return depth < DEEPEST ? `{${describeFields(value, depth + 1)}}` : "{…}";
  if (!Array.isArray(value)) return shorten(String(value));
  const shown = depth > DEEPEST ? [] : value.slice(0, MOST_ENTRIES);
  const more = value.length > shown.length ? [`… ${value.length} in all`] : [];
  return `[${[...shown.map((entry) => describeValue(entry, depth + 1)), ...more].join(", ")}]`;
}

/** One line on what a message holds: its command, its size and, if it was kept, its payload. */
export function describeMessage({ command, bytes, payload }: MessageEvent): string {
  const content = payload && (command === undefined ? payload : payload.input);
  const fields = isRecord(content) ? shorten(describeFields(content, 0), LONGEST_CONTENT) : "";
  return printable([command, formatBytes(bytes), fields].filter(Boolean).join(", "));
}

export const describeFaultHit = ({ kind, rule, type, frame }: FaultEvent): string =>
  `${rule ? `a test's ${rule}` : kind} hits ${type ?? `a ${frame} frame`}`;

export function describeState(event: StateEvent): string {
  const { awaits, holds, input, hasRecovered, digest, error, state } = event;
  if (awaits) return `waits for ${awaits.type} from ${nameOf(awaits.from)}`;
  if (holds) return printable(`holds ${shorten(describeFields(holds, 0), LONGEST_CONTENT)}`);
  if (input) return printable(`has read ${input.file}`);
  if (hasRecovered) return "has recovered";
  const outcome = digest === undefined ? error?.split("\n")[0] : `digest ${digest}`;
  return printable(outcome === undefined ? `enters ${state}` : `enters ${state}: ${outcome}`);
}
