import { counted, grouped } from "../../base/counts.js";
import { type Child, h } from "../ui/dom.js";
import { formatTime } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { section } from "../ui/parts.js";
import type { Log } from "./log.js";

const MOST_ROWS = 16;

/** Lost hosts and recoveries have a row each. Other faults share one by kind, and clicks step through them. */
export function markList(log: Log, showMark: (mark: number) => void): Child {
  const { marks, counts } = log.timeline;
  const groups = new Map<string, number[]>();
  marks.kind.forEach((kind, mark) => {
    const key = log.isHostMark(mark) ? `mark ${mark}` : `kind ${kind}`;
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)?.push(mark);
  });
  const listed = [...groups.values()].slice(0, MOST_ROWS);
  const rows = listed.map((group) => {
    const { title, detail, isRecovery } = log.describeMark(group[0]);
    const row = h(
      `button.row.mark.${isRecovery ? "recovery" : "fault"}`,
      icon(isRecovery ? "restart" : "bolt"),
      h("span.grow", title, h("small", group.length > 1 ? counted(group.length, "time") : detail)),
      h("span.muted", formatTime(marks.time[group[0]])),
    );
    let clicks = 0;
    row.addEventListener("click", () => showMark(group[clicks++ % group.length]));
    return row;
  });
  const rest = counts.faults + counts.recoveries - listed.flat().length;
  const more = rest > 0 && h("p.muted", `and ${grouped(rest)} more`);
  return rows.length > 0 && section("Faults and recoveries", ...rows, more);
}
