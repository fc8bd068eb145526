import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { setTimeout } from "node:timers/promises";
import t from "tap";
import { runScenario } from "../../dist/index.js";
import { StepLogReader } from "../../dist/io/hdf5/log-reader.js";
import { halofem } from "../cli/command.js";
import { range } from "../support/checks.js";

/** Every kind of state changes in the loop: Functions, a Constant, the mesh, reports and files. */
const scenario = (steps) => `mesh: { box: [6, 6] }
partitions: 3
ghosts: { overlap: 1.5 }
tags: { facets: { left: "near(x[0], 0)" } }
forms: |
  V = FunctionSpace(mesh, "P", 1)
  v, T, before = TestFunction(V), Function(V), Function(V)
  t = Constant(0)
steps:
  - { interpolate: "sin(3*x[0]) + x[1]", into: before }
  - repeat: ${steps}
    steps:
      - set: { t: t + 0.125 }
      - move: as_vector([0.001, 0.002*x[0]])
      - solve: ((T - before)*v + 0.01*(1 + T**2)*inner(grad(T), grad(v)))*dx == 0
        for: T
        dirichlet: [{ facets: left, value: sin(t) }]
      - { write: state.h5, functions: [T], time: t }
      - { copy: T, into: before }
      - { write: T.pvd, functions: [T], time: t }
      - { write: series.xdmf, functions: [T], time: t }
      - report: { heat: assemble(T*dx), "=a, b": "[t, -0.0]" }
`;

const contents = (folder) => {
  const names = fs
    .readdirSync(folder, { recursive: true })
    .filter((name) => /\.(h5|csv|pvd|vtu|xdmf)$/.test(name));
  return Object.fromEntries(
    names.sort().map((name) => [
      name,
      createHash("sha1")
        .update(fs.readFileSync(path.join(folder, name)))
        .digest("hex"),
    ]),
  );
};

/** Ends a run as the given round of its loop begins. */
function interrupt(t, file, options, round) {
  const onStep = (label) => {
    if (label.startsWith(`step ${round} `)) throw new Error("interrupted");
  };
  return t.rejects(runScenario(file, { ...options, onStep }), /interrupted/);
}

t.test(
  "a process that is killed again and again ends with the bits of an unbroken run",
  async (t) => {
    const STEPS = 16;
    const folder = t.testdir({ "s.yaml": scenario(STEPS) });
    const run = (out, ...flags) =>
      halofem(folder, "run", "s.yaml", "--json", "--out", out, ...flags);
    const clean = JSON.parse((await run("clean")).stdout);
    const state = path.join(folder, "out/state.h5");
    const size = () => fs.statSync(state, { throwIfNoEntry: false })?.size ?? 0;
    const whole = fs.statSync(path.join(folder, "clean/state.h5")).size;
    let stored = 0;
    for (const share of [0.15, 0.4, 0.7]) {
      const running = run("out", "--resume");
      while (size() < share * whole && running.child.exitCode === null) await setTimeout(1);
      running.child.kill("SIGKILL");
      await running;
      const log = await StepLogReader.open(state);
      t.ok(log.steps.length > stored, `${log.steps.length} steps are readable after the kill`);
      stored = log.steps.length;
      log.close();
    }
    const { stdout, stderr } = await run("out", "--resume", "--threads", "1");
    const resumed = JSON.parse(stdout);
    t.equal(stderr, "");
    t.same(
      [resumed.digest, resumed.history, resumed.solves],
      [clean.digest, clean.history, clean.solves],
    );
    t.ok(
      resumed.partitions[0].messagesSent < clean.partitions[0].messagesSent,
      "it did not start again",
    );
    t.same(contents(path.join(folder, "out")), contents(path.join(folder, "clean")));
    t.notOk(
      fs.existsSync(path.join(folder, "out/s.resume")),
      "a finished run leaves no resume point",
    );
  },
);

t.test("resuming is refused when anything that the bits depend on has changed", async (t) => {
  const folder = t.testdir({ "s.yaml": scenario(3) });
  const [file, options] = [path.join(folder, "s.yaml"), { runtime: "simulated", out: folder }];
  await interrupt(t, file, options, 3);
  const resume = (more) => runScenario(file, { ...options, resume: true, ...more });
  await t.rejects(resume({ partitions: 2 }), /cannot resume: the number of partitions has changed/);
  await t.rejects(resume({ set: { t: 1 } }), /cannot resume: --set has changed/);
  fs.writeFileSync(file, scenario(4));
  await t.rejects(resume(), { exitCode: 2, message: /cannot resume: the scenario has changed/ });
  fs.writeFileSync(file, scenario(3));
  const point = path.join(folder, "s.resume");
  const bytes = fs.readFileSync(point);
  fs.writeFileSync(point, bytes.toString("latin1").replace('"position":', '"position" '), "latin1");
  await t.rejects(resume(), /s.resume: the checkpoint is damaged/);
  fs.writeFileSync(point, bytes);
  t.same((await resume()).warnings, [], "a refusal spoils nothing");
  t.match((await resume()).warnings, [/there is no .*s.resume to resume from/]);
});

