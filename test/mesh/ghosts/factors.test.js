import fs from "node:fs";
import fc from "fast-check";
import t from "tap";
import { assembleMatrix, runScenario, ufl } from "../../../dist/index.js";
import { halofem } from "../../cli/command.js";
import { cellsOf, forests } from "../../support/cells.js";
import { holds, near, range } from "../../support/checks.js";
import {
  agreesWithAllPairs,
  allPairs,
  boxesOverlap,
  commonCorners,
  ghostsOf,
  layouts,
  scaled,
  simplicesOverlap,
} from "../../support/ghosts.js";
import { gmsh, mapped, shuffledBox } from "../../support/meshes.js";
import { scratchPath, withRuntime } from "../../support/runtime.js";
import { runWithFiles } from "../../support/scenarios.js";

const RUNS = 4;
const triples = fc.array(
  fc.integer({ min: 3, max: 40 }).map((n) => n / 10.3),
  { minLength: 3, maxLength: 3 },
);

/** Takes a factor through numbers, a Constant and a Function, changes those, and moves the mesh. */
async function followsValues(mesh, partitions, overlap, given) {
  const [first, second] = given.map((entries) => entries.slice(0, mesh.dimension));
  const agrees = (at) =>
    agreesWithAllPairs(mesh, partitions, (a, b) => overlap(scaled(a, { at }), scaled(b, { at })));
  const [c, r] = [mesh.constant(first), await (await mesh.vectorSpace("DG", 0)).function()];
  const stages = [
    [() => mesh.setGhosts({ overlap: second }), () => second],
    [() => mesh.setGhosts({ overlap: ufl`${c} + ${r}` }), () => first],
    [
      async () => {
        c.value = second;
        await r.interpolate(first.map((entry) => `${entry}*x[0]**2`));
      },
      ([x]) => second.map((entry, k) => entry + first[k] * x ** 2),
    ],
    [
      () => mesh.move(range(mesh.dimension).map((k) => (k === 0 ? "x[0]" : 0))),
      ([x]) => second.map((entry, k) => entry + first[k] * (x / 2) ** 2),
    ],
  ];
  for (const [change, at] of stages) {
    await change();
    if (!(await agrees(at))) return false;
  }
  return true;
}

const files = fc
  .tuple(fc.constantFrom(["triangle", 4], ["triangle", 4], ["tetrahedron", 1]), fc.nat(1000))
  .map(([[cell, count], seed]) => ({
    source: gmsh(shuffledBox(cell, count, { seed, jiggle: 0.2 })),
  }));

for (const [name, meshes, overlap] of [
  ["forests", forests, boxesOverlap],
  ["files", files, simplicesOverlap],
])
  t.test(`on ${name}, factors for each axis give what comparing all pairs gives`, (t) =>
    holds(
      t,
      [meshes, layouts, triples, triples],
      ({ source }, { partitions, partitioner, faults }, ...given) =>
        withRuntime({ partitions, faults, check: true, onWarning() {} }, async (runtime) =>
          followsValues(await runtime.mesh(source, { partitioner }), partitions, overlap, given),
        ),
      RUNS,
    ),
  );

t.test("a vast factor on one axis leaves the others exact", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    for (const source of [{ box: [4, 4] }, { forest: [1, 1], level: 2 }]) {
      const mesh = await runtime.mesh(source, { ghosts: { overlap: 1e308 } });
      t.ok(await agreesWithAllPairs(mesh, 3, () => true));
      await mesh.setGhosts({ overlap: [1e308, 1] });
      const heightOf = (corners) => Math.min(...corners.map(([, y]) => y));
      t.ok(await agreesWithAllPairs(mesh, 3, (a, b) => heightOf(a) === heightOf(b)));
    }
  }),
);

/** Eight cells in a row, of which partition 0 has the first four, under the factor `c*r`. */
async function row(runtime) {
  const mesh = await runtime.mesh({ box: [8] });
  const Q = await mesh.space("DG", 0);
  const [c, r] = [mesh.constant(1.5), await Q.function()];
  await r.interpolate(1);
  await mesh.setGhosts({ overlap: ufl`${c}*${r}` });
  return { mesh, Q, c, r };
}

