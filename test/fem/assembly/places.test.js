import fs from "node:fs";
import t from "tap";
import { seededRandom } from "../../../dist/base/random.js";
import { inputFor, sharesOf } from "../../../dist/commands/shares.js";
import {
  applyLifting,
  assembleMatrix,
  assembleVector,
  DirichletBC,
  LinearSolver,
  runScenario,
  setBc,
  solve,
  ufl,
} from "../../../dist/index.js";
import { near, range, rows } from "../../support/checks.js";
import { runListed } from "../../support/listed.js";
import { box } from "../../support/meshes.js";
import { lagrangeOn, scratchPath, withRuntime } from "../../support/runtime.js";

/** On one partition, on three, and on more than the 8 cells. */
async function onSquares(work) {
  for (const partitions of [1, 3, 9])
    await withRuntime({ partitions }, async (runtime) =>
      work(await runtime.mesh({ box: [2, 2] }), runtime),
    );
}

const agree = (t, found, wanted, message) =>
  t.ok(
    found.length === wanted.length && found.every((x, i) => Math.abs(x - wanted[i]) < 1e-12),
    message,
    { found, wanted },
  );

async function mixedOn(mesh) {
  const spaces = [mesh.vectorSpace("P", 2), mesh.space("N1curl", 2), mesh.space("DG", 1)];
  return mesh.mixedSpace(await Promise.all(spaces));
}

const MIXED = "as_vector([1 + x[0], x[0]*x[1], 2 - x[1], 3*x[0], x[1]**2])";
const mixed = ([x, y]) => [1 + x, x * y, 2 - y, 3 * x, y ** 2];

/** The dofs of a Function that was -7 everywhere, after `change`. */
async function dofsAfter(V, change) {
  const f = await V.function();
  await f.setValues(Array(V.globalDofs).fill(-7));
  await change(f);
  return f.values();
}

t.test("a list of dofs fixes just those, in any field and component", (t) => {
  const random = seededRandom(2);
  return onSquares(async (mesh) => {
    const W = await mixedOn(mesh);
    const all = await dofsAfter(W, (f) => f.interpolate(MIXED));
    for (const [space, value] of [
      [W, MIXED],
      [W, mixed],
      [W.sub(0).sub(1), ([x, y]) => x * y],
      [W.sub(1), ["2 - x[1]", "3*x[0]"]],
    ]) {
      const dofs = (await space.dofs()).filter(() => random() < 0.3).reverse();
      const conditions = [new DirichletBC(space, { dofs, value })];
      const wanted = all.map((x, dof) => (dofs.includes(dof) ? x : -7));
      agree(t, await dofsAfter(W, (f) => setBc(f, conditions)), wanted, typeof value);
    }
  });
});

t.test("callbacks and lists of entities locate the dofs that a search does", (t) =>
  onSquares(async (mesh) => {
    const V = await mesh.vectorSpace("P", 3);
    const x = rows(await V.dofCoordinates(), 2);
    const isOnRim = (point) => point.some((c) => Math.abs(c - 0.5) > 0.499);
    const search = (test) => range(x.length).filter((dof) => test(x[dof], isOnRim(x[dof])));
    const located = async (place) => [...(await V.locateDofs(place))];
    for (const where of [([a, b]) => a + b < 0.9, ([a], onBoundary) => onBoundary !== a < 0.6])
      t.same(await located({ where }), search(where));
    const isLeft = ([a]) => a < 1e-9;
    const globalIndices = await mesh.topology.locate("facets", isLeft);
    for (const place of [
      { facets: { globalIndices } },
      { edges: isLeft },
      { facets: ufl`x[0] == 0` },
    ])
      t.same(await located(place), search(isLeft));
    t.same(
      await located({ vertices: { inputIndices: [4] } }),
      search(([a, b]) => Math.hypot(a - 0.5, b - 0.5) < 1e-9),
    );
    // A moment is meant if all its samples are.
    const N = await mesh.space("N1curl", 2);
    t.same(await N.locateDofs({ where: isLeft }), await N.locateDofs({ facets: isLeft }));
  }),
);

