// What the browser tests of the page share. They need Chromium, and fail without it.
import assert from "node:assert";
import { reportOnTrace } from "../dist/report/of-trace.js";
import { eventsOf, firstSends, runWithPage, scenarioFile } from "../test/report/pages.js";
import { scratchPath } from "../test/support/runtime.js";
import { heatScenario } from "../test/support/scenarios.js";
import { boundsOf, pictureOf, settle } from "./browser.js";

/** From matplotlib, at 0, 0.1, 0.25, 0.5, 0.75 and 1. */
export const VIRIDIS = {
  0: [68, 1, 84],
  0.1: [72, 36, 117],
  0.25: [59, 82, 139],
  0.5: [33, 145, 140],
  0.75: [94, 201, 98],
  1: [253, 231, 37],
};
export const FAULT = [224, 50, 60];

export const grouped = (count) => count.toLocaleString("en-US");
export const openTab = (page, name) => page.getByRole("tab", { name }).click();
export const choose = (page, name) =>
  page.getByRole("listbox").getByRole("option", { name }).click();

export function isColour(t, found, wanted, message) {
  t.ok(
    wanted.every((c, i) => Math.abs(c - found[i]) <= 6),
    message,
    { found, wanted },
  );
}

export const pageOf = async (scenario, options) =>
  (await runWithPage(scenarioFile(scenario), options)).page;

/** Two frames of u = t x, and a vector, on a rectangle of 2 by 1. */
export const flatRun = () =>
  runWithPage(
    scenarioFile(`mesh: { box: [8, 4], to: [2, 1], cell: quadrilateral }
ghosts: { overlap: 1.5 }
forms: |
  u, w = Function(FunctionSpace(mesh, "P", 1)), Function(VectorFunctionSpace(mesh, "P", 2))
  t = Constant(0)
steps:
  - { interpolate: "as_vector([0, x[1]**2])", into: w }
  - repeat: 2
    steps:
      - set: { t: t + 1 }
      - { interpolate: "t*x[0]", into: u }
      - report: { total: assemble(u*dx) }
      - { write: u.pvd, functions: [u], time: t }`),
  );

/** The page about the trace of a run in which a partition crashes. */
export async function crashedRun() {
  const [trace, page] = [scratchPath("crash.jsonl"), scratchPath("crash.html")];
  const faults = [{ kind: "crash", partition: 1, phase: "solve", after: 30 }];
  const { report } = await runWithPage(heatScenario({ cells: 12 }), { trace, faults });
  await reportOnTrace(trace, page, { solution: true, onWarning: assert.fail });
  const events = eventsOf(trace);
  return { trace, page, report, events, sends: firstSends(events) };
}

/** The title of the colour bar, and its labels from the bottom up. */
export async function colourBar(page) {
  await settle(page);
  return page.getByRole("group", { name: "Colour bar" }).locator("strong, span").allTextContents();
}

export async function tooltipOf(page) {
  await settle(page);
  return page.getByRole("tooltip").textContent();
}

export const numbersIn = (text) =>
  text
    .replaceAll("−", "-")
    .match(/-?[\d.]+(e-?\d+)?/g)
    .map(Number);

/** Maps shares of a flat mesh's width and height to a pixel. */
export async function pixelFinder(page) {
  const { left, top, width, height } = boundsOf((await pictureOf(page, "The solution")).find());
  return (x, y) => [left + width * x, top + height * (1 - y)];
}

/** The middle of a marker's ring. */
export async function markerOf(page, text) {
  await settle(page);
  const { x, y, width, height } = await page.locator(".marker", { hasText: text }).boundingBox();
  return [x + width / 2, y + height / 2];
}
