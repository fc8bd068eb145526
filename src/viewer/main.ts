import type { PageContent } from "../io/page/content.js";
import { unpack } from "../io/page/packing.js";
import { solversPanel } from "./charts/solvers.js";
import { studyPanel } from "./charts/study.js";
import { trafficPanel } from "./charts/traffic.js";
import { valuesPanel } from "./charts/values.js";
import { header } from "./header.js";
import { modesPanel } from "./scene/modes-panel.js";
import { partitionsPanel } from "./scene/partitions-panel.js";
import { solutionPanel } from "./scene/solution-panel.js";
import { sidebar } from "./sidebar.js";
import { Log } from "./timeline/log.js";
import { timelinePanel } from "./timeline/panel.js";
import { TimelineView } from "./timeline/view.js";
import { h } from "./ui/dom.js";
import { icon } from "./ui/icons.js";
import { emptyState } from "./ui/parts.js";
import { split } from "./ui/split.js";
import { Tabs } from "./ui/tabs.js";
import { followSystemTheme } from "./ui/theme.js";

const MODES_TAB = 2;
const STUDY_TAB = 4;

async function readContent(): Promise<PageContent> {
  const text = atob(document.getElementById("content")?.textContent ?? "");
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return unpack(new Uint8Array(await new Response(stream).arrayBuffer())) as PageContent;
}

function show(content: PageContent): void {
  const { run, results } = content;
  const hasStudy = results.studies.length > 0;
  const { modes = [] } = results;
  const view = new TimelineView(new Log(content.timeline));
  const above = new Tabs("Mesh", [
    { name: "Solution", key: "1", build: () => solutionPanel(content) },
    { name: "Partitions", key: "2", build: () => partitionsPanel(content) },
    ...(modes.length > 0 ? [{ name: "Modes", key: "8", build: () => modesPanel(modes) }] : []),
  ]);
  const below: Tabs = new Tabs("Run", [
    { name: "Timeline", key: "3", build: () => timelinePanel(view) },
    { name: "Traffic", key: "4", build: () => trafficPanel(view, () => below.enter(0)) },
    { name: "Solvers", key: "5", build: () => solversPanel(content) },
    { name: "Values", key: "6", build: () => valuesPanel(content) },
    ...(hasStudy ? [{ name: "Study", key: "7", build: () => studyPanel(results.studies) }] : []),
  ]);
  const showMark = (mark: number): void => {
    below.open(0);
    view.showMark(mark);
  };
  const panels = split(
    above.element,
    below.element,
    results.scene ? (hasStudy ? 0.48 : 0.54) : 0.3,
  );
  if (run.error)
    panels.prepend(h("div.failure", { role: "alert" }, icon("alert"), h("pre", run.error)));
  document.title = `${run.name} · halofem`;
  document.body.append(header(run), sidebar(content, view.log, showMark), panels);
  above.open(modes.length > 0 ? MODES_TAB : 0);
  below.open(hasStudy ? STUDY_TAB : 0);
}

followSystemTheme();
// The content follows this script, so that a file that ends within it can still say so.
document.addEventListener("DOMContentLoaded", () => {
  readContent()
    .finally(() => document.getElementById("waiting")?.remove())
    .then(show, () => {
      const advice = "The file has been cut short or damaged, or the browser is too old.";
      document.body.append(
        h("div.fatal", emptyState("alert", "The report cannot be read", advice)),
      );
    });
});
