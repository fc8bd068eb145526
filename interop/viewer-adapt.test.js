import t from "tap";
import { runWithPage, scenarioFile } from "../test/report/pages.js";
import { near, range } from "../test/support/checks.js";
import { boundsOf, browserFor, factsIn, open, pictureOf, settle } from "./browser.js";
import {
  choose,
  grouped,
  numbersIn,
  openTab,
  pageOf,
  pixelFinder,
  tooltipOf,
  VIRIDIS,
} from "./viewer-support.js";

const browser = await browserFor(t);

const FIRST_PARTITION = [91, 141, 239];

const goTo = (page, frame) => page.getByRole("slider", { name: "Time" }).fill(String(frame));

/** Its left quarter is refined twice. In each frame, `width` is that of the cells. */
const quarter = await runWithPage(
  scenarioFile(`mesh: { box: [4, 2], to: [2, 1], cell: quadrilateral }
ghosts: facet
forms: |
  Q = FunctionSpace(mesh, "DG", 0)
  width = Function(Q)
steps:
  - repeat: 2
    steps:
      - { interpolate: sqrt(CellVolume(mesh)), into: width }
      - report: { cells: Q.dim() }
      - adapt: { refine: "x[0] < 0.5" }
  - { interpolate: sqrt(CellVolume(mesh)), into: width }
  - report: { cells: Q.dim() }`),
  { partitions: 2 },
);
const { cells } = quarter.report.history;

/** How many lines cross a row of pixels, between its ends. */
function linesAcross(picture, [left, y], [right]) {
  const ground = picture.colourAt(left, y);
  const isLine = range(Math.floor(right - left)).map((k) =>
    picture.colourAt(left + k, y).some((c, i) => Math.abs(c - ground[i]) > 20),
  );
  return isLine.filter((is, k) => is && !isLine[k - 1]).length;
}

t.test("each frame has its own cells, edges and values, under a camera at rest", async (t) => {
  const { page, close } = await open(t, browser, quarter.page);
  t.has(await factsIn(page, "Run"), { Meshes: "3", "Cells at the end": grouped(cells[2]) });
  await page.getByRole("switch", { name: "Mark the extremes" }).uncheck();
  const [pixelAt, end] = [await pixelFinder(page), await pictureOf(page, "The solution")];
  for (const [frame, label] of ["Mesh 1", "Mesh 2", "End"].entries()) {
    await goTo(page, frame);
    const picture = await pictureOf(page, "The solution");
    t.equal(
      await page.locator(".player").textContent(),
      `${label}${cells[frame]} cells${frame + 1} / 3`,
    );
    t.same(boundsOf(picture.find()), boundsOf(end.find()));
    t.equal(linesAcross(picture, pixelAt(0.01, 0.3), pixelAt(0.24, 0.3)), 2 ** frame - 1);
    await page.mouse.move(...pixelAt(0.1, 0.3));
    const [value, x] = numbersIn(await tooltipOf(page));
    near(t, value, 0.5 / 2 ** frame, "the width under the pointer", 1e-4);
    near(t, x, 0.2, "and its place", 0.01);
    const least = await page.locator(".extreme", { hasText: "min" }).allTextContents();
    t.same(
      least.map((text) => numbersIn(text)[0]),
      frame ? [0.5 / 2 ** frame] : [],
    );
  }
  await close();
});

t.test("the partitions' borders follow the cells, and the chosen one stays chosen", async (t) => {
  const { page, close } = await open(t, browser, quarter.page);
  await openTab(page, "Partitions");
  for (const frame of range(3)) {
    await goTo(page, frame);
    const picture = await pictureOf(page, "The partitions");
    const { scene } = quarter.results;
    const { points } = scene.meshes[frame].partitions[0].owned;
    const xs = points.filter((_, k) => k % 3 === 0);
    const share = (scene.unit * (Math.max(...xs) - Math.min(...xs))) / 2;
    const [own, whole] = [picture.find(FIRST_PARTITION), picture.find()].map(boundsOf);
    near(t, own.width / whole.width, share, "its width", 0.02);
  }
  await choose(page, "Partition 1");
  const { ownedCells, ghostCells } = quarter.report.partitions[1];
  const counts = (owned, ghost) => ({ "Owned cells": `${owned}`, "Ghost cells": `${ghost}` });
  t.has(await factsIn(page, "Partition 1"), counts(ownedCells, ghostCells));
  await goTo(page, 0);
  t.has(await factsIn(page, "Partition 1"), counts(4, 2));
  t.equal(await page.locator(".picker .count").last().textContent(), "4");
  await close();
});

