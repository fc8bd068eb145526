import { counted } from "../../base/counts.js";
import { iconButton } from "../ui/controls.js";
import { type Child, fill, h, styled } from "../ui/dom.js";
import { formatTime } from "../ui/format.js";
import { emptyState, notice } from "../ui/parts.js";
import { onTap, Surface } from "../ui/surface.js";
import type { Panel } from "../ui/tabs.js";
import { addTooltip } from "../ui/tooltip.js";
import { details } from "./details.js";
import { filterMenus } from "./filters.js";
import { addGestures, ZOOM_STEP } from "./gestures.js";
import { type Hit, hitAt } from "./hit.js";
import { GUTTER, LANE, Layout, RULER } from "./layout.js";
import { firstWhere, type Log, routeOf } from "./log.js";
import { overview } from "./overview.js";
import { paintGrid, paintNames, paintStates } from "./paint-lanes.js";
import { arrowsIn, paintMarks, paintMessages, paintSelection } from "./paint-messages.js";
import type { TimelineView } from "./view.js";

function describe(log: Log, { kind, row }: Hit): [title: string, detail: string] {
  const { messages, states } = log.timeline;
  if (kind === "mark") return [log.describeMark(row).title, log.describeMark(row).detail];
  if (kind === "message") {
    const route = routeOf(messages.from[row], messages.to[row]);
    return [`${log.text(messages.type[row])} ${route}`, log.text(messages.content[row])];
  }
  const [state, command] = [log.text(states.state[row]), log.text(states.command[row])];
  const time = formatTime(log.endOfState(row) - states.start[row]);
  return command ? [command, `${state}, ${time}`] : [state, time];
}

function statusOf(view: TimelineView, arrows: readonly number[] | undefined): Child[] {
  const { messages, keptUntil, counts } = view.log.timeline;
  const { rows, start, span } = view;
  const count =
    arrows?.length ??
    view.visible[1] - firstWhere(rows.length, (i) => messages.sent[rows[i]] >= start);
  const kept = `Only the first ${counted(messages.sent.length, "message")} of ${counted(counts.messages, "message")} are drawn`;
  return [
    h("span", `${counted(count, "message")} in ${formatTime(span)}`),
    !arrows && notice("Aggregated: zoom in or filter for arrows"),
    keptUntil !== undefined && notice(kept),
  ];
}

function finder(view: TimelineView): HTMLElement {
  const input = h("input", { type: "search", placeholder: "Find id", "aria-label": "Message id" });
  input.addEventListener("input", () => input.removeAttribute("aria-invalid"));
  input.addEventListener("keydown", ({ key }) => {
    if (key !== "Enter") return;
    const row = view.log.find(input.value.trim());
    if (row < 0) input.setAttribute("aria-invalid", "true");
    else view.reveal(row);
  });
  return input;
}

function legend({ timeline: { waits, counts } }: Log): Child[] {
  const key = (name: string, text: string): Child => h("span.key", h(`span.swatch.${name}`), text);
  return [
    waits.start.length > 0 && key("waiting", "Pale: waiting"),
    counts.faults > 0 && key("fault", "Fault"),
    counts.recoveries > 0 && key("recovery", "Recovery"),
  ];
}

export function timelinePanel(view: TimelineView): Panel {
  const { log } = view;
  if (log.timeline.messages.sent.length === 0)
    return { body: [emptyState("chart", "No messages", "The run ended before any was sent.")] };
  const [scroller, status] = [h("div.lanes"), h("span.timeline-status")];
  const layout = (): Layout =>
    new Layout(view, canvas.clientWidth, canvas.clientHeight, scroller.scrollTop);
  const { canvas, repaint } = new Surface("The timeline", (pen, width, height) => {
    const [places, arrows] = [layout(), arrowsIn(view)];
    const clipFrom = (left: number): void => {
      pen.beginPath();
      pen.rect(left, RULER, width, height);
      pen.clip();
    };
    paintGrid(pen, places);
    clipFrom(0);
    paintNames(pen, places);
    clipFrom(GUTTER);
    paintMessages(pen, places, arrows);
    for (const lane of places.lanes) paintStates(pen, places, lane);
    paintSelection(pen, places);
    paintMarks(pen, places);
    fill(status, ...statusOf(view, arrows));
  });
  canvas.tabIndex = 0;
  // The canvas stays in place over a sheet as high as all lanes, and paints those in sight.
  const height = RULER + LANE.least * log.timeline.lanes;
  scroller.append(styled(h("div.sheet", canvas), { minHeight: `${height}px` }));
  scroller.addEventListener("scroll", repaint);
  view.on(["window", "selection", "filter"], repaint);

  addGestures(canvas, scroller, view);
  addTooltip(canvas, (x, y) => {
    const hit = hitAt(layout(), x, y);
    canvas.style.cursor = hit && hit.kind !== "state" ? "pointer" : "";
    const [title, detail] = hit ? describe(log, hit) : [];
    return hit && [h("strong", title), h("span.muted", detail)];
  });
  onTap(canvas, (x, y) => {
    const hit = hitAt(layout(), x, y);
    if (hit?.kind === "mark") view.showMark(hit.row);
    else view.select(hit?.kind === "message" ? hit.row : undefined);
  });
  canvas.addEventListener("dblclick", ({ offsetX, offsetY }) => {
    const hit = hitAt(layout(), offsetX, offsetY);
    if (hit?.kind !== "state") return;
    const [start, end] = [log.timeline.states.start[hit.row], log.endOfState(hit.row)];
    view.setWindow(start - 0.05 * (end - start), 1.1 * (end - start));
  });

  return {
    tools: [
      ...filterMenus(view, ["type", "phase", "from", "to"]),
      finder(view),
      h(
        "span.buttons",
        iconButton("plus", "Zoom in on the timeline", () => view.zoom(ZOOM_STEP)),
        iconButton("minus", "Zoom out of the timeline", () => view.zoom(1 / ZOOM_STEP)),
        iconButton("fit", "Show the whole run", () => view.setWindow()),
      ),
    ],
    body: [
      h("div.column", overview(view), scroller, h("div.footer", status, ...legend(log))),
      details(view),
    ],
  };
}
