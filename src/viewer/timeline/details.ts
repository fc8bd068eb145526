import { grouped } from "../../base/counts.js";
import { type Child, fill, h } from "../ui/dom.js";
import { formatTime } from "../ui/format.js";
import { emptyState, facts, inspector, section } from "../ui/parts.js";
import { laneName, routeOf } from "./log.js";
import { MOST_CAUSES, type TimelineView } from "./view.js";

const MOST_EFFECTS = 12;
const PRECISION_MS = 0.001;

function messageButton(view: TimelineView, row: number): HTMLElement {
  const { log } = view;
  const { type, from, to, content } = log.timeline.messages;
  const button = h(
    "button.row.link",
    { title: log.text(content[row]) },
    h("span.grow", log.text(type[row])),
    h("span.muted", routeOf(from[row], to[row])),
    h("code.muted", log.idOf(row)),
  );
  button.addEventListener("click", () => view.reveal(row));
  return button;
}

function messageDetails(view: TimelineView, row: number): Child[] {
  const { log } = view;
  const { messages: m, marks } = log.timeline;
  const faults = [...marks.message.keys()].filter((mark) => marks.message[mark] === row);
  const causes = log.causesOf(row, MOST_CAUSES);
  const hasMore = causes.length === MOST_CAUSES && m.cause[causes[MOST_CAUSES - 1]] >= 0;
  const effects = log.effectsOf(row);
  return [
    h(
      "section.section",
      { "aria-label": "Message" },
      h("h2", log.text(m.type[row]), h("code.muted", log.idOf(row))),
      h("p.route", `${laneName(m.from[row])} → ${laneName(m.to[row])}`),
      h("pre.callout", log.text(m.content[row])),
      facts([
        ["Sent", formatTime(m.sent[row], PRECISION_MS)],
        [
          "Delivered",
          Number.isNaN(m.flight[row])
            ? h("span.bad", "never")
            : `after ${formatTime(m.flight[row])}`,
        ],
        ["Attempts", m.attempts[row] > 1 && String(m.attempts[row])],
        ["Hit by", faults.map((mark) => log.text(marks.kind[mark])).join(", ")],
        ["Phase", `${log.text(m.phase[row])}, command ${m.operation[row]}`],
        ["Lamport clock", grouped(m.clock[row])],
      ]),
    ),
    section(
      "Causes",
      h("div.chain", ...causes.map((cause) => messageButton(view, cause))),
      causes.length === 0 && h("p.muted", "None that the trace holds."),
      hasMore && h("p.muted", "Choose the last to go further back."),
    ),
    effects.length > 0 &&
      section(
        "Effects",
        ...effects.slice(0, MOST_EFFECTS).map((effect) => messageButton(view, effect)),
        effects.length > MOST_EFFECTS && h("p.muted", `and ${effects.length - MOST_EFFECTS} more`),
      ),
  ];
}

function markDetails({ log }: TimelineView, mark: number): Child {
  const { title, detail, isRecovery } = log.describeMark(mark);
  const { marks, keptUntil } = log.timeline;
  const time = formatTime(marks.time[mark], PRECISION_MS);
  const hitsFrame = !log.isHostMark(mark) && marks.message[mark] < 0 && keptUntil === undefined;
  return h(
    "section.section",
    { "aria-label": "Mark" },
    h(`h2.${isRecovery ? "recovery" : "bad"}`, title, h("span.muted", time)),
    h("p.route", detail),
    isRecovery && h("p.muted", "New partitions repeat the logged commands from the last snapshot."),
    hitsFrame && h("p.muted", "It hit a probe or status frame, which asks after lost messages."),
  );
}

/** The selected message with its causes, or the selected fault. */
export function details(view: TimelineView): HTMLElement {
  const element = inspector();
  const show = (): void => {
    const { selected, mark } = view;
    const hint = "Click an arrow for its content and its causes. Scroll to zoom, and drag to move.";
    fill(
      element,
      mark !== undefined && markDetails(view, mark),
      ...(selected === undefined ? [] : messageDetails(view, selected)),
      (selected ?? mark) === undefined && emptyState("pointer", "No message selected", hint),
    );
    element.scrollTop = 0;
  };
  view.on(["selection"], show);
  show();
  return element;
}