t.test("every use sees the present values, and only a change rebuilds", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    const { mesh, Q, c, r } = await row(runtime);
    const other = await Q.function();
    const { runner } = runtime.driver;
    let builds = 0;
    runner.intercept = (name, send) => ((builds += name === "setGhosts"), send());
    const ones = [1, 1, 1, 1];
    const ghostCounts = [
      async () => (await mesh.view(0)).cells.owners.length - 4,
      async () => (await mesh.partitions())[0].ghostCells,
      async () => Math.max(...(await mesh.cellNeighbours(0)).cells) - 3,
      async () => (await mesh.exchangeCellData([ones, ones]))[0].length - 4,
      async () => (await mesh.topology.entities("cells", { partition: 0 })).ghostCount,
      async () => (await Q.dofMap(0)).ghost,
      async () => (await Q.dofs({ partition: 0 })).length - 4,
      async () => (await other.view(0)).values.length - 4,
    ];
    for (const [i, count] of ghostCounts.entries()) {
      c.value = 100;
      await other.interpolate(i);
      c.value = 2.5 - (i % 2);
      t.same([await count(), await count(), builds], [2 - (i % 2), 2 - (i % 2), i + 1]);
    }
    await r.setValues(range(8).map(() => 2.1));
    t.same((await ghostsOf(mesh, 2))[0], [4, 5, 6]);
  }),
);

t.test("a factor that goes bad is an error at each use, until it is mended", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    const { mesh, Q, c, r } = await row(runtime);
    await r.interpolate("0.8 - x[0]");
    for (const use of [() => mesh.view(0), () => mesh.assemble("1*dS")])
      await t.rejects(use(), /positive and finite, and it is -.* in cell 6 of the input/);
    await r.interpolate(1);
    for (const [overlap, reason] of [
      [[2, 2], /shape mismatch: the overlap factor/],
      [[[2]], /shape mismatch: the overlap factor/],
      [mesh.constant([-1]), /positive and finite, not -1/],
      [await Q.function(), /it is 0 in cell 0/],
      [Q.trial(), /has no values/],
      ["2 + assemble(1*dS)", /cannot read an integral over dS/],
    ])
      await t.rejects(mesh.setGhosts({ overlap }), { name: "InputError", reason });
    t.same(await ghostsOf(mesh, 2), [[4], [3]]);

    const A = await assembleMatrix(ufl`jump(${Q.trial()})*jump(${Q.test()})*dS`);
    c.value = 0.5;
    await t.rejects(mesh.view(0), /free it first/);
    await t.rejects(mesh.assemble("1*dS"), /not above 1 everywhere/);
    await A.free();
    t.same(await ghostsOf(mesh, 2), [[], []]);
    t.equal(runtime.faults.recoveries, 0);
  }),
);

t.test("a freed Function lasts for the ghosts, through crashes", async (t) => {
  const run = (faults) =>
    withRuntime({ partitions: 2, faults }, async (runtime) => {
      const { mesh, Q, c, r } = await row(runtime);
      const [field] = r.toValue().fields;
      const isHeld = () =>
        runtime.driver.runner.scheduler.journal.has({ kind: "field", id: field.id });
      await r.interpolate(1.5);
      await r.free();
      const rho = await Q.function();
      await rho.interpolate("16*x[0]");
      const seen = [(await ghostsOf(mesh, 2))[0]];
      c.value = 2.1;
      await rho.averageFrom(rho);
      seen.push((await ghostsOf(mesh, 2))[0], isHeld());
      await t.rejects(mesh.setGhosts({ overlap: r }), { code: "FREED" });
      await mesh.setGhosts("facet");
      t.same(
        [...seen, isHeld(), runtime.faults.recoveries],
        [[4, 5], [4, 5, 6], true, false, faults.length],
      );
      return runtime.digest();
    });
  const clean = await run([]);
  for (const [phase, after] of [
    ["ghosts", 10],
    ["ghosts", 30],
    ["ghosts", 50],
    ["evaluate", 4],
    ["evaluate", 8],
  ])
    t.equal(await run([{ kind: "crash", partition: 1, phase, after }]), clean);
});

t.test("dS is refused just where factors above 1 part two cells at a facet", async (t) => {
  const verdicts = new Set();
  const slanted = mapped(shuffledBox("triangle", 3, { jiggle: 0.2 }), ([x, y]) => [
    x + 3 * y,
    x + 3.4 * y,
  ]);
  for (const partitions of [1, 3, 18])
    await withRuntime({ partitions }, async (runtime) => {
      const mesh = await runtime.mesh(gmsh(slanted));
      const [{ cells }, length] = [await cellsOf(mesh, partitions), await mesh.assemble("1*dS")];
      for (const overlap of [
        [2, 2.01],
        [2, 2.1],
      ]) {
        const factor = { at: () => overlap };
        const areParted = (a, b) =>
          commonCorners(a, b) === 2 && !simplicesOverlap(scaled(a, factor), scaled(b, factor));
        const isThin = allPairs(cells, areParted).flat().length > 0;
        verdicts.add(isThin);
        await mesh.setGhosts({ overlap });
        if (isThin) await t.rejects(mesh.assemble("1*dS"), /differs so much between the axes/);
        else t.equal(await mesh.assemble("1*dS"), length);
      }
    });
  t.equal(verdicts.size, 2);
});

