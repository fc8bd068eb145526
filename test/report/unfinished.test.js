import fs from "node:fs";
import t from "tap";
import { reportOnTrace } from "../../dist/report/of-trace.js";
import { scratchPath } from "../support/runtime.js";
import { contentOf, eventsOf, runWithPage, scenarioFile } from "./pages.js";

/** In round k the solve makes T = k x, and its mean is reported. */
const scenario = scenarioFile(`mesh: { box: [4, 4] }
forms: |
  V = FunctionSpace(mesh, "P", 1)
  u, v, T, t = TrialFunction(V), TestFunction(V), Function(V), Constant(0)
steps:
  - repeat: 4
    steps:
      - set: { t: t + 1 }
      - { solve: "u*v*dx == t*x[0]*v*dx", for: T }
      - report: { mean: assemble(T*dx) }
expect: { mean: { value: 2 } }`);

async function viewOf(trace) {
  const page = scratchPath("page.html");
  await reportOnTrace(trace, page, { solution: true, onWarning() {} });
  return contentOf(page);
}

const reachOf = ({ run, results: { solveCount, reported, scene } }) => ({
  solves: solveCount,
  reports: reported[0]?.count ?? 0,
  peak: Math.round(scene.frames.at(-1).fields[0]?.[0].most ?? 0),
  verdicts: run.expectations.length,
});

const isSolve = ({ event, command, to }) =>
  event === "send" && command === "solveSystem" && to === 0;

/** A trace with a recovery in the second solve, and a crash after a share of all solves' messages. */
async function recovered() {
  const [clean, trace] = [scratchPath("clean.jsonl"), scratchPath("run.jsonl")];
  await runWithPage(scenario, { trace: clean });
  const sends = eventsOf(clean).filter(
    ({ event, from, phase }) => event === "send" && from === 1 && phase === "solve",
  );
  const crashIn = (share) => ({
    kind: "crash",
    partition: 1,
    phase: "solve",
    after: Math.round(share * sends.length),
  });
  await runWithPage(scenario, { trace, faults: [crashIn(0.4)] });
  return { trace, crashIn };
}
const { trace, crashIn } = await recovered();

t.test("a run that is stuck shows what it had, in its own page and in its trace's", async (t) => {
  const [trace, report] = [scratchPath("run.jsonl"), scratchPath("page.html")];
  const options = { trace, report, faults: [crashIn(0.65)], recovery: "off", check: true };
  await t.rejects(runWithPage(scenario, options), { code: "STUCK" });
  const wanted = { solves: 2, reports: 2, peak: 2, verdicts: 0 };
  t.same([reachOf(contentOf(report)), reachOf(await viewOf(trace))], [wanted, wanted]);
});

t.test(
  "a trace that is cut off shows no more, and what a recovery repeats does not count",
  async (t) => {
    const [lines, events] = [fs.readFileSync(trace, "utf8").split("\n"), eventsOf(trace)];
    const cutAt = (event, header = lines[0]) => {
      const file = scratchPath("cut.jsonl");
      fs.writeFileSync(
        file,
        `${[header, ...lines.slice(1, events.indexOf(event) + 1)].join("\n")}\n`,
      );
      return viewOf(file);
    };
    const last = events.findLast(isSolve);
    t.same(reachOf(await cutAt(last)), { solves: 3, reports: 3, peak: 3, verdicts: 0 });
    const integral = events.findLast(
      ({ event, command }) => event === "send" && command === "integrate",
    );
    t.same(reachOf(await cutAt(integral)), { solves: 4, reports: 3, peak: 4, verdicts: 0 });
    t.same(reachOf(await viewOf(trace)), { solves: 4, reports: 4, peak: 4, verdicts: 1 });

    const header = JSON.parse(lines[0]);
    const resumed = { ...header, scenario: { ...header.scenario, overrides: { resume: true } } };
    for (const [other, why] of [
      [{ ...header, protocol: 1 }, /only the version/],
      [resumed, /was resumed/],
    ])
      t.match(await cutAt(last, JSON.stringify(other)), {
        whyNoScene: why,
        results: { solveCount: 0 },
      });
  },
);

t.test("a solve that failed in the run is never shown converged", async (t) => {
  const text = fs.readFileSync(scenario, "utf8");
  const solver = "solver: { method: cg, preconditioner: none, maxIterations: 2 }";
  const failing = scenarioFile(text.replace("for: T", `for: T, ${solver}`));
  const trace = scratchPath("run.jsonl");
  await t.rejects(runWithPage(failing, { trace }), { name: "SolveError" });
  t.match((await viewOf(trace)).results.curves, [{ hasConverged: false, iterations: 2 }]);

  // As if the failure had come from the machine, and not from the scenario.
  fs.writeFileSync(
    trace,
    fs.readFileSync(trace, "utf8").replace("maxIterations: 2", "maxIterations: 99"),
  );
  t.match(await viewOf(trace), { whyNoScene: /did not fail/, results: { solveCount: 0 } });
});
