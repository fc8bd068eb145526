// Needs Chromium, and fails without it.
import fs from "node:fs";
import t from "tap";
import { reportOnTrace } from "../dist/report/of-trace.js";
import { eventsOf, firstSends, runWithPage, scenarioFile } from "../test/report/pages.js";
import { near, sum } from "../test/support/checks.js";
import { scratchPath } from "../test/support/runtime.js";
import { heatScenario } from "../test/support/scenarios.js";
import { boundsOf, factsIn, launch, open, pictureOf, settle } from "./browser.js";

const browser = await launch();
t.teardown(() => browser.close());

/** From matplotlib, at 0, 0.1, 0.25, 0.5, 0.75 and 1. */
const VIRIDIS = {
  0: [68, 1, 84],
  0.1: [72, 36, 117],
  0.25: [59, 82, 139],
  0.5: [33, 145, 140],
  0.75: [94, 201, 98],
  1: [253, 231, 37],
};
const [FIRST_PARTITION, SECOND_PARTITION] = [
  [91, 141, 239],
  [242, 153, 74],
];
const [FAULT, RECOVERY, TEXT] = [
  [224, 50, 60],
  [201, 122, 0],
  [28, 29, 36],
];

const grouped = (count) => count.toLocaleString("en-US");
const openTab = (page, name) => page.getByRole("tab", { name }).click();
const choose = (page, name) => page.getByRole("listbox").getByRole("option", { name }).click();

function isColour(t, found, wanted, message) {
  t.ok(
    wanted.every((c, i) => Math.abs(c - found[i]) <= 6),
    message,
    { found, wanted },
  );
}

