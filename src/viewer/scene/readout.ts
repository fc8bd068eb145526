import type { Scene } from "../../io/page/content.js";
import { clamp, h, onKey } from "../ui/dom.js";
import { formatTo } from "../ui/format.js";
import { addTooltip } from "../ui/tooltip.js";
import { formatPlace } from "./extremes.js";
import { titleOf } from "./field-values.js";
import type { Settings } from "./settings.js";
import type { Display, Solution } from "./solution.js";
import type { Stage } from "./stage.js";

const KEY_PIXELS = 10;

/** Tells the value under the pointer, or under a sight that the keys move. It follows the picture. */
export function addReadout(
  scene: Scene,
  solution: Solution,
  stage: Stage,
  settings: Settings,
): void {
  const { canvas } = stage;
  // The settings may be a frame ahead of the picture.
  let drawn: Display | undefined;
  settings.watch((display) => (drawn = display));
  const tooltip = addTooltip(canvas, (x, y) => {
    const probe = drawn && solution.probe(drawn, x, y);
    if (!drawn || !probe) return undefined;
    const { noise } = solution.fields.scale(drawn, drawn.frame);
    const step = Math.max(solution.fields.resolution(drawn, drawn.frame), 2 * noise);
    return [
      scene.fields.length > 0 &&
        h("strong", `${titleOf(scene, drawn)} = ${formatTo(probe.value, step)}`),
      h(
        "span.muted",
        `${formatPlace(scene, solution, probe.place)} in partition ${probe.partition}`,
      ),
    ];
  });
  stage.onRender(tooltip.refresh);

  const sight = h("div.sight", { hidden: "" });
  stage.overlay(sight);
  let [x, y] = [0, 0];
  const move = (right: number, down: number) => (): void => {
    const { clientWidth: width, clientHeight: height } = canvas;
    x = sight.hidden ? width / 2 : clamp(x + KEY_PIXELS * right, 0, width);
    y = sight.hidden ? height / 2 : clamp(y + KEY_PIXELS * down, 0, height);
    sight.hidden = false;
    Object.assign(sight.style, { left: `${x}px`, top: `${y}px` });
    tooltip.pointAt(x, y);
  };
  const hide = (): void => void (sight.hidden = true);
  onKey(canvas, {
    ...{ "Shift+ArrowLeft": move(-1, 0), "Shift+ArrowRight": move(1, 0) },
    ...{ "Shift+ArrowUp": move(0, -1), "Shift+ArrowDown": move(0, 1), Escape: hide },
  });
  canvas.addEventListener("blur", hide);
}
