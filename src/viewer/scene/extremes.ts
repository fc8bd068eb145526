import type { Scene, Spot } from "../../io/page/content.js";
import { type Child, fill, h } from "../ui/dom.js";
import { formatNumbers } from "../ui/format.js";
import { section } from "../ui/parts.js";
import { formatCoordinate } from "./cut-controls.js";
import { Markers } from "./markers.js";
import type { Settings } from "./settings.js";
import type { Display, Solution } from "./solution.js";
import type { Stage } from "./stage.js";

/** The search for an extreme is good for this many. */
const DIGITS = 6;

export const formatPlace = (scene: Scene, solution: Solution, place: readonly number[]): string =>
  `(${place.map((x, axis) => formatCoordinate(scene, solution, x, axis)).join(", ")})`;

/** Lists the present frame's extremes, and marks them on the stage. In a solid, a click cuts through one. */
export function extremesSection(
  scene: Scene,
  solution: Solution,
  stage: Stage,
  settings: Settings,
): Child {
  const [list, markers] = [h("div"), new Markers(stage)];
  stage.overlay(markers.element);
  const rowOf = (name: string, value: string, spot: Spot): Child => {
    const parts = [
      h("span.muted", name),
      h("strong", value),
      h("span.muted.grow", formatPlace(scene, solution, spot.place)),
    ];
    if (!solution.canBeCut) return h("div.row.extreme", ...parts);
    const button = h("button.row.extreme", { title: "Cut through this point" }, ...parts);
    button.addEventListener("click", () => {
      const axis = settings.display.plane?.axis ?? 1;
      settings.change({ plane: { axis, level: solution.placeOf(spot).getComponent(axis) } });
    });
    return button;
  };

  const show = (display: Display): void => {
    const { frame, field, component, phase } = display;
    const [scale, ends] = [
      solution.fields.scale({ field, component }, frame),
      solution.fields.ends(display, frame),
    ];
    const notFinite = scene.frames[frame].extremes[field]?.notFinite;
    const spots: [name: string, spot: Spot, value: number][] = [];
    if (ends && !scale.isConstant)
      spots.push(["max", ends.most, ends.most.value], ["min", ends.least, ends.least.value]);
    if (notFinite) spots.push(["not finite", notFinite, NaN]);
    const textOf = (value: number, digits?: number): string =>
      Number.isNaN(value) ? "" : scale.format(value, digits);

    const spread = scale.most - scale.least;
    const within = spread > 0 ? `, to within ${formatNumbers(spread, 1)}` : "";
    fill(
      list,
      scale.isConstant && spread >= 0 && h("p.muted", `Constant at ${textOf(scale.most)}${within}`),
      ...spots.map(([name, spot, value]) => rowOf(name, textOf(value, DIGITS), spot)),
    );
    const shown = (display.hasMarkers && phase === undefined ? spots : []).map(
      ([name, spot, value]) => ({
        ...solution.markerAt(spot, value, display),
        text: `${name} ${textOf(value)}`.trim(),
      }),
    );
    markers.show(shown, solution.figures);
  };
  settings.watch(show);
  return section("Extremes", list);
}