const flat = await runWithPage(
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

const trace = scratchPath("crash.jsonl");
const faults = [{ kind: "crash", partition: 1, phase: "solve", after: 30 }];
const { report } = await runWithPage(heatScenario({ cells: 12 }), { trace, faults });
const [crashed, events] = [scratchPath("crash.html"), eventsOf(trace)];
await reportOnTrace(trace, crashed, { solution: true, onWarning: t.fail });
const sends = firstSends(events);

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

t.test("a chosen partition shows its own cells, its ghosts and its cover", async (t) => {
  const { page, close } = await open(t, browser, flat.page);
  await openTab(page, "Partitions");
  const all = await pictureOf(page, "The partitions");
  const [own, whole] = [all.find(SECOND_PARTITION), boundsOf(all.find())];
  const { ownedCells, ghostCells, ownedVertices, ghostVertices } = flat.report.partitions[1];
  near(
    t,
    own.length / (whole.width * whole.height),
    ownedCells / 32,
    "its share, but for the edges",
    0.04,
  );

  const { x, y } = own[own.length >> 1];
  await page.mouse.click(x, y);
  t.same(await factsIn(page, "Partition 1"), {
    "Owned cells": `${ownedCells}`,
    "Ghost cells": `${ghostCells}`,
    "Owned vertices": `${ownedVertices}`,
    "Ghost vertices": `${ghostVertices}`,
    Cover: "1 box",
  });
  const owners = Object.values(await factsIn(page, "Ghosts by owner"));
  t.equal(sum(owners.map((text) => parseInt(text))), ghostCells);
  const covered = await pictureOf(page, "The partitions");
  t.equal(covered.find(FIRST_PARTITION).length, 0, "the others fade");

  await page.getByRole("switch", { name: "Cover" }).uncheck();
  const bare = await pictureOf(page, "The partitions");
  t.ok(boundsOf(covered.find()).height > boundsOf(bare.find()).height, "the cover sticks out");
  // The first partition's colour, under the lighter stripes of a ghost.
  const hatched = FIRST_PARTITION.map((c) => Math.round(c + 0.5 * (251 - c)));
  t.ok(bare.find(hatched).length > 500);
  await page.getByRole("switch", { name: "Ghost cells" }).uncheck();
  t.ok((await pictureOf(page, "The partitions")).find(hatched).length < 50);
  await close();
});

t.test("a solid turns, by the pointer and by keys, and explodes", async (t) => {
  const { page: file } = await runWithPage(
    scenarioFile(`mesh: { box: [3, 3, 3] }
forms: u = Function(FunctionSpace(mesh, "P", 1))
steps: [{ interpolate: "x[2]", into: u }]`),
  );
  const { page, close } = await open(t, browser, file);
  const explosion = page.getByRole("slider", { name: "Explode" });
  const canvas = page.getByRole("img", { name: "The solution" });
  const { x, y, width, height } = await canvas.boundingBox();
  const look = async () => {
    const { colourAt, find } = await pictureOf(page, "The solution");
    const [red, , blue] = colourAt(x + width / 2, y + height / 2 - 20);
    const face = red > 3 * blue ? "top" : blue > red && red > 40 ? "bottom" : "side";
    return { face, area: find().length };
  };
  await explosion.fill("100");
  const apart = await look();
  await explosion.fill("0");
  t.ok((await look()).area > 1.1 * apart.area, "whole, it fills more of the same view");

  for (let press = 0; press < 6; press++) await canvas.press("ArrowDown");
  t.equal((await look()).face, "top");
  await page.mouse.move(x + width / 2, y + height - 20);
  await page.mouse.down();
  await page.mouse.move(x + width / 2, y + 20, { steps: 2 });
  await page.mouse.up();
  t.equal((await look()).face, "bottom");
  await close();
});

t.test("the timeline zooms and filters, and a click shows a message's causes", async (t) => {
  const { page, close } = await open(t, browser, crashed);
  const canvas = page.getByRole("img", { name: "The timeline" });
  const status = async () => {
    await settle(page);
    return page
      .getByText(/messages? in /)
      .locator("..")
      .textContent();
  };
  const count = async () => parseInt((await status()).replace(",", ""));
  t.match(await status(), new RegExp(`^${grouped(sends.length)} messages.*Aggregated`));

  await canvas.hover();
  await page.mouse.wheel(0, -1000);
  await page.getByText("Aggregated").waitFor({ state: "detached" });
  const zoomed = await count();
  t.ok(zoomed > 0 && zoomed < sends.length / 8);
  await canvas.press("s");
  t.ok((await count()) > zoomed);
  await canvas.press("0");

  const filter = (name, label) => page.getByRole("combobox", { name }).selectOption({ label });
  await filter("Type", "GhostReply");
  await filter("Sender", "Partition 2");
  const kept = sends.filter(({ type, from }) => type === "GhostReply" && from === 2);
  t.equal(await count(), kept.length);
  await filter("Phase", "solve");
  t.equal(await count(), 0);
  await filter("Phase", "All phases");

  // A selected arrow is drawn in the text's colour, which tells where to click.
  const message = kept.at(-1);
  await page.getByRole("searchbox").fill(message.id);
  await page.keyboard.press("Enter");
  const selected = await pictureOf(page, "The timeline");
  await filter("Receiver", `Partition ${message.to}`);
  await canvas.press("Escape");
  t.ok(await page.getByText("No message selected").isVisible());
  const { colourAt } = await pictureOf(page, "The timeline");
  const arrow = selected.find(TEXT).filter(({ x, y }) => colourAt(x, y)[3] < 255);
  await page.mouse.click(arrow[arrow.length >> 1].x, arrow[arrow.length >> 1].y);
  t.match(
    await page.getByRole("region", { name: "Message" }).textContent(),
    `GhostReply${message.id}Partition 2 → Partition ${message.to}${message.bytes} B`,
  );
  const causes = page.getByRole("region", { name: "Causes" });
  const chain = [message.cause];
  while (chain.length < 10) chain.push(sends.find(({ id }) => id === chain.at(-1)).cause);
  t.same((await causes.locator("code").allTextContents()).slice(0, 10), chain);
  await causes.getByRole("button").nth(2).click();
  await canvas.press("c");
  t.match(await page.getByRole("region", { name: "Message" }).textContent(), chain[3]);
  await close();
});

t.test("a crash and its recovery are marked where they happened", async (t) => {
  const { page, close } = await open(t, browser, crashed);
  const crash = events.find(({ event }) => event === "fault");
  const picture = await pictureOf(page, "The timeline");
  const { x, width } = await page.getByRole("img", { name: "The timeline" }).boundingBox();
  for (const [colour, { time }] of [
    [FAULT, crash],
    [RECOVERY, events.find(({ state }) => state === "recovering")],
  ]) {
    const found = boundsOf(picture.find(colour));
    const share = (found.left + found.width / 2 - x - 104) / (width - 104);
    near(t, share, time / events.at(-1).time, "the mark's place", 0.01);
  }
  const listed = page.getByRole("region", { name: "Faults and recoveries" }).getByRole("button");
  t.match(await listed.allTextContents(), [/^CrashPartition 1, solve/, /^RecoveryEpoch 1 begins/]);
  await listed.first().click();
  t.match(await page.getByRole("region", { name: "Message" }).textContent(), crash.id);
  t.has(await factsIn(page, "Message"), { Delivered: "never", "Hit by": "crash" });

  await openTab(page, "Solvers");
  await choose(page, "Solve 1");
  const iterations = `${report.solves[0].iterations}`;
  t.has(await factsIn(page, "Solve 1"), { Method: "cg + amg", Iterations: iterations });
  await close();
});

t.test("the matrix has the trace's totals, and leads to a pair's messages", async (t) => {
  const { page, close } = await open(t, browser, crashed);
  await openTab(page, "Traffic");
  const totalOf = (some) => ({
    Messages: grouped(some.length),
    Bytes: grouped(sum(some.map(({ bytes }) => bytes))),
  });
  t.same(await factsIn(page, "Total"), totalOf(sends));
  await page.getByRole("combobox", { name: "Phase" }).selectOption("solve");
  const solving = sends.filter(({ phase }) => phase === "solve");
  t.same(await factsIn(page, "Total"), totalOf(solving));

  const { x, y, width, height } = await page.getByRole("img", { name: "Who talks" }).boundingBox();
  await page.mouse.move(x + width / 2 + 150, y + height / 2 - 10);
  const pair = solving.filter(({ from, to }) => from === 0 && to === 2);
  t.match(
    await page.getByRole("tooltip").textContent(),
    `Partition 0 → Partition 2${pair.length} messages`,
  );
  await page.mouse.down();
  await page.mouse.up();
  await page.getByText(`${pair.length} messages in `).waitFor();
  await close();
});

t.test("names from the user's files are only ever text", async (t) => {
  const hostile = "</script><img src=x onerror=alert(1)><!--";
  const scenario = scenarioFile(
    {
      mesh: { box: [4] },
      forms: 'u = Function(FunctionSpace(mesh, "P", 1))',
      steps: [
        { repeat: 2, steps: [{ report: { [hostile]: "1" } }] },
        {
          solve: `TrialFunction(FunctionSpace(mesh, "P", 1))*TestFunction(FunctionSpace(mesh, "P", 1))*dx == ln(-1 - x[0])*TestFunction(FunctionSpace(mesh, "P", 1))*dx # ${hostile}`,
          for: "u",
        },
      ],
    },
    "<img src=x onerror=alert(2)>.yaml",
  );
  const file = scratchPath("hostile.html");
  await t.rejects(runWithPage(scenario, { report: file }), { name: "SolveError" });
  t.notMatch(fs.readFileSync(file, "utf8"), "onerror=alert");

  const { page, close } = await open(t, browser, file);
  await openTab(page, "Values");
  t.equal(await page.getByText(hostile, { exact: true }).count(), 2);
  t.match(await page.getByRole("heading", { level: 1 }).textContent(), "<img src=x");
  t.match(await page.getByRole("alert").textContent(), "<img src=x");
  t.equal(await page.locator("img").count(), 0);
  await close();
});

t.test("the page's policy forbids requests and foreign scripts", async (t) => {
  const { page } = await open(t, browser, flat.page);
  const refusals = await page.evaluate(async () => {
    const { document } = globalThis;
    const seen = [];
    const both = new Promise((resolve) =>
      document.addEventListener("securitypolicyviolation", ({ effectiveDirective }) => {
        if (seen.push(effectiveDirective) === 2) resolve(seen.sort());
      }),
    );
    document.body.append(Object.assign(document.createElement("script"), { text: "1" }));
    await fetch("data:,").catch(() => undefined);
    return both;
  });
  t.same(refusals, ["connect-src", "script-src-elem"]);
  await page.close();
});

t.test("it follows the system's theme, until it is told otherwise", async (t) => {
  const { page, close } = await open(t, browser, flat.page, { colorScheme: "dark" });
  const lightBar = [143, 208, 201];
  const isLight = async () => (await pictureOf(page, "The timeline")).find(lightBar).length > 0;
  t.notOk(await isLight());
  await page.keyboard.press("t");
  t.ok(await isLight());
  await page.keyboard.press("?");
  t.ok(await page.getByRole("dialog").isVisible());
  await close();
});

t.test("without WebGL, or without a solution, it says so and the rest works", async (t) => {
  const plain = await launch("--disable-3d-apis");
  t.teardown(() => plain.close());
  const { page, close } = await open(t, plain, crashed);
  t.ok(await page.getByText("WebGL is not available").isVisible());
  await openTab(page, "Partitions");
  await choose(page, "Partition 2");
  t.has(await factsIn(page, "Partition 2"), {
    "Ghost cells": `${report.partitions[2].ghostCells}`,
  });
  t.ok((await pictureOf(page, "The timeline")).find(FAULT).length > 0);
  await close();

  const file = scratchPath("bare.html");
  await reportOnTrace(trace, file, { solution: false, onWarning: t.fail });
  const bare = await open(t, browser, file);
  t.ok(await bare.page.getByText("made with --no-solution").isVisible());
  t.has(await factsIn(bare.page, "Run"), { Messages: grouped(sends.length) });
  await bare.close();
});
