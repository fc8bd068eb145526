import { grouped } from "../../base/counts.js";
import type { PageContent } from "../../io/page/content.js";
import { h } from "../ui/dom.js";
import { inspector, notice } from "../ui/parts.js";
import type { Panel } from "../ui/tabs.js";
import { onRestyle } from "../ui/theme.js";
import { drawColourBar } from "./colour-bar.js";
import { COLOUR_MAPS } from "./colour-maps.js";
import { cutSection, firstPlane } from "./cut-controls.js";
import { extremesSection } from "./extremes.js";
import { displaySection, fieldSection, formatFactor } from "./field-controls.js";
import { titleOf } from "./field-values.js";
import { isAdapted } from "./meshes.js";
import { noScene } from "./no-scene.js";
import { player } from "./player.js";
import { addReadout } from "./readout.js";
import { Settings } from "./settings.js";
import { Solution } from "./solution.js";
import { Stage } from "./stage.js";

function sourceOf({ isRerun, run }: PageContent): string | false {
  const isUnfinished = run.status === "failed" || run.status === "cut off";
  return (
    isRerun && `From a second run, ${isUnfinished ? "as far as this one got" : "without faults"}`
  );
}

export function solutionPanel(content: PageContent): Panel {
  const { scene } = content.results;
  if (!scene) return noScene(content);
  const { frames, moments } = scene;
  const stage = new Stage("The solution", scene);
  const solution = new Solution(scene, stage);
  const settings = new Settings({
    ...{ field: 0, component: 0, frame: frames.length - 1, colourMap: 0, spansFrames: true },
    ...{
      hasEdges: true,
      hasMarkers: true,
      hasBorders: false,
      hasContours: false,
      hasArrows: false,
    },
    ...{ factor: 0, raise: 0, explosion: 0 },
  });
  const hasFields = scene.fields.length > 0;
  const colourBar = h("div.colour-bar", { role: "group", "aria-label": "Colour bar" });
  const caption = h("p.caption");
  stage.overlay(caption);

  let side: number | undefined;
  settings.watch((display) => {
    const { factor, plane, frame } = display;
    solution.show(display);
    side = plane && solution.sideOf(plane);
    caption.textContent = factor > 0 ? `Displaced ${formatFactor(factor)}` : "";
    if (!hasFields) return;
    const [{ stops }, present] = [
      COLOUR_MAPS[display.colourMap],
      solution.fields.scale(display, frame),
    ];
    drawColourBar(colourBar, titleOf(scene, display), stops, solution.scale, present);
  });
  stage.onRender(() => {
    const { plane } = settings.display;
    if (plane && solution.sideOf(plane) !== side) settings.change();
  });
  onRestyle(() => settings.change());
  addReadout(scene, solution, stage, settings);

  const controls = inspector(
    fieldSection(scene, solution, settings),
    hasFields && extremesSection(scene, solution, stage, settings),
    (hasFields || isAdapted(scene)) &&
      solution.canBeCut &&
      cutSection(scene, solution, stage, settings),
    displaySection(scene, settings),
  );
  if (solution.canBeCut) settings.change({ plane: firstPlane(solution, stage, settings.display) });
  const source = sourceOf(content);
  return {
    tools: [
      source && h("span.muted", source),
      moments > frames.length && notice(`${frames.length} of ${grouped(moments)} frames`),
      stage.notice,
    ],
    body: [
      h(
        "div.column",
        h("div.picture", stage.element, hasFields && colourBar),
        frames.length > 1 && player(scene, frames, (frame) => settings.change({ frame })),
      ),
      controls,
    ],
  };
}