const solid = await pageOf(`mesh: { box: [2, 2, 2], cell: hexahedron }
ghosts: { overlap: 1.5 }
forms: |
  width, disp = Function(FunctionSpace(mesh, "DG", 0)), Function(VectorFunctionSpace(mesh, "P", 1))
steps:
  - { interpolate: "0.1*x", into: disp }
  - { interpolate: "CellVolume(mesh)**(1/3)", into: width }
  - adapt: { refine: true }
  - { interpolate: "CellVolume(mesh)**(1/3)", into: width }`);

t.test("a cut stays where it is, and goes through the cells of each frame", async (t) => {
  const { page, close } = await open(t, browser, solid);
  await page.getByRole("radio", { name: "y" }).click();
  await page.getByRole("slider", { name: "Position of the plane" }).fill("40");
  const { x, y, width, height } = await page
    .getByRole("img", { name: "The solution" })
    .boundingBox();
  for (const frame of [1, 0, 1]) {
    await goTo(page, frame);
    await settle(page);
    await page.mouse.move(x + width / 2 + frame, y + height / 2);
    const [value, , level] = numbersIn(await tooltipOf(page));
    t.same([value, level], [0.5 / 2 ** frame, 0.4]);
  }
  await close();
});

t.test("a solid without a field can be cut, to see the cells inside it", async (t) => {
  const buried = await pageOf(`mesh: { box: [3, 3, 3], to: [3, 3, 3], cell: hexahedron }
steps: [{ adapt: { refine: "dot(x, x) - 3*(x[0] + x[1] + x[2]) < -6.5" } }]`);
  const { page, close } = await open(t, browser, buried);
  t.match(await page.locator(".player").textContent(), "34 cells");
  const [before, after] = [[], []];
  for (const plane of ["Off", "y"]) {
    await page.getByRole("radio", { name: plane }).click();
    for (const [frame, counts] of [before, after].entries()) {
      await goTo(page, frame);
      // Edges are all that darkens the one colour of a cut.
      counts.push((await pictureOf(page, "The solution")).find(VIRIDIS[0.5]).length);
    }
  }
  near(t, after[0], before[0], "the surface is as it was", 0.002);
  t.ok(after[1] < before[1] - 50, "and the cut has more edges");
  await close();
});

t.test("a frame that is left gives its buffers back", async (t) => {
  const { page, close } = await open(t, browser, solid);
  await page.evaluate(() => {
    const { prototype } = globalThis.WebGL2RenderingContext;
    globalThis.buffers = { createBuffer: 0, deleteBuffer: 0 };
    for (const name of Object.keys(globalThis.buffers)) {
      const original = prototype[name];
      prototype[name] = function (...args) {
        globalThis.buffers[name]++;
        return original.apply(this, args);
      };
    }
  });
  const thereAndBack = async () => {
    for (const frame of [0, 1]) await goTo(page, frame).then(() => settle(page));
    return page.evaluate(() => globalThis.buffers);
  };
  const checkBalance = async () => {
    const [before, after] = [await thereAndBack(), await thereAndBack()];
    const [made, freed] = Object.keys(after).map((name) => after[name] - before[name]);
    t.ok(made > 0);
    t.equal(freed, made);
  };
  await choose(page, "disp");
  await page.getByRole("switch", { name: "Arrows" }).check();
  await page.getByRole("radio", { name: "x" }).click();
  await checkBalance();
  await openTab(page, "Partitions");
  await choose(page, "Partition 1");
  await checkBalance();
  await close();
});
