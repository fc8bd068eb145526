import fs from "node:fs";
import path from "node:path";
import { ufl } from "halofem";
import { replayTrace, simulateProgram } from "halofem/testing";
import t from "tap";
import { halofem, project, ROOT, STRIP } from "../cli/command.js";
import { readTrace, scratchPath, withRuntime } from "../support/runtime.js";
import { heatScenario } from "../support/scenarios.js";
import { integrating, returning } from "../testing/programs.js";
import { edited, isFirstSend, open, traced } from "./traces.js";

/** Runs a program as a user would, with a `stop()` in a `finally`. Returns its trace's file. */
async function recorded(program, options) {
  const trace = scratchPath("trace.jsonl");
  await withRuntime({ partitions: 2, trace, ...options }, program).catch(() => undefined);
  return trace;
}

async function simulated(program, prepare = () => undefined) {
  const trace = scratchPath("trace.jsonl");
  const run = simulateProgram(program, { partitions: 2, trace });
  prepare(run);
  await run.finish().catch(() => undefined);
  return trace;
}

const lastLineOf = (file) => readTrace(file).events.at(-1);
const program = integrating();
const trace = await recorded(program, { traceLevel: "all" });
const THREADS = { runtime: "threads", threads: 2 };

t.test("a trace ends with the digest, after the messages of a run without a trace", async (t) => {
  const digest = await withRuntime({ partitions: 2 }, (runtime) =>
    program(runtime).then(() => runtime.digest()),
  );
  t.has(lastLineOf(trace), { state: "ended", digest });
  t.has(lastLineOf(await simulated(program)), { state: "ended", digest });
  const untraced = simulateProgram(program, { partitions: 2 });
  await untraced.finish();
  const sends = readTrace(trace).events.filter(isFirstSend);
  const own = untraced.sent();
  const brief = ({ id, type, checksum }) => [id, type, checksum];
  t.same(sends.slice(0, own.length).map(brief), own.map(brief));
  t.same(
    sends.slice(own.length).flatMap(({ command }) => command ?? []),
    ["digest", "digest"],
  );
});

t.test("the same program is confirmed, and a changed one parts at the number", async (t) => {
  t.has(await replayTrace(trace, program), { isConfirmed: true, isSame: true });
  const changed = await replayTrace(
    trace,
    integrating(() => 2),
  );
  t.has(changed, { isConfirmed: false, parting: { difference: { values: [1, 2] } } });
  t.match(changed.summary, /^Not confirmed. The runs part in command \d+, interpolate/);
  const longer = (runtime) => program(runtime).then(() => program(runtime));
  t.has(await replayTrace(trace, longer), { isConfirmed: false });
  const shorter = await replayTrace(trace, () => Promise.reject(new Error("early")));
  t.match(shorter, { isConfirmed: false, shorter: 1, summary: /The replay fails: early/ });
});

t.test("a run on threads replays with its crash, and with a failure that it caught", async (t) => {
  const catching = async (runtime) => {
    const mesh = await runtime.mesh({ box: [4] });
    // This fails without being a refusal, so the partitions are rebuilt though no host is lost.
    await mesh.session.runner.run("auditFunction", { id: 999 }).catch(() => undefined);
    return program(runtime);
  };
  const faults = [{ kind: "crash", partition: 1, phase: "mesh" }];
  const file = await recorded(catching, { ...THREADS, faults });
  t.has(await replayTrace(file, catching), { isConfirmed: true, recoveries: [2, 2] });
});

t.test("a crash by a test's rule is replayed", async (t) => {
  const counting = integrating((runtime) => runtime.faults.recoveries);
  const file = await simulated(counting, (run) => run.crash({ from: 1, phase: "mesh" }));
  t.has(await replayTrace(file, counting), { isConfirmed: true, recoveries: [1, 1] });
});

t.test("an error ends the trace, and must happen again", async (t) => {
  const failing = returning(() => Promise.reject(new Error("mine")));
  const file = await simulated(failing);
  t.has(lastLineOf(file), { state: "ended", error: "mine" });
  t.has(await replayTrace(file, failing), { isConfirmed: true });
  t.match(
    await replayTrace(
      file,
      returning(() => 1),
    ),
    {
      isConfirmed: false,
      summary: /does not fail as the run did: mine/,
    },
  );
  const unknown = await replayTrace(await recorded(failing), failing);
  t.match(unknown, { isConfirmed: true, summary: /The replay fails: mine/ });

  const stuck = await recorded(program, { faults: [{ kind: "cut", between: [0, 1] }] });
  t.match(lastLineOf(stuck), { error: /the run is stuck/ });
  t.has(await replayTrace(stuck, program), { isConfirmed: true });
  const waiting = await replayTrace(trace, () => new Promise(() => undefined), {
    idleSeconds: 0.1,
  });
  t.match(waiting, { isConfirmed: false, summary: /no work for 0.1 s/ });
});

t.test("a trace without an outcome, or cut off, is confirmed as far as it goes", async (t) => {
  const whole = await open(trace);
  const old = await edited(whole, (records) => [
    ...records.slice(
      0,
      records.findIndex(({ command }) => command === "digest"),
    ),
    { ...records.at(-1), digest: undefined },
  ]);
  const cut = await edited(whole, (records) => records.slice(0, records.length >> 1));
  for (const each of [old, cut]) t.has(await replayTrace(each, program), { isConfirmed: true });
  t.has(
    await replayTrace(
      old,
      integrating(() => 2),
    ),
    { isConfirmed: false },
  );
});

t.test("a mesh or a checkpoint that has changed is named", async (t) => {
  const folder = project(t);
  const [meshFile, saved] = ["strip.msh", "f.h5"].map((name) => path.join(folder, name));
  const using = (work) => async (runtime) => {
    const mesh = await runtime.mesh({ file: meshFile });
    await work(mesh, await (await mesh.space("P", 1)).function());
  };
  const save = (value) =>
    withRuntime(
      { partitions: 1 },
      using((mesh, f) => f.interpolate(ufl`${value}`).then(() => mesh.write(saved, { f }))),
    );
  const reading = using((mesh, f) => mesh.read(saved, { f }));
  await save(1);
  const file = await recorded(reading);
  const changes = async () => {
    const { isConfirmed, inputs } = await replayTrace(file, reading);
    return [isConfirmed, ...inputs.filter((each) => each.hasChanged).map(({ name }) => name)];
  };
  t.same(await changes(), [true]);
  await save(2);
  t.same(await changes(), [false, saved]);
  fs.writeFileSync(meshFile, `${STRIP}\n`);
  fs.rmSync(saved);
  t.same(await changes(), [false, meshFile, saved]);
});

t.test("a scenario's trace needs no program, and a program's says what to call", async (t) => {
  const { file } = await traced(heatScenario({ cells: 1, steps: 1, degree: 1 }));
  t.has(await replayTrace(file), { isConfirmed: true });
  await t.rejects(replayTrace(file, program), { message: /leave out the program/ });
  await t.rejects(replayTrace(program, file), { name: "InputError", message: /first argument/ });
  t.match(await halofem(ROOT, "trace", "replay", trace), {
    status: 2,
    stderr: /call replayTrace\(".*", program\) from "halofem\/testing"/,
  });
});
