import { counted } from "../base/counts.js";
import { describeValue } from "./describe.js";
import type { Difference, Parting, TraceDiff } from "./diff.js";

/** What the two runs are called. */
export type Names = readonly [string, string];

/** Numbers keep all their digits, since the last may be the one that differs. */
export function differenceLine({ path, values }: Difference): string {
  const [a, b] = values.map((value) => {
    if (value === undefined) return "nothing";
    return typeof value === "object" ? describeValue(value) : JSON.stringify(value);
  });
  return `${path}: ${a} against ${b}`;
}

export function contentLines({ messages: [a, b], difference }: Parting): string[] {
  if (difference) return [differenceLine(difference)];
  if (!a || !b || a.type !== b.type) return [];
  return ["the payloads differ; traces with --trace-level all show where"];
}

export function headline(
  { isSame, isByOutcome, alike, parting, shorter }: TraceDiff,
  names: Names,
): string {
  if (isByOutcome) {
    const caveat = isSame ? "" : " Between releases, the last bits may differ.";
    return `The runs are of releases that send other messages, so only their outcomes were compared.${caveat}`;
  }
  const messages = counted(alike, "message");
  if (parting)
    return `The runs part in command ${parting.step}, ${parting.command}, after ${messages} alike.`;
  if (shorter !== undefined)
    return `The runs agree on ${messages}, and then ${names[shorter]} ends.`;
  return `The runs agree on all ${messages}${isSame ? "" : ", but not on the digest"}.`;
}
