import t from "tap";
import { runWithPage } from "../test/report/pages.js";
import { near } from "../test/support/checks.js";
import { boundsOf, browserFor, open, pictureOf } from "./browser.js";
import {
  choose,
  colourBar,
  flatRun,
  isColour,
  markerOf,
  numbersIn,
  pageOf,
  pixelFinder,
  tooltipOf,
  VIRIDIS,
} from "./viewer-support.js";

const browser = await browserFor(t);
const flat = await flatRun();

t.test("a flat field has its colours, by field, component and time", async (t) => {
  const { page, close } = await open(t, browser, flat.page);
  await page.getByRole("switch", { name: "Edges" }).uncheck();
  const { left, top, width, height } = boundsOf((await pictureOf(page, "The solution")).find());
  near(t, width / height, 2, "the mesh keeps its shape", 0.01);
  const pixelOf = (x, y) => [left + (width * x) / 2, top + height * (1 - y)];
  const colourAt = async (x, y) =>
    (await pictureOf(page, "The solution")).colourAt(...pixelOf(x, y));
  const bar = page.getByRole("group", { name: "Colour bar" });

  for (const share of [0.1, 0.5, 0.75]) isColour(t, await colourAt(2 * share, 0.3), VIRIDIS[share]);
  t.same(await bar.locator("strong, span").allTextContents(), ["u", "0", "1", "2", "3", "4"]);
  await page.mouse.move(...pixelOf(1.5, 0.3));
  const [, value] = /u = ([\d.]+)/.exec(await page.getByRole("tooltip").textContent());
  near(t, Number(value), 3, "the value under the pointer", 0.01);

  await page.getByRole("slider", { name: "Time" }).press("ArrowLeft");
  t.equal(await page.locator("output").textContent(), "t = 1");
  isColour(t, await colourAt(1, 0.3), VIRIDIS[0.25], "an earlier time, on the same scale");
  await page.getByRole("switch", { name: "One scale" }).uncheck();
  isColour(t, await colourAt(1, 0.3), VIRIDIS[0.5], "on its own scale");
  await page.getByRole("button", { name: "Play" }).click();
  await page.getByText("t = 2").waitFor();

  await choose(page, /^w/);
  await page.getByRole("switch", { name: "Arrows" }).uncheck();
  isColour(t, await colourAt(0.3, 0.5), VIRIDIS[0.25], "a vector's magnitude");
  t.equal(await bar.locator("strong").textContent(), "|w|");
  await page.getByRole("combobox", { name: "Component" }).selectOption("y");
  isColour(t, await colourAt(1.7, Math.sqrt(0.75)), VIRIDIS[0.75], "a component");

  await page.keyboard.press("Tab");
  await page.keyboard.press("6");
  t.match(await page.getByRole("region", { name: "total" }).textContent(), /^total4/);
  t.ok(await page.getByRole("img", { name: "The history of total" }).locator("canvas").isVisible());
  await close();
});

t.test("the value under a resting pointer follows the frames", async (t) => {
  const { page, close } = await open(t, browser, flat.page);
  const pixelOf = await pixelFinder(page);
  const value = async () => numbersIn(await tooltipOf(page))[0];
  await page.getByRole("slider", { name: "Time" }).focus();
  await page.mouse.move(...pixelOf(0.75, 0.3));
  near(t, await value(), 3, "at the end", 0.01);
  await page.keyboard.press("ArrowLeft");
  near(t, await value(), 1.5, "a frame before", 0.01);
  await page.keyboard.press("Shift+Tab");
  await page.keyboard.press("Enter");
  await page.getByText("t = 2").waitFor();
  near(t, await value(), 3, "once it has played", 0.01);
  await close();
});

