import fs from "node:fs";
import path from "node:path";
import t from "tap";
import { runScenario, ufl } from "../../dist/index.js";
import { halofem, ROOT } from "../cli/command.js";
import { near } from "../support/checks.js";
import { lagrangeOn, scratchPath, withRuntime } from "../support/runtime.js";
import { runWithFiles } from "../support/scenarios.js";

function scenario(text) {
  const file = scratchPath("s.yaml");
  fs.writeFileSync(file, text);
  return file;
}

const FORMS = `forms: |
  V, Q = FunctionSpace(mesh, "P", 2), FunctionSpace(mesh, "DG", 0)
  u, v, w, eta = TrialFunction(V), TestFunction(V), TestFunction(Q), Function(Q)
  T, t, first = Function(V), Constant(0), Q.dim()
`;

const run = (steps, mesh = "{ box: [2, 2] }") =>
  runWithFiles(scenario(`mesh: ${mesh}\n${FORMS}steps:\n${steps}`), { partitions: 3 });

t.test("assemble fills a Function, and maximum and minimum read it or any scalar", async (t) => {
  const { values } = await run(
    `
  - { assemble: "x[0]*w*dx", into: eta }
  - { interpolate: "x[0]*(1 - x[0])", into: T }
  - report:
      entries: "[minimum(eta), maximum(eta)]"
      dofs: maximum(T)
      jumping: "[minimum(eta/CellVolume(mesh) - x[0]), maximum(T.dx(0))]"
      corners: maximum(x[0]*(1 - x[0]) + x[1])`,
    "{ box: [1, 1] }",
  );
  t.same(
    Object.values(values)
      .flat()
      .map((value) => Number(value.toFixed(12))),
    [1 / 6, 1 / 3, 0.25, -2 / 3, 1, 1].map((value) => Number(value.toFixed(12))),
  );
  await t.rejects(run("  - { assemble: v*dx, into: eta }"), /s.yaml:\d+:\d+: .*"eta"/);
  await t.rejects(run("  - { assemble: u*v*dx, into: T }"), /wrong arity/);
  await t.rejects(run("  - report: { a: maximum(x) }"), /takes a Function or a scalar/);
});

t.test("until is tested after each round, and fails the run if it never holds", async (t) => {
  const loop = (count) => `
  - repeat: ${count}
    until: Q.dim() > 100 or t < 0
    steps:
      - adapt: { refine: true }
      - report: { cells: Q.dim(), first: first }`;
  t.same((await run(loop(9))).history, { cells: [32, 128], first: [8, 8] });
  t.same((await run(loop(2))).values.cells, 128);
  await t.rejects(run(loop(1)), {
    exitCode: 1,
    message: /s.yaml:9:\d+: the condition does not hold after 1 round/,
  });
  await t.rejects(run("  - { repeat: 2, until: T > 0, steps: [] }"), /varies over the mesh/);
  await t.rejects(run("  - { repeat: 2, until: 3, steps: [] }"), /expected a condition/);
});

t.test("a bad adapt is refused with its place, before any step runs", async (t) => {
  for (const [given, message] of [
    ["{ refine: h }", /s.yaml:7:\d+: expected a condition/],
    ["{ refine: { largest: eta, share: 50 } }", /s.yaml:7:\d+: a share lies between 0 and 1/],
    ["{ refine: { largest: eta } }", /s.yaml:7:\d+: .*"share"/],
    ["{ refine: { smallest: eta, share: 0.1 } }", /s.yaml:7:\d+: .*"smallest"/],
    ["{ coarsen: boundary }", /s.yaml:7:\d+: boundary is a condition for tags/],
    ["{ weights: v }", /s.yaml:7:\d+: a test function has no values/],
    ["{ maxlevel: 3 }", /did you mean "maxLevel"/],
  ])
    await t.rejects(run(`  - adapt: ${given}`), { exitCode: 2, message }, given);
});

/** The mesh changes within and between the loops, and every kind of file is written on it. */
const MARCH = (mesh) => `mesh: ${mesh}
partitions: 3
tags: { facets: { left: "x[0] == 0" } }
${FORMS}steps:
  - repeat: 3
    steps:
      - set: { t: t + 0.25 }
      - repeat: 9
        until: minimum(h) < 0.2 and at(h, [t, 0.4]) < 0.2
        steps:
          - adapt: { refine: "abs(x[0] - t) < h", coarsen: true, maxLevel: 3 }
      - move: as_vector([0, 0.01*x[0]])
      - solve: (u*v + inner(grad(u), grad(v)))*dx + jump(u)*jump(v)*dS == (T + t)*v*dx
        for: T
        dirichlet: [{ facets: left, value: t }]
      - { write: T.pvd, functions: [T], time: t }
      - { write: T.xdmf, functions: [T], time: t }
      - report: { heat: assemble(T*dx), cells: Q.dim() }
      - { write: state.h5, functions: [T], time: t }
      - { read: state.h5, functions: [T] }
`;

