import fs from "node:fs";
import path from "node:path";
import t from "tap";
import { runScenario } from "../../dist/index.js";
import { TimelineBuilder } from "../../dist/report/timeline.js";
import { halofem, project, SCENARIO } from "../cli/command.js";
import { range, sum } from "../support/checks.js";
import { scratchPath } from "../support/runtime.js";
import { heatScenario, runWithFiles } from "../support/scenarios.js";
import { contentOf, eventsOf, firstSends, runWithPage } from "./pages.js";

const idsOf = ({ messages: { epoch, from, serial } }) =>
  range(from.length).map(
    (row) => `${epoch[row]}.${from[row] ? from[row] - 1 : "s"}.${serial[row]}`,
  );

t.test("a page changes neither the digest nor the files", async (t) => {
  const [file, report] = [heatScenario(), scratchPath("page.html")];
  const plain = await runWithFiles(file, { partitions: 3 });
  const paged = await runWithFiles(file, { partitions: 3, report });
  t.equal(paged.bits, plain.bits);
  t.same(paged.solves, plain.solves);
  t.notMatch(JSON.stringify(paged.solves), "residuals");
  t.equal(paged.files[0], report);
  t.has(contentOf(report), { run: { status: "finished", digest: plain.digest }, isRerun: false });
});

for (const runtime of ["simulated", "threads"]) {
  t.test(`the commands that collect the scene are not in the timeline: ${runtime}`, async (t) => {
    const [file, trace] = [heatScenario(), scratchPath("trace.jsonl")];
    await runWithFiles(file, { partitions: 3, trace });
    const sends = firstSends(eventsOf(trace));
    const { timeline } = await runWithPage(file, { runtime });
    const { messages, states, texts } = timeline;
    t.same(
      Array.from(messages.type, (type) => texts[type]).sort(),
      sends.map(({ type }) => type).sort(),
    );
    const commands = [...states.command].filter(
      (command, row) => command && states.lane[row] === 1,
    );
    t.same(
      commands.map((command) => texts[command]),
      sends.filter(({ command, to }) => command && to === 0).map(({ command }) => command),
    );
    t.equal(messages.cause.filter((cause) => cause < 0).length, 3, "only the first have no cause");
  });
}

t.test("with faults or a trace the run is left alone, and a second one draws", async (t) => {
  const file = heatScenario();
  const faults = [
    { kind: "drop", rate: 0.02 },
    { kind: "crash", partition: 1, phase: "io", after: 9 },
  ];
  const traces = range(2).map(() => scratchPath("trace.jsonl"));
  await runWithFiles(file, { partitions: 3, faults, trace: traces[0] });
  const { timeline, results, isRerun, report } = await runWithPage(file, {
    faults,
    trace: traces[1],
  });
  const events = eventsOf(traces[0]);
  t.same(eventsOf(traces[1]), events);
  t.ok(isRerun);
  t.same(results, (await runWithPage(file)).results);

  const [sends, ids] = [firstSends(events), idsOf(timeline)];
  const { messages, traffic, counts } = timeline;
  t.same(
    new Map(ids.map((id, row) => [id, ids[messages.cause[row]] ?? null])),
    new Map(sends.map(({ id, cause }) => [id, cause])),
  );
  t.equal(sum([...traffic.bytes]), sum(sends.map(({ bytes }) => bytes)));
  t.has(counts, { faults: report.faults.injected, recoveries: 1, messages: sends.length });
  t.equal(counts.retransmissions, events.filter(({ attempt }) => attempt).length);

  const builder = new TimelineBuilder(() => undefined, 100);
  for (const event of events) builder.add(event);
  const short = builder.finish(3);
  t.ok(short.messages.sent.length <= 100 && short.keptUntil < short.end, "a long trace is cut");
  t.has(short.counts, { messages: sends.length, faults: counts.faults }, "but counted whole");
});

