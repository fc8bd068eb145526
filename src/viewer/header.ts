import { counted } from "../base/counts.js";
import type { RunFacts } from "../io/page/content.js";
import { iconButton } from "./ui/controls.js";
import { h, onKey } from "./ui/dom.js";
import { toggleTheme } from "./ui/theme.js";

const STATUS_WORDS = {
  finished: "Finished",
  missed: "Missed an expectation",
  failed: "Failed",
  "cut off": "Cut off",
} as const;

const SHORTCUTS: Record<string, [keys: string, meaning: string][]> = {
  Anywhere: [
    ["1 … 8", "Open a panel"],
    ["T", "Light or dark"],
    ["?", "This list"],
  ],
  Mesh: [
    ["← → ↑ ↓", "Turn, or move a flat mesh"],
    ["+ −", "Zoom"],
    ["0", "Fit"],
    ["Shift ← → ↑ ↓", "Read off values"],
    ["X Y Z", "Cut a solid, or close it"],
    [", .", "Move the cut"],
  ],
  "Traffic and charts": [
    ["← → ↑ ↓", "Read a cell or a point"],
    ["Enter", "Open a pair's messages"],
  ],
  Timeline: [
    ["W S", "Zoom in and out"],
    ["A D", "Move"],
    ["0", "Show the whole run"],
    ["← →", "Previous and next message"],
    ["C", "Go to the cause"],
    ["F", "Next fault or recovery"],
    ["Esc", "Drop the selection"],
  ],
};

function shortcutDialog(): HTMLDialogElement {
  const keysOf = (keys: string): (Node | string)[] =>
    keys.split(" ").map((key) => (key === "…" ? key : h("kbd", key)));
  const dialog = h(
    "dialog.shortcuts",
    { "aria-label": "Keyboard shortcuts" },
    ...Object.entries(SHORTCUTS).map(([title, rows]) =>
      h(
        "section.section",
        h("h3", title),
        h("dl.facts", ...rows.flatMap(([keys, text]) => [h("dt", text), h("dd", ...keysOf(keys))])),
      ),
    ),
  );
  dialog.addEventListener("click", () => dialog.close());
  return dialog;
}

export function header(run: RunFacts): HTMLElement {
  const dialog = shortcutDialog();
  const showShortcuts = (): void => dialog.showModal();
  onKey(document.body, { t: toggleTheme, "?": showShortcuts });
  const threads = ` on ${counted(run.threads, "thread")}`;
  const place = { threads, nats: `${threads} of workers` }[run.runtime] ?? `, ${run.runtime}`;
  return h(
    "header.top",
    h("span.brand", "halofem"),
    h("span.slash", "/"),
    h("h1", run.name),
    run.label && h("span.muted", { title: "The run of the sweep that the panels show" }, run.label),
    h("span.status", { "data-status": run.status }, STATUS_WORDS[run.status]),
    h("span.grow"),
    h("span.muted.layout", `${counted(run.partitions, "partition")}${place}`),
    iconButton("keyboard", "Keyboard shortcuts", showShortcuts),
    iconButton("theme", "Light or dark", toggleTheme),
    dialog,
  );
}
