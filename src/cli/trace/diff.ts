import { counted } from "../../base/counts.js";
import { describeValue } from "../../trace/describe.js";
import { type Difference, diffTraces, type Parting, type TraceDiff } from "../../trace/diff.js";
import type { Trace } from "../../trace/read.js";
import { tabulate } from "../format.js";
import { eventLine, outcomeLine, show } from "./text.js";

type Names = readonly [string, string];

/** Numbers keep all their digits, since the last may be the one that differs. */
function differenceLine({ path, values }: Difference): string {
  const [a, b] = values.map((value) => {
    if (value === undefined) return "nothing";
    return typeof value === "object" ? describeValue(value) : JSON.stringify(value);
  });
  return `${path}: ${a} against ${b}`;
}

function contentLines({ messages: [a, b], difference }: Parting): string[] {
  if (difference) return [differenceLine(difference)];
  if (!a || !b || a.type !== b.type) return [];
  return ["the payloads differ; traces with --trace-level all show where"];
}

function headline(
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

export function formatDiff(diff: TraceDiff, names: Names): string {
  const { parting, settings, recoveries, outcomes } = diff;
  const sideOf = (side: 0 | 1): string[] => {
    const send = parting?.messages[side];
    return [
      ...(parting
        ? [send ? eventLine(send).trimStart() : "sends nothing more on that link in this command"]
        : []),
      ...(recoveries[side] > 0 ? [counted(recoveries[side], "recovery", "recoveries")] : []),
      outcomeLine(outcomes[side]),
    ];
  };
  const isRebuilt = parting && recoveries[0] !== recoveries[1] && settings.length === 0;
  const sections = {
    [names[0]]: sideOf(0),
    [names[1]]: sideOf(1),
    content: parting ? contentLines(parting) : [],
    settings: settings.map(differenceLine),
    note: isRebuilt
      ? ["a recovery drops what solvers have cached, and building it again takes other messages"]
      : [],
  };
  return `${headline(diff, names)}\n\n${tabulate(sections)}`;
}

export async function diff(a: Trace, b: Trace, { json }: { json?: boolean }): Promise<void> {
  const found = await diffTraces([a, b]);
  show(found, json, () => formatDiff(found, ["A", "B"]));
  if (!found.isSame) process.exitCode = 1;
}
