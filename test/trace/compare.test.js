import fs from "node:fs";
import path from "node:path";
import fc from "fast-check";
import t from "tap";
import { diffTraces } from "../../dist/trace/diff.js";
import { replayTrace } from "../../dist/trace/replay.js";
import { project, STRIP } from "../cli/command.js";
import { holds } from "../support/checks.js";
import { heatScenario } from "../support/scenarios.js";
import { all, edited, isFirstSend, open, traced } from "./traces.js";

const file = heatScenario({ cells: 2, steps: 1, degree: 1 });
const clean = await traced(file, { traceLevel: "all" });
const isCompared = (event) =>
  isFirstSend(event) && event.type !== "CommandDone" && event.from !== "scheduler";

t.test("another schedule, a bad network and a recovery make no difference", async (t) => {
  const faults = [
    { kind: "drop", rate: 0.1 },
    { kind: "reorder", rate: 0.1 },
    { kind: "crash", partition: 2, phase: "space" },
  ];
  const diff = await diffTraces([clean, await traced(file, { seed: 5, faults })]);
  const events = await all(clean);
  const { operation } = events.find(({ command }) => command === "summarize");
  const alike = events.filter((event) => isFirstSend(event) && event.operation < operation).length;
  t.has(diff, { isSame: true, alike, recoveries: [0, 1] });
});

t.test("of two changed messages the cause is named, and so is a missing one", async (t) => {
  const reseeded = await traced(file, { seed: 3 });
  const sends = (await all(reseeded)).filter(isCompared);
  const pairs = sends.flatMap((effect) =>
    sends.filter(({ id }) => id === effect.cause).map((cause) => [cause, effect]),
  );
  await holds(
    t,
    [fc.constantFrom(...pairs), fc.boolean()],
    async ([cause, effect], isMissing) => {
      const changed = await edited(reseeded, (records) =>
        records.flatMap((event) => {
          if (event.id === cause.id && isMissing) return [];
          return [cause.id, effect.id].includes(event.id) ? { ...event, checksum: 1 } : event;
        }),
      );
      const { parting, isSame } = await diffTraces([clean, changed]);
      return !isSame && parting.messages[0].id === cause.id;
    },
    15,
  );
});

t.test("a changed Constant shows in the first message that carries it", async (t) => {
  const diff = await diffTraces([clean, await traced(file, { traceLevel: "all", set: { t: 1 } })]);
  t.has(diff.parting, {
    messages: [{ type: "Command" }, { type: "Command" }],
    difference: { values: [0.1, 1.1] },
  });
  t.same(diff.settings, [{ path: "set", values: [undefined, { t: 1 }] }]);
});

t.test("a trace that was cut off is shorter, and replays as far as it goes", async (t) => {
  const cut = await edited(clean, (records) => records.slice(0, records.length >> 1));
  t.has(await diffTraces([clean, cut]), { isSame: false, parting: undefined, shorter: 1 });
  const replay = await replayTrace(cut);
  t.has(replay, { isConfirmed: true, outcomes: [null, { digest: undefined }] });
  t.ok(replay.alike > 100);
});

t.test("a run on threads replays with its faults and recoveries", async (t) => {
  const faults = [
    { kind: "drop", rate: 0.05, phase: "assemble" },
    { kind: "crash", partition: 0, phase: "solve", after: 3 },
    { kind: "crash", partition: 2, phase: "io", after: 1 },
  ];
  const trace = await traced(heatScenario({ steps: 4 }), {
    runtime: "threads",
    threads: 2,
    faults,
  });
  t.has(await replayTrace(trace), { isConfirmed: true, isSame: true, recoveries: [2, 2] });
  const unplanned = await edited(trace, ([header, ...events]) => [
    { ...header, faults: [] },
    ...events,
  ]);
  t.has(
    await replayTrace(unplanned),
    { isConfirmed: true, recoveries: [2, 2] },
    "or deaths that nobody planned",
  );
});

t.test("a stuck simulation gets stuck again, and a forged digest is not confirmed", async (t) => {
  const stuck = await traced(file, { faults: [{ kind: "cut", between: [0, 1], phase: "ghosts" }] });
  const { message: error } = stuck.report;
  t.has(await replayTrace(stuck), { isConfirmed: true, outcomes: [{ error }, { error }] });
  const forged = await edited(clean, (records) =>
    records.with(-1, { ...records.at(-1), digest: "0" }),
  );
  t.has(await replayTrace(forged), { isConfirmed: false, parting: undefined });
});