t.test("such conditions give the exact solution, by every way to solve", (t) =>
  onSquares(async (mesh) => {
    const { V, u, v, uh } = await lagrangeOn(mesh, 2);
    let scale = 1;
    const value = ([x, y]) => {
      if (Math.min(x, y, 1 - x, 1 - y) > 1e-9) throw new Error("asked for a value off the place");
      return scale * (x * x - y * y);
    };
    const laplace = (w) => ufl`inner(grad(${w}), grad(${v}))*dx`;
    const [a, L] = [laplace(u), ufl`${mesh.constant(0)}*${v}*dx`];
    const places = [
      { dofs: await V.locateDofs({ facets: "boundary" }) },
      { where: (_, onBoundary) => onBoundary },
    ];
    for (const place of places) {
      const dirichlet = [new DirichletBC(V, { ...place, value })];
      const byHand = async () => {
        const [A, b] = [await assembleMatrix(a, { dirichlet }), await assembleVector(L)];
        await applyLifting(b, a, dirichlet);
        await setBc(b, dirichlet);
        await new LinearSolver().solve(A, b, uh);
      };
      for (const run of [
        () => solve(ufl`${a} == ${L}`, uh, { dirichlet: [{ ...place, value }] }),
        () => solve(ufl`${laplace(uh)} == 0`, uh, { dirichlet }),
        byHand,
      ]) {
        scale++;
        await run();
        near(t, await uh.at([0.3, 0.6]), -0.27 * scale, Object.keys(place)[0], 1e-8);
      }
    }
  }),
);

t.test("a kept system follows a place that changes", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    const { V, u, v, uh } = await lagrangeOn(await runtime.mesh({ box: [4] }), 1);
    const equation = ufl`${u}.dx(0)*${v}.dx(0)*dx == x[0]*${v}*ds`;
    const dofOfVertex = await V.vertexToDof();
    let held;
    const where = ([x]) => x === held / 4;
    for (const place of [() => ({ where }), () => ({ dofs: [dofOfVertex[held]] })]) {
      for (held of [0, 1, 3]) {
        await solve(equation, uh, { dirichlet: [{ ...place(), value: 0 }] });
        near(t, await uh.at([1]), 1 - held / 4, "a bar stretches by its free length");
      }
    }
  }),
);

t.test("bad conditions are refused by their entry", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    const { V, uh } = await lagrangeOn(await runtime.mesh({ box: [1, 1] }), 1, [2]);
    const impose = async (space, condition) => setBc(uh, [new DirichletBC(space, condition)]);
    const refusals = [
      [V, { dofs: [0, 8] }, /^entry 1 of "dofs" is 8, and the dofs go from 0 to 7/],
      [V.sub(0), { dofs: [6, 7, 0] }, /^entry 1 of "dofs" is 7, which is no dof of this subspace/],
      [V, { dofs: V.dofs() }, /"await" missing/],
      [V, { dofs: [0], facets: "boundary" }, /has "dofs" and "facets"/],
      [V, { facets: Int32Array.of(0) }, /"facets" must say how its list counts/],
      [V, { edges: "left" }, /edges have no tags/],
      [V, { dofs: [0], value: () => 1 }, /must give a vector .* it gave 1/],
      [V.sub(1), { dofs: [1], value: () => NaN }, /finite entries, and at \(.*\) it gave NaN/],
      [V, { where() {} }, /must give true or false/],
    ];
    for (const [space, condition, message] of refusals)
      await t.rejects(impose(space, { value: 0, ...condition }), { name: "InputError", message });
  }),
);

t.test("interpolation on chosen cells sets their dofs, and no others", (t) =>
  onSquares(async (mesh, runtime) => {
    const W = await mixedOn(mesh);
    const all = await dofsAfter(W, (f) => f.interpolate(MIXED));
    const globalIndices = await mesh.topology.locate("cells", ([x]) => x >= 0.5);
    const own = new Set();
    for (const partition of range(runtime.partitions)) {
      const { cellDofs, dofsPerCell, globalDofs } = await W.dofMap(partition);
      const cells = await mesh.topology.entities("cells", { partition });
      rows(cellDofs, dofsPerCell).forEach((dofs, cell) => {
        if (globalIndices.includes(cells.globalIndices[cell]))
          for (const dof of dofs) own.add(globalDofs[dof]);
      });
    }
    const wanted = all.map((x, dof) => (own.has(dof) ? x : -7));
    // The other mesh covers only the chosen cells.
    const half = await runtime.mesh({ box: [1, 2], from: [0.5, 0], to: [1, 1] });
    const foreign = await (await half.space("P", 2, [5])).function();
    await foreign.interpolate(MIXED);
    await mesh.tag("cells", "right", { globalIndices });
    for (const [source, cells] of [
      [MIXED, "right"],
      [(x) => (x[0] < 0.49 ? NaN : mixed(x)), { globalIndices }],
      [foreign, ufl`x[0] >= 0.5`],
      [MIXED, ([x]) => x >= 0.5],
    ])
      agree(t, await dofsAfter(W, (f) => f.interpolate(source, { cells })), wanted, typeof cells);
  }),
);

