import type { Scene, SceneField } from "../../io/page/content.js";
import { Choice, labelled, select, shareSlider, slider, toggle } from "../ui/controls.js";
import { type Child, fill, h } from "../ui/dom.js";
import { formatNumbers } from "../ui/format.js";
import { section } from "../ui/parts.js";
import { COLOUR_MAPS } from "./colour-maps.js";
import { factorsFor, isDisplacement } from "./displacement.js";
import { componentNames, MAGNITUDE } from "./field-values.js";
import { oscillator } from "./oscillation.js";
import type { Settings } from "./settings.js";
import type { Display, Solution } from "./solution.js";

export const formatFactor = (factor: number): string => `× ${formatNumbers(factor)}`;

function displaceSlider(factors: readonly number[], first: number, settings: Settings): Child {
  const text = h("span.factor");
  const set = (index: number): void => {
    text.textContent = index === 0 ? "" : formatFactor(factors[index]);
    input.setAttribute("aria-valuetext", formatFactor(factors[index]));
    settings.change({ factor: factors[index] });
  };
  const input = slider("Displace", { value: first, most: factors.length - 1 }, set);
  set(first);
  return h("label.setting", h("span", "Displace ", text), input);
}

/** Shows a field's magnitude, or its only component. */
export function componentPicker(field: SceneField, settings: Settings): Child {
  const components = componentNames(field).map((name, i) => [i, name] as const);
  settings.change({ component: components.length > 1 ? MAGNITUDE : 0 });
  const picker = select("Component", [[MAGNITUDE, "Magnitude"], ...components], (component) =>
    settings.change({ component }),
  );
  return components.length > 1 && labelled("Component", picker);
}

/** The phase of a complex field is turned in `oscillation`. */
export function fieldSection(
  scene: Scene,
  solution: Solution,
  settings: Settings,
  oscillation: HTMLElement,
): Child {
  if (scene.fields.length === 0) return section("Field", h("p.muted", "No Function has values."));
  const controls = h("div");
  const buttons = scene.fields.map(({ name, space, shape }) => {
    const kind = `${space} ${["", "vector"][shape.length] ?? "tensor"}`;
    return h("button.row", h("span.grow.name", name), h("span.muted", kind));
  });
  const vectorControls = (field: number): Child[] => {
    const { most } = solution.fields.scale({ field, component: MAGNITUDE });
    const { factors, clear } = factorsFor(most / scene.unit);
    const displaces = isDisplacement(scene, field);
    const hasArrows = scene.cellDimension < 3 && !displaces;
    settings.change({ hasArrows });
    return [
      toggle("Arrows", hasArrows, (hasArrows) => settings.change({ hasArrows })),
      displaceSlider(factors, displaces ? clear : 0, settings),
    ];
  };
  const oscillate = (isOn: boolean): void => {
    settings.change({ phase: undefined });
    fill(oscillation, isOn && oscillator(settings));
  };
  const choose = (field: number): void => {
    settings.change({ field, factor: 0, raise: 0, hasArrows: false });
    oscillate(false);
    const raises =
      scene.dimension === 2 && shareSlider("Raise", 0, (raise) => settings.change({ raise }));
    fill(
      controls,
      componentPicker(scene.fields[field], settings),
      scene.fields[field].isRealPart && toggle("Oscillate", false, oscillate),
      ...(solution.isVector(field) ? vectorControls(field) : [raises]),
    );
  };
  choose(0);
  return section("Field", new Choice("Field", buttons, choose).element, controls);
}

type Switch = keyof Display & `${"has" | "spans"}${string}`;

export function displaySection(scene: Scene, settings: Settings, without: Switch[] = []): Child {
  const maps = COLOUR_MAPS.map(({ name }, i) => [i, name] as const);
  const isSplit = scene.meshes[0].partitions.length > 1;
  const hasEdges = scene.meshes.some(({ partitions }) =>
    partitions.some(({ owned }) => owned.edges.length > 0),
  );
  const option = (label: string, key: Switch): Child =>
    !without.includes(key) &&
    toggle(label, settings.display[key], (isOn) => settings.change({ [key]: isOn }));
  const colours = select("Colours", maps, (colourMap) => settings.change({ colourMap }));
  colours.value = String(settings.display.colourMap);
  return section(
    "Display",
    labelled("Colours", colours),
    scene.frames.length > 1 && option("One scale for all times", "spansFrames"),
    scene.fields.length > 0 && option("Mark the extremes", "hasMarkers"),
    hasEdges && option("Edges", "hasEdges"),
    scene.cellDimension > 1 && option("Contours", "hasContours"),
    isSplit && scene.cellDimension < 3 && option("Partition borders", "hasBorders"),
    isSplit && shareSlider("Explode", 0, (explosion) => settings.change({ explosion })),
  );
}