t.test(
  "a replay finds its inputs, says if they changed, and writes none of the user's files",
  async (t) => {
    const folder = project(t);
    const at = (name) => path.join(folder, name);
    const scenario = (steps) =>
      `mesh: { file: strip.msh }\nforms: f = Function(FunctionSpace(mesh, "P", 1))\nsteps: ${JSON.stringify(steps)}\n`;
    const save = (write) => ({ write, functions: ["f"] });
    fs.writeFileSync(at("a.yaml"), scenario([{ interpolate: "x[0]", into: "f" }, save("in.h5")]));
    const load = (read) => ({ read, functions: ["f"] });
    fs.writeFileSync(
      at("b.yaml"),
      scenario([load("in.h5"), save(at("own.h5")), load(at("own.h5")), save("../up.pvd")]),
    );
    await traced(at("a.yaml"), { out: folder });
    const trace = await traced(at("b.yaml"), { out: at("out"), trace: at("t.jsonl.gz") });
    for (const name of ["own.h5", "up.pvd"]) fs.writeFileSync(at(name), "mine");
    const listing = fs.readdirSync(folder, { recursive: true });

    const inputs = ["strip.msh", "in.h5"].map((name) => ({
      name,
      file: at(name),
      hasChanged: false,
    }));
    const replay = await replayTrace(trace);
    t.same([replay.isConfirmed, replay.inputs], [true, inputs]);
    t.same(fs.readdirSync(folder, { recursive: true }), listing);
    t.same(
      ["own.h5", "up.pvd"].map((name) => fs.readFileSync(at(name), "utf8")),
      ["mine", "mine"],
    );

    fs.writeFileSync(at("strip.msh"), `${STRIP}\n`);
    t.has(await replayTrace(trace), {
      isConfirmed: false,
      inputs: [{ hasChanged: true }, { hasChanged: false }],
    });
    fs.mkdirSync(at("moved"));
    for (const name of ["in.h5", "t.jsonl.gz"]) fs.renameSync(at(name), at(`moved/${name}`));
    fs.writeFileSync(at("moved/strip.msh"), STRIP);
    const moved = await open(at("moved/t.jsonl.gz"));
    t.has(await replayTrace(moved), { isConfirmed: true });
    fs.rmSync(at("moved/in.h5"));
    await t.rejects(replayTrace(moved), { name: "InputError", message: /in\.h5", which is gone/ });
  },
);

t.test("a mesh in two files is replayed, and a change in either is reported", async (t) => {
  const folder = project(t);
  const at = (name) => path.join(folder, name);
  const save = (name, mesh, steps) => {
    const forms = 'f = Function(FunctionSpace(mesh, "DG", 0))';
    fs.writeFileSync(at(name), JSON.stringify({ mesh, forms, steps }));
    return at(name);
  };
  const write = { write: "data/m.xdmf", functions: ["f"] };
  const maker = save("a.yaml", { box: [2, 2] }, [{ interpolate: "7", into: "f" }, write]);
  await traced(maker, { out: folder });
  const steps = [{ report: { area: "assemble(1*dx(7))" } }, write];
  const trace = await traced(save("b.yaml", { file: "./data/m.xdmf#f" }, steps), {
    out: at("out"),
  });
  const before = fs.readFileSync(at("data/m.h5"));
  const { isConfirmed, inputs } = await replayTrace(trace);
  t.same([isConfirmed, inputs.map(({ name }) => name)], [true, ["./data/m.xdmf", "data/m.h5"]]);
  t.ok(before.equals(fs.readFileSync(at("data/m.h5"))), "the replay wrote its own files elsewhere");
  fs.appendFileSync(at("data/m.h5"), "\0");
  t.has(await replayTrace(trace), { inputs: [{ hasChanged: false }, { hasChanged: true }] });
});

t.test("a header is checked like a scenario, and cannot name where to write", async (t) => {
  const withHeader = (change) =>
    edited(clean, ([header, ...events]) => [{ ...header, ...change }, ...events]);
  const { scenario } = clean.header;
  const cases = [
    [{ scenario: undefined }, /call replayTrace\(".*", program\) from "halofem\/testing"/],
    [{ scenario: { ...scenario, overrides: { resume: true } } }, /was resumed/],
    [{ scenario: { ...scenario, text: "mesh: 3" } }, /header cannot be run/],
    [{ faults: [{ kind: "flood" }] }, /header cannot be run: unknown kind of fault/],
  ];
  for (const [change, message] of cases)
    await t.rejects(replayTrace(await withHeader(change)), { name: "InputError", message });
  const folder = t.testdir();
  const overrides = { out: folder, trace: path.join(folder, "t.jsonl") };
  const aimed = await withHeader({
    scenario: { ...scenario, file: path.join(folder, "s.yaml"), overrides },
  });
  t.same([(await replayTrace(aimed)).isConfirmed, fs.readdirSync(folder)], [true, []]);
});
