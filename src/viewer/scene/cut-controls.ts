import { Vector3 } from "three";
import type { Scene, SceneMesh } from "../../io/page/content.js";
import { Choice, follow, slider } from "../ui/controls.js";
import { clamp, h, onKey } from "../ui/dom.js";
import { formatTo } from "../ui/format.js";
import { section } from "../ui/parts.js";
import type { Plane } from "./cut.js";
import { meshAt } from "./meshes.js";
import type { Settings } from "./settings.js";
import type { Display, Solution } from "./solution.js";
import type { Stage } from "./stage.js";

const AXES = ["x", "y", "z"];
const STEPS = 100;
/** Of the mesh's extent along an axis. */
const PLACE_RESOLUTION = 1e-4;
const BURIED_DEPTH = 0.02;
/** Rays that run exactly along edges could slip between the faces. */
const ASKEW = new Vector3(1e-4, 2e-4, 3e-4);

const extentOf = ({ bounds }: Solution, axis: number): number =>
  bounds.getSize(new Vector3()).getComponent(axis);

/** One of the mesh's coordinates, to the digits that the pointer can mean. */
export const formatCoordinate = (
  { unit }: Scene,
  solution: Solution,
  x: number,
  axis: number,
): string => formatTo(x, PLACE_RESOLUTION * unit * (extentOf(solution, axis) || 1));

/** A solid opens cut through an extreme that its surface does not show, across its thinnest side. */
export function firstPlane(solution: Solution, stage: Stage, display: Display): Plane | undefined {
  const ends = solution.fields.ends(display, display.frame);
  if (!ends || solution.fields.scale(display, display.frame).isConstant) return undefined;
  const figures = solution.surfaces.map(({ figure }) => figure);
  const isBuried = (place: Vector3): boolean =>
    AXES.every((_, axis) =>
      [-1, 1].every((sign) => {
        const direction = ASKEW.clone().setComponent(axis, sign).normalize();
        return stage.meets(figures, place, direction, BURIED_DEPTH * extentOf(solution, axis));
      }),
    );
  const buried = [ends.most, ends.least]
    .sort((a, b) => Math.abs(b.value) - Math.abs(a.value))
    .map((end) => solution.placeOf(end))
    .find(isBuried);
  // Of equal sides, y faces the camera best.
  const axis = [1, 0, 2].reduce((a, b) =>
    extentOf(solution, b) < 0.99 * extentOf(solution, a) ? b : a,
  );
  return buried && { axis, level: buried.getComponent(axis) };
}

function lossOf({ interior }: SceneMesh): string {
  if (!interior || interior.isExact) return "";
  return interior.isAggregated
    ? "Too many cells for a page: the cut interpolates between fewer vertices."
    : `Too many cells for a page: the cut interpolates with degree ${interior.degree}, and may smooth jumps.`;
}

/** Chooses the plane's axis and moves it, also by keys on the canvas. */
export function cutSection(
  scene: Scene,
  solution: Solution,
  stage: Stage,
  settings: Settings,
): HTMLElement {
  const { centre, unit } = scene;
  const { min, max } = solution.bounds;
  const put = (axis: number, level: number): void =>
    settings.change({
      plane: { axis, level: clamp(level, min.getComponent(axis), max.getComponent(axis)) },
    });
  const stepOf = ({ axis, level }: Plane): number =>
    Math.round((STEPS * (level - min.getComponent(axis))) / extentOf(solution, axis));
  const putAtStep = (axis: number, step: number): void =>
    put(axis, min.getComponent(axis) + (step * extentOf(solution, axis)) / STEPS);
  const withPlane = (act: (plane: Plane) => void): void =>
    settings.display.plane && act(settings.display.plane);
  const turnTo = (axis: number): void =>
    axis < 0 ? settings.change({ plane: undefined }) : putAtStep(axis, STEPS / 2);

  const buttons = ["Off", ...AXES].map((name) => h("button.tab", name));
  const choice = new Choice("Cutting plane", buttons, (index) => turnTo(index - 1), "radio");
  const position = slider("Position of the plane", { value: 0, most: STEPS }, (step) =>
    withPlane(({ axis }) => putAtStep(axis, step)),
  );
  const [name, exact] = [
    h("span"),
    h("input", { type: "text", "aria-label": "Coordinate of the plane" }),
  ];
  exact.addEventListener("change", () => {
    const x = parseFloat(exact.value.replaceAll("−", "-"));
    exact.value = exact.defaultValue;
    if (Number.isFinite(x)) withPlane(({ axis }) => put(axis, (x - centre[axis]) / unit));
  });
  const loss = h("p.muted");
  const details = h("div", h("div.setting.level", name, exact, position), loss);
  settings.watch(({ plane, frame }) => {
    loss.textContent = lossOf(meshAt(scene, frame));
    loss.hidden = loss.textContent === "";
    choice.mark((plane?.axis ?? -1) + 1);
    details.hidden = !plane;
    if (!plane) return;
    const { axis, level } = plane;
    name.textContent = `${AXES[axis]} =`;
    const text = formatCoordinate(scene, solution, centre[axis] + unit * level, axis);
    // A series that plays must not overwrite what is being typed.
    if (text !== exact.defaultValue) exact.value = exact.defaultValue = text;
    position.setAttribute("aria-valuetext", text);
    follow(position, stepOf(plane));
  });

  const toggle = (axis: number) => (): void =>
    turnTo(settings.display.plane?.axis === axis ? -1 : axis);
  const move = (by: number) => (): void =>
    withPlane((plane) => putAtStep(plane.axis, stepOf(plane) + by));
  onKey(stage.canvas, { x: toggle(0), y: toggle(1), z: toggle(2), ",": move(-1), ".": move(1) });
  return section("Cut", h("div.setting", h("span", "Plane"), choice.element), details);
}