function scenario(ghosts, steps) {
  const file = scratchPath("s.yaml");
  fs.writeFileSync(
    file,
    `mesh: { box: [6, 6] }
partitions: 3
ghosts: ${ghosts}
forms: |
  Q, V = FunctionSpace(mesh, "DG", 0), FunctionSpace(mesh, "DG", 1)
  r, u, v, T, c, h = Function(Q), TrialFunction(V), TestFunction(V), Function(V), Constant(0), Constant(1)
steps: ${steps}`,
  );
  return file;
}

t.test("a scenario's factor reads what its steps fill, and a resumed run ends alike", async (t) => {
  const file = scenario(
    '{ overlap: ["c + 2*r", c] }',
    `
  - { interpolate: "x[0]**2", into: r }
  - repeat: 3
    steps:
      - set: { c: c + 1.1 }
      - move: as_vector([0.01*x[1], 0])
      - { average: r, into: r }
      - { solve: "u*v*dx + jump(u)*jump(v)*dS == r*v*dx", for: T }
      - { write: T.pvd, functions: [T], time: c }
      - { interpolate: T*T, into: r }
      - { write: state.h5, functions: [r], time: c }`,
  );
  const clean = await runWithFiles(file, { check: true });
  t.equal(clean.ghosts, "overlap [c + 2*r, c]");
  const options = { runtime: "simulated", out: scratchPath("out") };
  const onStep = (label) => {
    if (label.startsWith("step 2 ")) throw new Error("interrupted");
  };
  await t.rejects(runScenario(file, { ...options, onStep }), /interrupted/);
  const resumed = await runScenario(file, { ...options, resume: true });
  const factsOf = ({ digest, partitions }) => [digest, partitions.map((part) => part.ghostCells)];
  t.same([factsOf(resumed), resumed.warnings], [factsOf(clean), []]);
});

t.test("a scenario's mistakes in the factor have their place", async (t) => {
  const run = (ghosts, steps = "[]") => runWithFiles(scenario(ghosts, steps));
  await t.rejects(run("{ overlap: rr }"), { reason: /unknown name "rr"/, place: { line: 3 } });
  await t.rejects(run("{ overlap: [r, 1, 1] }"), { reason: /shape mismatch/, place: { line: 3 } });
  await t.rejects(run("{ overlap: r }"), { reason: /positive and finite/, place: { line: 3 } });
  await t.rejects(run("{ overlap: c }", "[{ average: r, into: r }]"), {
    reason: /overlap factor must be positive/,
    place: { line: 7 },
  });
  t.match((await run("{ overlap: 1 + h }")).warnings, [/"h" has its built-in meaning/]);
});

t.test("the flag and the option take every definition", async (t) => {
  const file = scenario("none", "[{ set: { c: 2 } }, { report: { length: assemble(1*dS) } }]");
  const { values, ghosts } = await runWithFiles(file, { ghosts: { overlap: ["c", 1.5] } });
  near(t, values.length, 10 + 6 * Math.SQRT2, "the interior facets' length");
  t.equal(ghosts, "overlap [c, 1.5]");
  for (const [flag, name] of [
    ["layers=2,by=vertex", /^ghosts +2 layers by vertex: \d+ cells/m],
    ['{overlap: ["c + x[0]", 2]}', /^ghosts +overlap \[c \+ x\[0\], 2\]/m],
  ]) {
    const flags = ["--runtime", "simulated", "--out", scratchPath("out"), "--ghosts", flag];
    t.match((await halofem(".", "run", file, ...flags)).stdout, name);
  }
});

t.test("a freed Function lasts for the ghosts when a cell tag rebuilds them", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    const { mesh, r } = await row(runtime);
    await r.interpolate(1.5);
    const before = await mesh.assemble("1*dS");
    await r.free();
    await mesh.tag("cells", "first", { inputIndices: [0] });
    t.same([await mesh.assemble("1*dS"), (await ghostsOf(mesh, 2))[0]], [before, [4, 5]]);
  }),
);
