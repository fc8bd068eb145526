import { counted, grouped } from "../../base/counts.js";
import type { ModeSet } from "../../io/page/content.js";
import { Choice, labelled, select, shareSlider } from "../ui/controls.js";
import { type Child, fill, h } from "../ui/dom.js";
import { formatNumbers } from "../ui/format.js";
import { inspector, notice, section } from "../ui/parts.js";
import type { Panel } from "../ui/tabs.js";
import { COLOUR_MAPS } from "./colour-maps.js";
import { cutSection } from "./cut-controls.js";
import { LARGEST_SHIFT } from "./displacement.js";
import { componentPicker, displaySection } from "./field-controls.js";
import { MAGNITUDE, wholeNameOf } from "./field-values.js";
import { oscillator } from "./oscillation.js";
import { type Picture, pictureOf } from "./picture.js";

/** Of the most that a mesh may be displaced or raised. */
const FIRST_AMPLITUDES = { displaced: 0.2, raised: 0.6 };
const DIVERGING = COLOUR_MAPS.findIndex(({ name }) => name === "Cool-warm");

/** The controls of the fields of a mode. A mode has no size of its own, so each is shown at the same amplitude. */
function shapeSection({ scene }: ModeSet, { solution, settings }: Picture): [Child, () => void] {
  const [{ fields, dimension, unit }, controls] = [scene, h("div")];
  let fit = (): void => undefined;
  const choose = (field: number): void => {
    const isVector = solution.isVector(field);
    const displaces = isVector && fields[field].space.startsWith("P");
    const rises = dimension === 2 && fields[field].shape.length === 0;
    let amplitude = FIRST_AMPLITUDES[displaces ? "displaced" : "raised"];
    fit = () => {
      const { frame } = settings.display;
      const { most } = solution.fields.scale({ field, component: MAGNITUDE, phase: 0 }, frame);
      const factor = displaces && most > 0 ? (amplitude * LARGEST_SHIFT * unit) / most : 0;
      settings.change({ factor: Number(factor.toPrecision(2)), raise: rises ? amplitude : 0 });
    };
    settings.change({ field, hasArrows: isVector && !displaces });
    const resize = (share: number): void => ((amplitude = share), fit());
    fill(
      controls,
      componentPicker(fields[field], settings),
      (displaces || rises) && shareSlider("Amplitude", amplitude, resize),
    );
    fit();
  };
  const names = [...fields.entries()]
    .filter(([i]) => !fields[i - 1]?.isRealPart)
    .map(([i, field]) => [i, wholeNameOf(field)] as const);
  choose(0);
  const picker = names.length > 1 && labelled("Field", select("Field", names, choose));
  return [section("Shape", picker, controls), () => fit()];
}

function setPanel(set: ModeSet): Panel {
  const { scene, values, residuals } = set;
  const colourMap = scene.fields[0].shape.length === 0 ? DIVERGING : 0;
  const picture = pictureOf("The mode", scene, { colourMap, spansFrames: false, phase: 0 });
  const { solution, stage, settings } = picture;
  const [shape, fit] = shapeSection(set, picture);
  const rows = scene.frames.map((_, i) =>
    h(
      "button.row",
      h("span.muted.rank", grouped(i + 1)),
      h("span.grow.name", formatNumbers(values[i], 8)),
      h("span.muted", { title: "Relative residual" }, formatNumbers(residuals[i], 1)),
    ),
  );
  const list = new Choice("Mode", rows, (frame) => {
    settings.change({ frame });
    fit();
  });
  // A free body's first modes only move it.
  list.choose(
    Math.max(
      0,
      values.slice(0, rows.length).findIndex((value) => value !== 0),
    ),
  );
  const heads = h("div.row.muted", h("span.rank"), h("span.grow", "Eigenvalue"), "Residual");
  return {
    tools: [
      rows.length < values.length && notice(`${rows.length} of ${counted(values.length, "mode")}`),
      stage.notice,
    ],
    body: [
      h("div.column", picture.element, oscillator(settings)),
      inspector(
        section("Modes", heads, list.element),
        shape,
        solution.canBeCut && cutSection(scene, solution, stage, settings),
        displaySection(scene, settings, ["spansFrames", "hasMarkers"]),
      ),
    ],
  };
}

/** The modes of each `eigen` step. It opens on the last step's. */
export function modesPanel(sets: readonly ModeSet[]): Panel {
  const [tools, body] = [h("div.slot"), h("div.slot")];
  const panels: Panel[] = [];
  const show = (index: number): void => {
    panels[index] ??= setPanel(sets[index]);
    fill(tools, ...(panels[index].tools ?? []));
    fill(body, ...panels[index].body);
  };
  const names = sets.map(({ name }, i) => [i, name ?? `Eigenproblem ${i + 1}`] as const);
  const picker = select("Eigenproblem", names, show);
  picker.value = String(sets.length - 1);
  show(sets.length - 1);
  return { tools: [tools, sets.length > 1 && picker], body: [body] };
}
