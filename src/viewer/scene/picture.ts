import type { Scene } from "../../io/page/content.js";
import { h } from "../ui/dom.js";
import { onRestyle } from "../ui/theme.js";
import { drawColourBar } from "./colour-bar.js";
import { COLOUR_MAPS } from "./colour-maps.js";
import { formatFactor } from "./field-controls.js";
import { titleOf } from "./field-values.js";
import { addReadout } from "./readout.js";
import { Settings } from "./settings.js";
import { type Display, Solution } from "./solution.js";
import { Stage } from "./stage.js";

export interface Picture {
  readonly element: HTMLElement;
  readonly stage: Stage;
  readonly solution: Solution;
  readonly settings: Settings;
}

const FIRST_DISPLAY: Display = {
  ...{ field: 0, component: 0, frame: 0, colourMap: 0, spansFrames: true },
  ...{ hasEdges: true, hasMarkers: true, hasBorders: false, hasContours: false, hasArrows: false },
  ...{ factor: 0, raise: 0, explosion: 0 },
};

/** A scene's fields on a stage, with their colour bar. It follows its settings. */
export function pictureOf(label: string, scene: Scene, first: Partial<Display>): Picture {
  const stage = new Stage(label, scene);
  const solution = new Solution(scene, stage);
  const settings = new Settings({ ...FIRST_DISPLAY, ...first });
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
  const element = h("div.picture", stage.element, hasFields && colourBar);
  return { element, stage, solution, settings };
}
