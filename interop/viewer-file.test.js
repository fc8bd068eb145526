import fs from "node:fs";
import t from "tap";
import { reportOnTrace } from "../dist/report/of-trace.js";
import { runWithPage, scenarioFile } from "../test/report/pages.js";
import { scratchPath } from "../test/support/runtime.js";
import { browserFor, factsIn, open, pictureOf } from "./browser.js";
import { choose, crashedRun, FAULT, flatRun, grouped, openTab } from "./viewer-support.js";

const browser = await browserFor(t);
const [flat, { trace, page: crashed, report, sends }] = [await flatRun(), await crashedRun()];

t.test("a file that is cut short says so, wherever it ends", async (t) => {
  const html = fs.readFileSync(flat.page, "utf8");
  const page = await browser.newPage();
  for (const part of ["<style>", "<script>", '<script id="content"']) {
    const file = scratchPath("short.html");
    fs.writeFileSync(file, html.slice(0, html.indexOf(part) + 999));
    await page.goto(`file://${file}`);
    await t.resolves(page.getByText("has been cut short").waitFor(), part);
  }
  await page.goto(`file://${flat.page}`);
  await page.getByRole("main").waitFor();
  t.equal(await page.getByText("has been cut short").count(), 0);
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
  const plain = await browserFor(t, "--disable-3d-apis");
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