t.test("a source that jumps is taken in the chosen cells", (t) =>
  onSquares(async (mesh) => {
    const [{ V }, step] = [await lagrangeOn(mesh, 2), await (await mesh.space("DG", 0)).function()];
    await step.interpolate("conditional(x[0] > 0.5, 2, 1)");
    const x = rows(await V.dofCoordinates(), 2);
    for (const [cells, wanted] of [
      [ufl`${step} > 1.5`, x.map(([a]) => (a >= 0.5 ? 2 : -7))],
      [ufl`${step} < 1.5`, x.map(([a]) => (a <= 0.5 ? 1 : -7))],
    ])
      agree(t, await dofsAfter(V, (f) => f.interpolate(step, { cells })), wanted, "on the border");
  }),
);

t.test("hanging nodes follow their masters, and a scenario can choose cells", async (t) => {
  const file = scratchPath("cells.yaml");
  const scenario = (cells) => ({
    mesh: { forest: [1, 1], level: 1, refine: [{ where: "x[0] + x[1] < 0.6" }] },
    tags: { cells: { right: "x[0] >= 0.5" } },
    forms: 'f = Function(FunctionSpace(mesh, "P", 1))',
    steps: [
      { interpolate: "x[1]", into: "f", cells },
      { report: { f: "[at(f, [0.499999999999, 0.25]), at(f, [0.25, 0.25]), at(f, [1, 1])]" } },
    ],
  });
  const run = (cells) => {
    fs.writeFileSync(file, JSON.stringify(scenario(cells)));
    return runScenario(file, { runtime: "simulated", partitions: 3 });
  };
  const { values } = await run("right");
  [0.25, 0, 1].forEach((wanted, i) => near(t, values.f[i], wanted, `point ${i}`));
  await t.rejects(run("rihgt"), /unknown cell tag "rihgt"; did you mean "right"/);
});

t.test("a list of facets gives a value its normals", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    const V = await (await runtime.mesh(box("hexahedron", 1))).vectorSpace("P", 1);
    const bc = new DirichletBC(V, { facets: { inputVertices: [4, 5, 6, 7] }, value: "n" });
    const values = await dofsAfter(V, (f) => setBc(f, [bc]));
    const x = rows(await V.dofCoordinates(), 3);
    agree(
      t,
      values,
      x.map(([, , z], dof) => (z < 1 ? -7 : Number(dof % 3 === 2))),
      "upwards",
    );
  }),
);

t.test("a partition is sent only its share of a list", async (t) => {
  const input = { mesh: 1, places: [{ nodes: sharesOf([[1], [2], [3]]) }] };
  t.strictSame(inputFor(1, input), { mesh: 1, places: [{ nodes: { $byPartition: { 1: [2] } } }] });
});

t.test("a crash changes no bit, and calls no callback again", async (t) => {
  const run = (options) =>
    withRuntime({ partitions: 3, ...options }, async (runtime) => ({
      ...(await runListed(runtime)),
      recoveries: runtime.faults.recoveries,
    }));
  const clean = await run({ check: true });
  const crashes = [
    ["mesh", 14],
    ["mesh", 22],
    ["ghosts", 25],
    ["evaluate", 30],
    ["evaluate", 120],
    ["solve", 40],
  ];
  for (const [phase, after] of crashes) {
    const faults = [{ kind: "crash", partition: 1, phase, after }];
    t.same(await run({ faults }), { ...clean, recoveries: 1 }, `send ${after} of ${phase}`);
  }
  t.same(await run({ runtime: "threads", threads: 2 }), clean, "on threads");
});