for (const cell of ["triangle", "quadrilateral"]) {
  const file = scenario(MARCH(`{ box: [2, 2], cell: ${cell} }`));
  const clean = await runWithFiles(file);

  t.test(`a run on ${cell} cells that adapt is resumed with the same bits and files`, async (t) => {
    const out = scratchPath("out");
    const onStep = (label) => {
      if (label === "step 3 of 3") throw new Error("interrupted");
    };
    await t.rejects(runScenario(file, { runtime: "simulated", out, onStep }), /interrupted/);
    const names = fs.readdirSync(out);
    const resumed = await runScenario(file, { runtime: "simulated", out, resume: true });
    t.ok(
      names.includes(`${path.parse(file).name}.resume`) && resumed.messages < clean.messages / 2,
    );
    t.same(
      [resumed.digest, resumed.history, resumed.mesh],
      [clean.digest, clean.history, clean.mesh],
    );
    for (const [name, content] of JSON.parse(clean.bits)[1])
      t.ok(fs.readFileSync(path.join(out, name), "latin1") === content, name);

    await withRuntime({ partitions: 2 }, async (runtime) => {
      const state = path.join(out, "state.h5");
      for (const [i, time] of [0.25, 0.5, 0.75].entries()) {
        const mesh = await runtime.mesh({ file: state, time });
        const { uh: T } = await lagrangeOn(mesh, 2);
        await mesh.read(state, { T }, { time });
        near(t, await mesh.assemble(ufl`${T}*dx`), clean.history.heat[i], `time ${time}`, 1e-13);
        if (i === 0)
          await t.rejects(mesh.read(state, { T }, { time: 0.5 }), /Its own is mesh: .*time: 0.5/);
        for (let round = 0; round < 3; round++) await mesh.adapt({ coarsen: true });
        t.equal(mesh.globalCells, cell === "triangle" ? 8 : 4, "a checkpoint keeps the hierarchy");
        near(t, await mesh.assemble('1*ds("left")'), 1);
      }
    });
  });
}

t.test("values are not read onto other cells of the same number", async (t) => {
  await withRuntime({ partitions: 2 }, async (runtime) => {
    const [mesh, file] = [await runtime.mesh({ box: [2] }), scratchPath("state.h5")];
    const k = await (await mesh.space("DG", 0)).function();
    for (const [time, refine] of ["x[0] < 0.5", "x[0] > 0.5"].entries()) {
      await mesh.adapt({ refine, coarsen: true });
      await mesh.write(file, { k }, { time });
    }
    await t.rejects(mesh.read(file, { k }, { time: 0 }), /is for another mesh/);
    await t.rejects(runtime.mesh({ file, time: 7 }), /has no time 7/);
    await t.rejects(runtime.mesh({ file: "a.msh", time: 7 }), /only a checkpoint/);
  });
});

t.test("a trace explains the cells of the last generation", async (t) => {
  const folder = t.testdir({
    "s.yaml": `mesh: { box: [3, 2], cell: quadrilateral }\nghosts: facet\nsteps:\n  - adapt: { refine: "x[0] < 0.3" }\n`,
  });
  const options = { partitions: 3, runtime: "simulated", out: folder, traceLevel: "structure" };
  await runScenario(path.join(folder, "s.yaml"), {
    ...options,
    trace: path.join(folder, "t.jsonl"),
  });
  const why = async (cell) =>
    (await halofem(folder, "trace", "why", "t.jsonl", "--cell", String(cell))).stdout;
  t.match(await why(7), /the last adaptation[^]*by partition \d, in AdaptCells/);
  t.match(await why(11), /cell 11/i);
});

t.test("what version 2 of the formats has stored still opens", async (t) => {
  const out = scratchPath("out");
  fs.cpSync(path.join(ROOT, "test/fixtures/adapted"), out, { recursive: true });
  for (const name of ["triangles", "trees"]) {
    const [file, options] = [path.join(out, `${name}.yaml`), { runtime: "simulated", out }];
    const resumed = await runScenario(file, { ...options, resume: true });
    t.same(resumed.warnings, []);
    const whole = await runScenario(file, { ...options, out: scratchPath("whole") });
    t.ok(resumed.messages < whole.messages, "it did not start again");
    t.same(resumed.history.cells, whole.history.cells);
    near(t, resumed.values.mass, whole.values.mass, name, 1e-13);
    await withRuntime({ partitions: 3 }, async (runtime) => {
      const state = path.join(out, `${name}.h5`);
      const mesh = await runtime.mesh({ file: state, time: 1 });
      const { uh: u } = await lagrangeOn(mesh, 2);
      await mesh.read(state, { u }, { time: 1 });
      await mesh.adapt({ coarsen: true });
      near(t, await mesh.assemble(ufl`${u}*dx`), 0.25);
      t.ok(mesh.globalCells < whole.history.cells[0]);
    });
  }
});
