import { grouped } from "../../base/counts.js";
import type { PageContent } from "../../io/page/content.js";
import { h } from "../ui/dom.js";
import { inspector, notice } from "../ui/parts.js";
import type { Panel } from "../ui/tabs.js";
import { cutSection, firstPlane } from "./cut-controls.js";
import { extremesSection } from "./extremes.js";
import { displaySection, fieldSection } from "./field-controls.js";
import { isAdapted } from "./meshes.js";
import { noScene } from "./no-scene.js";
import { pictureOf } from "./picture.js";
import { player } from "./player.js";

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
  const picture = pictureOf("The solution", scene, { frame: frames.length - 1 });
  const { stage, solution, settings } = picture;
  const hasFields = scene.fields.length > 0;
  const oscillation = h("div.slot");
  const controls = inspector(
    fieldSection(scene, solution, settings, oscillation),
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
        picture.element,
        oscillation,
        frames.length > 1 && player(scene, frames, (frame) => settings.change({ frame })),
      ),
      controls,
    ],
  };
}
