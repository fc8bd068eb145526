import fs from "node:fs";
import path from "node:path";
import t from "tap";
import { halofem, project, SCENARIO, STRIP } from "../cli/command.js";
import { withRuntime } from "../support/runtime.js";
import { contentOf } from "./pages.js";

t.jobs = 2;

async function traced(t, scenario, trace = "run.jsonl") {
  const folder = project(t, scenario);
  const flags = ["--runtime", "simulated", "--trace", trace, "--set", "k=2.5"];
  t.has(await halofem(folder, "run", "s.yaml", ...flags), { status: 0 });
  const at = (name) => path.join(folder, name);
  const view = async (...more) => {
    const result = await halofem(folder, "trace", "view", trace, ...more);
    return { ...result, ...(result.status === 0 && contentOf(at("run.html"))) };
  };
  return { at, view };
}

t.test("the scenario runs again from the header, and touches no file of the user's", async (t) => {
  const outside = SCENARIO.replace("write: T.pvd", "write: ../T.pvd").replace("2.5", "7");
  const { at, view } = await traced(t, outside, "run.jsonl.gz");
  for (const name of ["T.pvd", "s.yaml"]) fs.rmSync(at(name));
  const before = fs.readdirSync(at("."));
  const { stdout, stderr, run, results } = await view();
  t.same([stdout, stderr], ["run.html\n", ""]);
  t.same(fs.readdirSync(at(".")).sort(), [...before, "run.html"].sort());
  t.has(run, { name: "s.yaml", status: "finished", expectations: [{ isMet: true }] });
  t.ok(Math.abs(results.scene.frames[0].fields[0][0].most - 0.8) < 1e-9, "with its --set");
});

t.test("without its input, the page says why and has the rest", async (t) => {
  const { at, view } = await traced(t);
  const lacking = (why) => ({ status: 0, whyNoScene: why, timeline: { lanes: 3 } });
  t.match(await view("--no-solution", "--json"), {
    ...lacking(/--no-solution/),
    stdout: '{"file":"run.html","hasSolution":false}',
  });
  fs.writeFileSync(at("strip.msh"), `${STRIP}\n`);
  t.match(await view(), { ...lacking(/"strip.msh", which has changed/), stderr: /no solution/ });
  fs.rmSync(at("strip.msh"));
  t.match(await view(), lacking(/"strip.msh", which is gone/));
});

t.test("a trace that was cut off is shown up to the cut", async (t) => {
  const { at, view } = await traced(t);
  const lines = fs.readFileSync(at("run.jsonl"), "utf8").split("\n");
  fs.writeFileSync(at("run.jsonl"), lines.slice(0, 101).join("\n").slice(0, -9));
  t.match(await view(), {
    stderr: /cut off/,
    run: { status: "cut off", warnings: [/cut off/] },
    timeline: { counts: { events: 99 } },
    results: { solveCount: 0 },
  });

  const header = JSON.parse(lines[0]);
  header.scenario.text = "mesh: nonsense";
  fs.writeFileSync(at("run.jsonl"), [JSON.stringify(header), ...lines.slice(1)].join("\n"));
  t.match(await view(), { status: 0, whyNoScene: /again failed: s\.yaml:1/ });
});

t.test("a program's trace has no solution, and other files are refused", async (t) => {
  const folder = project(t);
  const trace = path.join(folder, "program.jsonl");
  await withRuntime({ partitions: 2, trace }, (runtime) => runtime.mesh({ box: [4] }));
  const view = (...words) => halofem(folder, "trace", "view", ...words);
  t.match(await view(trace, "--out", "pages/p.html"), { status: 0, stderr: /A program made/ });
  t.has(contentOf(path.join(folder, "pages/p.html")).run, { name: "program.jsonl" });
  t.match(await view("s.yaml"), { status: 2, stderr: /^error: s.yaml:1: this is not a trace/ });
  t.match(await view(trace, "--out", "s.yaml"), { status: 2, stderr: /must end in \.html/ });
});