t.test("the summary, the trace and the page count the same messages", async (t) => {
  const file = heatScenario();
  for (const faults of [[], [{ kind: "crash", partition: 1, phase: "solve", after: 9 }]]) {
    const trace = scratchPath("trace.jsonl");
    const traced = await runWithFiles(file, { partitions: 3, faults, trace });
    const { report, timeline } = await runWithPage(file, { faults });
    const counts = [traced.messages, report.messages, timeline.counts.messages];
    if (faults.length === 0) counts.push((await runWithFiles(file, { partitions: 3 })).messages);
    t.same(new Set(counts), new Set([firstSends(eventsOf(trace)).length]));
  }
});

t.test("a stalled thread's fault is marked, on all the partitions that it carries", async (t) => {
  const faults = [{ kind: "stall", partition: 0, phase: "solve", ms: 60_000 }];
  const options = { runtime: "threads", threads: 2, partitions: 4, faults };
  const { marks, states, texts } = (await runWithPage(heatScenario(), options)).timeline;
  t.same(Array.from(marks.kind, (kind) => texts[kind]).slice(0, 2), ["stall", "recovery"]);
  t.same([...states.lane.filter((_, row) => texts[states.state[row]] === "stalled")], [1, 2]);
});

t.test("each solve has its residuals, and each value its history", async (t) => {
  const file = heatScenario({
    cells: 12,
    extra: "  - { repeat: 3, steps: [{ set: { t: 2*t } }, { report: { t: t } }] }",
  });
  const { results, report } = await runWithPage(file);
  results.curves.forEach(({ residuals, method }, i) => {
    const { iterations, residual } = report.solves[i];
    t.same([method, residuals.length], ["cg + amg", iterations + 1]);
    t.ok(i === 0 ? residuals[0] === 1 : residuals[0] < 1, "only the first starts from zero");
    t.ok(Math.abs(residuals[iterations] / residual - 1) < 0.01);
  });
  t.equal(results.curves.length, 2);
  t.same([...results.reported[1].components[0]], report.history.t);
});

const pageIn = (folder, name = "p.html") => contentOf(path.join(folder, name));

t.test("a run that fails still writes its page", async (t) => {
  const solver = "    solver: { method: cg, preconditioner: none, maxIterations: 2 }\n";
  const folder = project(t, SCENARIO.replace("    for: T\n", `$&${solver}`));
  const run = (...flags) => halofem(folder, "run", "s.yaml", "--report", "p.html", ...flags);

  t.match(await run(), { status: 1, stderr: /its page is p\.html[^]*did not converge/ });
  const { run: facts, results, timeline } = pageIn(folder);
  t.match(facts, { status: "failed", error: /did not converge by iteration 2/ });
  t.has(results.curves, [{ hasConverged: false, iterations: 2 }]);
  t.equal(results.scene.meshes[0].partitions.length, 2);
  t.equal(timeline.counts.recoveries, 0);

  const crash = ["--fault", "{kind: crash, partition: 1}", "--recovery", "off"];
  t.has(await run("--runtime", "simulated", ...crash), { status: 3 });
  t.match(pageIn(folder), { run: { error: /stuck/ }, timeline: { counts: { faults: 1 } } });
});

t.test("a missed expectation shows in the page, and bad input writes none", async (t) => {
  const folder = project(t);
  const run = (...flags) => halofem(folder, "run", "s.yaml", "--report", ...flags);
  t.has(await run("p.html", "--set", "k=1"), { status: 1 });
  t.has(pageIn(folder).run, { status: "missed", expectations: [{ name: "mean", isMet: false }] });

  fs.mkdirSync(path.join(folder, "folder.html"));
  for (const [flags, message] of [
    [["strip.msh"], /must end in \.html/],
    [["folder.html"], /it is a folder/],
    [["s.yaml/p.html"], /is a file, not a folder/],
    [["t.html", "--trace", "t.html"], /would overwrite/],
    [["q.html", "--set", "nothing=1"], /unknown Constant/],
  ]) {
    t.match(await run(...flags), { status: 2, stderr: message });
  }
  t.notOk(fs.existsSync(path.join(folder, "q.html")));
  await t.rejects(runScenario(path.join(folder, "s.yaml"), { report: 1 }), { name: "InputError" });
});
