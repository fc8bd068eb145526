import { counted } from "../../base/counts.js";
import { contentLines, differenceLine, headline, type Names } from "../../trace/describe-diff.js";
import { diffTraces, type TraceDiff } from "../../trace/diff.js";
import type { Trace } from "../../trace/read.js";
import { tabulate } from "../format.js";
import { eventLine, outcomeLine, show } from "./text.js";

/** What each run did, side by side. */
export function diffTable(diff: TraceDiff, names: Names): string {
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
  return tabulate(sections);
}

export async function diff(a: Trace, b: Trace, { json }: { json?: boolean }): Promise<void> {
  const found = await diffTraces([a, b]);
  const names = ["A", "B"] as const;
  show(found, json, () => `${headline(found, names)}\n\n${diffTable(found, names)}`);
  if (!found.isSame) process.exitCode = 1;
}
