import t from "tap";
import { reportOnTrace } from "../dist/report/of-trace.js";
import { scenarioFile } from "../test/report/pages.js";
import { near } from "../test/support/checks.js";
import { scratchPath } from "../test/support/runtime.js";
import { browserFor, factsIn, open } from "./browser.js";
import { command, startFleet } from "./nats-fleet.js";
import { colourBar, markerOf, numbersIn, openTab, pageOf, tooltipOf } from "./viewer-support.js";

const browser = await browserFor(t);

t.test("the page about a failed run's trace has only what the run reached", async (t) => {
  const scenario = `mesh: { box: [6, 6] }
forms: |
  V = FunctionSpace(mesh, "P", 1)
  u, v, T = TrialFunction(V), TestFunction(V), Function(V)
steps:
  - { interpolate: "x[0]", into: T }
  - report: { before: assemble(T*dx) }
  - { solve: "u*v*dx == 5*x[1]*v*dx", for: T }
  - report: { after: assemble(T*dx) }
expect: { before: { value: 0.5 }, after: { value: 2.5 } }`;
  const [trace, file] = [scratchPath("run.jsonl"), scratchPath("run.html")];
  const faults = [{ kind: "crash", partition: 1, phase: "solve" }];
  await t.rejects(pageOf(scenario, { trace, faults, recovery: "off" }), { code: "STUCK" });
  await reportOnTrace(trace, file, { solution: true, onWarning: t.fail });

  const { page, close } = await open(t, browser, file);
  t.same(await factsIn(page, "Values"), { before: "0.5" });
  t.equal(await page.locator(".verdict").count(), 0);
  t.equal((await colourBar(page)).at(-1), "1", "the field as it was before the solve");
  await openTab(page, "Solvers");
  t.ok(await page.getByText("No residuals").isVisible());
  await close();
});

t.test("a run on workers has its page, with the command line's counts", async (t) => {
  const { nats } = await startFleet(t, [1, 1], { config: "max_payload: 65536" });
  const scenario = scenarioFile(`mesh: { box: [6, 6, 6] }
forms: |
  V = FunctionSpace(mesh, "P", 2)
  u, v, T = TrialFunction(V), TestFunction(V), Function(V)
  hill = 3.478 - (x[0] - 0.31)**2 - (x[1] - 0.57)**2 - (x[2] - 0.73)**2
steps:
  - solve: inner(grad(u), grad(v))*dx == 6*v*dx
    for: T
    dirichlet: [{ facets: boundary, value: hill }]`);
  const faults = ["{kind: crash, partition: 1, phase: solve}", "{kind: duplicate, rate: 0.05}"];
  for (const flags of [[], faults.flatMap((fault) => ["--fault", fault])]) {
    const file = scratchPath("run.html");
    const where = ["--nats", nats, "--workers", 2, "--partitions", 3, "--out", scratchPath("out")];
    const run = command(t, ["run", scenario, ...where, "--report", file, ...flags]);
    t.equal(await run.ended, 0, run.log);

    const { page, close } = await open(t, browser, file);
    t.ok(await page.getByText("3 partitions on 2 threads of workers").isVisible());
    t.equal((await colourBar(page)).at(-1), "3.478");
    await page.mouse.move(...(await markerOf(page, "max 3.478")));
    near(t, numbersIn(await tooltipOf(page))[0], 3.478, "the cut", 1e-4);
    const { Messages, Faults, Recoveries } = await factsIn(page, "Run");
    t.match(run.stdout, ` ${Messages} messages`);
    t.same(
      [Faults, Recoveries],
      /(\d+) injected, (\d+) recover/.exec(run.stdout)?.slice(1) ?? [undefined, undefined],
    );
    await openTab(page, "Traffic");
    t.has(await factsIn(page, "Total"), { Messages });
    await close();
  }
});