t.test("the history is a table whose headings stay text", async (t) => {
  const folder = t.testdir({ "s.yaml": scenario(2) });
  const { history } = await runScenario(path.join(folder, "s.yaml"), {
    runtime: "simulated",
    out: folder,
  });
  t.same(fs.readFileSync(path.join(folder, "s.csv"), "utf8").split("\r\n"), [
    `heat,"'=a, b[0]","'=a, b[1]"`,
    ...range(2).map((row) => `${history.heat[row]},${(row + 1) / 8},0`),
    "",
  ]);
});

t.test("a later scenario takes its mesh and values from a checkpoint", async (t) => {
  const restart = `mesh: { file: state.h5 }
forms: T = Function(FunctionSpace(mesh, "P", 1))
steps:
  - { read: state.h5, functions: T }
  - report: { heat: assemble(T*dx), left: assemble(1*ds("left")) }
`;
  const folder = t.testdir({ "s.yaml": scenario(2), "restart.yaml": restart });
  const run = (name, partitions) =>
    runScenario(path.join(folder, name), {
      runtime: "simulated",
      partitions,
      out: path.join(folder, "out"),
    });
  const [first, second] = [await run("s.yaml", 3), await run("restart.yaml", 2)];
  t.ok(Math.abs(second.values.heat - first.values.heat) < 1e-14);
  t.ok(Math.abs(second.values.left - 1) < 1e-14);
});

t.test("a loop that reads what it wrote resumes without reading its own future", async (t) => {
  const loop = `mesh: { box: [2] }
forms: u = Function(FunctionSpace(mesh, "P", 1))
steps:
  - { write: u.h5, functions: u }
  - repeat: 6
    steps:
      - { read: u.h5, functions: u }
      - { interpolate: u + 1, into: u }
      - { write: u.h5, functions: u }
  - report: { sum: assemble(u*dx) }
`;
  const folder = t.testdir({ "s.yaml": loop });
  const [file, options] = [path.join(folder, "s.yaml"), { runtime: "simulated", out: folder }];
  await interrupt(t, file, options, 5);
  t.same((await runScenario(file, { ...options, resume: true })).values, { sum: 6 });
});

t.test(
  "a restart resumes on the mesh that it began with, whatever it has added since",
  async (t) => {
    const restart = scenario(4)
      .replace("{ box: [6, 6] }", "{ file: state.h5 }")
      .replace(/^tags.*/m, "");
    const folder = t.testdir({ "first.yaml": scenario(1), "restart.yaml": restart });
    const file = path.join(folder, "restart.yaml");
    const [clean, broken] = ["clean", "broken"].map((name) => ({
      runtime: "simulated",
      out: path.join(folder, name),
    }));
    for (const options of [clean, broken])
      await runScenario(path.join(folder, "first.yaml"), options);
    await interrupt(t, file, broken, 4);
    const resumed = await runScenario(file, { ...broken, resume: true });
    t.same([resumed.digest, resumed.warnings], [(await runScenario(file, clean)).digest, []]);
  },
);

t.test("a resumed run knows which attempts have failed", async (t) => {
  // Multigrid fails on the first matrix, and would suit the later ones.
  const folder = t.testdir({
    "s.yaml": `mesh: { box: [10, 10] }
forms: |
  V = VectorFunctionSpace(mesh, "P", 2)
  u, v, w, lame = TrialFunction(V), TestFunction(V), Function(V), Constant(1e6)
steps:
  - repeat: 3
    steps:
      - solve: (inner(sym(grad(u)), grad(v)) + lame*div(u)*div(v))*dx == v[1]*dx
        for: w
        dirichlet: [{ where: "near(x[0], 0)", value: [0, 0] }]
      - set: { lame: lame/1e5 }
      - { write: w.h5, functions: [w], time: -lame }
`,
  });
  const file = path.join(folder, "s.yaml");
  const options = (out) => ({
    runtime: "simulated",
    partitions: 1,
    out: path.join(folder, out),
    resume: true,
    onWarning() {},
  });
  const clean = await runScenario(file, options("clean"));
  t.same(
    clean.solves.map(({ attempts }) => attempts.length),
    [2, 1, 1],
  );
  await interrupt(t, file, options("out"), 2);
  const { digest, solves, messages } = await runScenario(file, options("out"));
  t.ok(messages < clean.messages, "it has not begun again");
  t.same([digest, solves], [clean.digest, clean.solves]);
});
