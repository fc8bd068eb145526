import { grouped } from "../../base/counts.js";
import type { PageContent, Scene, SceneField } from "../../io/page/content.js";
import { Choice, labelled, select, shareSlider, toggle } from "../ui/controls.js";
import { type Child, fill, h, oncePerFrame } from "../ui/dom.js";
import { formatNumbers } from "../ui/format.js";
import { inspector, notice, section } from "../ui/parts.js";
import type { Panel } from "../ui/tabs.js";
import { addTooltip } from "../ui/tooltip.js";
import { digitsFor, drawColourBar } from "./colour-bar.js";
import { COLOUR_MAPS } from "./colour-maps.js";
import { componentCount, componentNames, MAGNITUDE } from "./field-values.js";
import { firstExplosion } from "./figure.js";
import { noScene } from "./no-scene.js";
import { player } from "./player.js";
import { type Display, Solution } from "./solution.js";
import { aggregationNotice, Stage } from "./stage.js";

type Change = (changes: Partial<Display>) => void;

const firstComponent = (field?: SceneField): number =>
  field && componentCount(field) > 1 ? MAGNITUDE : 0;

function titleOf(field: SceneField, component: number): string {
  if (component === MAGNITUDE) return `|${field.name}|`;
  return `${field.name} ${componentNames(field)[component]}`.trim();
}

function fieldSection(scene: Scene, solution: Solution, change: Change): Child {
  if (scene.fields.length === 0) return section("Field", h("p.muted", "No Function has values."));
  const settings = h("div");
  const buttons = scene.fields.map(({ name, space, shape }) => {
    const kind = `${space} ${["", "vector"][shape.length] ?? "tensor"}`;
    return h("button.row", h("span.grow.name", name), h("span.muted", kind));
  });
  const choose = (index: number): void => {
    const field = scene.fields[index];
    const components = componentNames(field).map((name, i) => [i, name] as const);
    const picker = select("Component", [[MAGNITUDE, "Magnitude"], ...components], (component) =>
      change({ component }),
    );
    const hasArrows = scene.cellDimension < 3;
    const warps = solution.isVector(index) ? "Displace" : scene.dimension === 2 && "Raise";
    fill(
      settings,
      components.length > 1 && labelled("Component", picker),
      solution.isVector(index) && toggle("Arrows", hasArrows, (hasArrows) => change({ hasArrows })),
      warps && shareSlider(warps, 0, (warp) => change({ warp })),
    );
    change({ field: index, component: firstComponent(field), warp: 0, hasArrows });
  };
  choose(0);
  return section("Field", new Choice("Field", buttons, choose).element, settings);
}

function displaySection(scene: Scene, display: Display, change: Change): Child {
  const maps = COLOUR_MAPS.map(({ name }, i) => [i, name] as const);
  const isSplit = scene.partitions.length > 1;
  const option = (label: string, key: keyof Display & `${"has" | "spans"}${string}`): Child =>
    toggle(label, display[key], (isOn) => change({ [key]: isOn }));
  return section(
    "Display",
    labelled(
      "Colours",
      select("Colours", maps, (colourMap) => change({ colourMap })),
    ),
    scene.frames.length > 1 && option("One scale for all times", "spansFrames"),
    scene.partitions.some(({ owned }) => owned.edges.length > 0) && option("Edges", "hasEdges"),
    scene.cellDimension > 1 && option("Contours", "hasContours"),
    isSplit && scene.cellDimension < 3 && option("Partition borders", "hasBorders"),
    isSplit && shareSlider("Explode", display.explosion, (explosion) => change({ explosion })),
  );
}

export function solutionPanel(content: PageContent): Panel {
  const { scene } = content.results;
  if (!scene) return noScene(content);
  const stage = new Stage("The solution", scene);
  const solution = new Solution(scene, stage);
  const colourBar = h("div.colour-bar", { role: "group", "aria-label": "Colour bar" });
  const display: Display = {
    ...{ field: 0, component: 0, frame: scene.frames.length - 1, colourMap: 0, warp: 0 },
    ...{
      spansFrames: !solution.fadesAway(0, firstComponent(scene.fields[0])),
      hasEdges: true,
      hasBorders: false,
      hasContours: false,
      hasArrows: false,
    },
    explosion: firstExplosion(scene),
  };
  const title = (): string => titleOf(scene.fields[display.field], display.component);
  const update = oncePerFrame(() => {
    solution.show(display);
    if (scene.fields.length > 0)
      drawColourBar(colourBar, title(), COLOUR_MAPS[display.colourMap].stops, solution.range);
  });
  const change: Change = (changes) => {
    Object.assign(display, changes);
    update();
  };
  update();
  if (stage.canvas.parentElement) stage.element.append(colourBar);

  addTooltip(stage.canvas, (x, y) => {
    const probe = solution.probe(display.frame, x, y);
    if (!probe) return undefined;
    const place = probe.place.map((coordinate) => formatNumbers(coordinate)).join(", ");
    const value = formatNumbers(probe.value, digitsFor(solution.range));
    return [
      scene.fields.length > 0 && h("strong", `${title()} = ${value}`),
      h("span.muted", `(${place}) in partition ${probe.partition}`),
    ];
  });
  const { frames, moments } = scene;
  return {
    tools: [
      content.isRerun && h("span.muted", "From a second run, without faults"),
      moments > frames.length && notice(`${frames.length} of ${grouped(moments)} frames`),
      aggregationNotice(scene),
    ],
    body: [
      h(
        "div.column",
        stage.element,
        frames.length > 1 && player(scene, (frame) => change({ frame })),
      ),
      inspector(fieldSection(scene, solution, change), displaySection(scene, display, change)),
    ],
  };
}
