import { grouped } from "../../base/counts.js";
import { filterMenus } from "../timeline/filters.js";
import { ANY, type TimelineView } from "../timeline/view.js";
import { select } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { formatBytes } from "../ui/format.js";
import { emptyState, facts, inspector, meter, notice, section } from "../ui/parts.js";
import type { Panel } from "../ui/tabs.js";
import { Matrix, type Pair, type Total } from "./matrix.js";

const MEASURES = ["messages", "bytes"] as const;

function sum(totals: readonly Total[]): Total {
  const of = (measure: keyof Total): number => totals.reduce((all, each) => all + each[measure], 0);
  return { messages: of("messages"), bytes: of("bytes") };
}

/** The matrix follows the filter's type and phase. A click on it leads to that pair's messages. */
export function trafficPanel(view: TimelineView, openTimeline: () => void): Panel {
  const { log } = view;
  const { traffic, lanes } = log.timeline;
  if (traffic.from.length === 0)
    return {
      body: [emptyState("chart", "No traffic", "The run ended before a message was sent.")],
    };
  const matrix = new Matrix(lanes, (from, to) => {
    view.showPair(from, to);
    openTimeline();
  });
  const side = inspector();
  let measure: keyof Total = "messages";

  const show = (): void => {
    const byType = new Map<number, Pair[]>();
    traffic.type.forEach((type, row) => {
      if (![ANY, type].includes(view.filter.type)) return;
      if (![ANY, traffic.phase[row]].includes(view.filter.phase)) return;
      const [from, to] = [traffic.from[row], traffic.to[row]];
      if (!byType.has(type)) byType.set(type, []);
      byType
        .get(type)
        ?.push({ from, to, messages: traffic.messages[row], bytes: traffic.bytes[row] });
    });
    matrix.show([...byType.values()].flat(), measure);
    const types = [...byType]
      .map(([type, pairs]) => ({ type, ...sum(pairs) }))
      .sort((a, b) => b[measure] - a[measure]);
    const format = measure === "bytes" ? formatBytes : grouped;
    const rows = types.map(({ type, [measure]: value }) => {
      const row = h(
        "button.row",
        h("span.type", log.text(type)),
        meter(value / types[0][measure], "var(--heat)"),
        h("span.muted.count", format(value)),
      );
      row.addEventListener("click", () =>
        view.setFilter({ type: view.filter.type === type ? ANY : type }),
      );
      return row;
    });
    const { messages, bytes } = sum(types);
    fill(
      side,
      section(
        "Total",
        facts([
          ["Messages", grouped(messages)],
          ["Bytes", grouped(bytes)],
        ]),
      ),
      rows.length > 0 && section("By type", ...rows),
    );
  };
  view.on(["filter"], show);
  show();
  const measures = select(
    "Measure",
    [
      [0, "Messages"],
      [1, "Bytes"],
    ],
    (index) => {
      measure = MEASURES[index];
      show();
    },
  );
  return {
    tools: [
      matrix.block > 1 && notice(`Aggregated: ${matrix.block} partitions to a row`),
      ...filterMenus(view, ["type", "phase"]),
      measures,
    ],
    body: [h("div.stage.plain", matrix.canvas), side],
  };
}