t.test("values have the digits that are stored, and rounding is no pattern", async (t) => {
  const file = await pageOf(`mesh: { box: [8, 8] }
forms: |
  V = FunctionSpace(mesh, "P", 1)
  u, v, level, steps, warm = TrialFunction(V), TestFunction(V), Function(V), Function(V), Function(V)
  W = VectorFunctionSpace(mesh, "P", 1)
  flow, turning = Function(W), Function(W)
steps:
  - solve: inner(grad(u), grad(v))*dx == 0*v*dx
    for: level
    dirichlet: [{ facets: boundary, value: 0.7 }]
  - { interpolate: "conditional(x[0] < 0.2, -0.37, conditional(x[0] > 0.8, 1.1, 0))", into: steps }
  - { interpolate: "300 + 1e-3*x[0]", into: warm }
  - { interpolate: "as_vector([1 + x[0], 1e-16*sin(40*x[1])])", into: flow }
  - { interpolate: "as_vector([cos(0.01*x[0] + 0.7), sin(0.01*x[0] + 0.7)])", into: turning }`);
  const { page, close } = await open(t, browser, file);
  await page.getByRole("switch", { name: "Edges" }).uncheck();
  const pixelOf = await pixelFinder(page);
  const read = async (x, y) => {
    await page.mouse.move(...pixelOf(x, y));
    return /^.* = [^(]*/.exec(await tooltipOf(page))[0];
  };
  const isPlain = async () => {
    const { find } = await pictureOf(page, "The solution");
    return find(VIRIDIS[0.5]).length === find().length;
  };
  t.ok(await isPlain(), "a constant has one colour");
  t.same([await colourBar(page), await read(0.4, 0.4)], [["level", "0.7"], "level = 0.7"]);
  t.match(
    await page.getByRole("region", { name: "Extremes" }).textContent(),
    /Constant at 0.7, to within/,
  );

  await choose(page, /^steps/);
  t.same([await read(0.5, 0.4), await read(0.05, 0.4)], ["steps = 0", "steps = −0.37"]);
  await choose(page, /^warm/);
  const labels = await colourBar(page);
  t.same([labels[1], labels.at(-1)], ["300", "300.001"], "a small variation is no rounding");
  t.match(await read(0.43, 0.4), /^warm = 300.0004\d{0,3}$/);

  await choose(page, /^flow/);
  await page.getByRole("switch", { name: "Arrows" }).uncheck();
  await page.getByRole("combobox", { name: "Component" }).selectOption("y");
  t.ok(await isPlain(), "a component that is only the rounding of another");
  t.equal(await read(0.4, 0.4), "flow y = 0");
  await choose(page, /^turning/);
  await page.getByRole("switch", { name: "Arrows" }).uncheck();
  t.ok(await isPlain(), "a magnitude that varies by less than its components' levels");
  await close();
});

t.test("heat.yaml cools on one scale, and its history runs over time", async (t) => {
  const { page, close } = await open(
    t,
    browser,
    (await runWithPage("scenarios/heat.yaml", { partitions: 1 })).page,
  );
  await page.getByRole("switch", { name: "Edges" }).uncheck();
  const middle = (await pixelFinder(page))(0.5, 0.5);
  const time = page.getByRole("slider", { name: "Time" });
  // Each step divides the peak by 1.0987.
  for (const [frame, share] of [
    [0, 1],
    [3, 0.75],
  ]) {
    await time.fill(`${frame}`);
    isColour(t, (await pictureOf(page, "The solution")).colourAt(...middle), VIRIDIS[share]);
    t.equal((await colourBar(page)).at(-1), "1");
  }
  const [x, y] = await markerOf(page, "max 0.754");
  t.ok(Math.hypot(x - middle[0], y - middle[1]) < 2, "the frame's own peak is marked");

  await page.keyboard.press("6");
  await page.keyboard.press("Home");
  t.match(await tooltipOf(page), /^t = 0.0050.36/);
  await page.keyboard.press("End");
  t.match(await tooltipOf(page), /^t = 0.10.0616/);
  await close();
});

t.test("two writes at one time are one frame", async (t) => {
  const file = await pageOf(`mesh: { box: [2, 2] }
forms: |
  V = FunctionSpace(mesh, "P", 1)
  a, b, t = Function(V), Function(V), Constant(0)
steps:
  - repeat: 2
    steps:
      - set: { t: t + 1 }
      - { interpolate: "t*x[0]", into: a }
      - { write: a.pvd, functions: [a], time: t }
      - { interpolate: "10*t*x[0]", into: b }
      - { write: b.pvd, functions: [b], time: t }`);
  const { page, close } = await open(t, browser, file);
  t.ok(await page.getByText("2 / 2").isVisible());
  await choose(page, /^b/);
  await page.getByRole("slider", { name: "Time" }).press("ArrowLeft");
  t.equal(await page.locator("output").textContent(), "t = 1");
  await t.resolves(page.getByText("max 10", { exact: true }).waitFor());
  await close();
});
