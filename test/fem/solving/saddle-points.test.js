import t from "tap";
import { LinearSolver, solve, ufl } from "../../../dist/index.js";
import { near } from "../../support/checks.js";
import { box, gmsh, shuffledBox } from "../../support/meshes.js";
import { errorOf, inclusion, refusal, survivesCrashes } from "../../support/problems.js";
import { withRuntime } from "../../support/runtime.js";

const VELOCITIES = {
  2: ufl`as_vector([x[1]**2, x[0]**2])`,
  3: ufl`as_vector([x[1]**2, x[2]*x[0], x[0]**2])`,
};
const PRESSURE = ufl`x[0] + x[1] - 1`;

/** A flow or a solid in Taylor-Hood elements, which hold its solution. */
async function flow(runtime, source, options = {}) {
  const { viscosity = ufl`1`, mass = 0, compliance = 0, sign = 1, isSolid, solver } = options;
  const mesh = await runtime.mesh(source);
  const W = mesh.mixedSpace([await mesh.vectorSpace("P", 2), await mesh.space("P", 1)]);
  const [[v, q], wh, velocity] = [W.tests(), await W.function(), VELOCITIES[mesh.dimension]];
  const strain = (u) => (isSolid ? ufl`2*sym(grad(${u}))` : ufl`grad(${u})`);
  const momentum = (u, p) =>
    ufl`${viscosity}*inner(${strain(u)}, grad(${v})) + ${mass}*dot(${u}, ${v}) - ${p}*div(${v})`;
  const a = (u, p) => ufl`(${momentum(u, p)} - ${sign}*(div(${u}) + ${compliance}*${p})*${q})*dx`;
  const walls = isSolid ? { where: "near(x[0], 0)" } : { facets: "boundary" };
  const report = await solve(ufl`${a(...W.trials())} == ${a(velocity, PRESSURE)}`, wh, {
    dirichlet: [{ ...walls, space: W.sub(0), value: velocity }],
    zeroMean: isSolid ? undefined : W.sub(1),
    solver: solver ?? { preconditioner: "schur", rtol: 1e-8 },
  });
  return { ...report, miss: await errorOf(wh.split()[0], velocity) };
}

/** Darcy's law, for a flux that the lowest degree holds. */
async function seep(runtime, source, { degree = 1, drag = ufl`1` } = {}) {
  const mesh = await runtime.mesh(source);
  const W = mesh.mixedSpace([await mesh.space("RT", degree), await mesh.space("DG", degree - 1)]);
  const [[v, q], wh, flux] = [W.tests(), await W.function(), ufl`x`];
  const a = (u, p) => ufl`(${drag}*dot(${u}, ${v}) + ${p}*div(${v}) + div(${u})*${q})*dx`;
  const report = await solve(ufl`${a(...W.trials())} == ${a(flux, ufl`2`)}`, wh, {
    dirichlet: [{ where: "near(x[1], 0)", space: W.sub(0), value: flux }],
    solver: { preconditioner: "schur", rtol: 1e-8 },
  });
  return { ...report, miss: await errorOf(wh.split()[0], flux) };
}

const run = (problem, partitions, ...task) =>
  withRuntime({ partitions }, (runtime) => problem(runtime, ...task));

function check(t, { iterations, miss }, most, label) {
  t.ok(iterations <= most, `${label}: ${iterations} iterations`);
  near(t, miss, 0, `${label}: the closed form`, 1e-5);
}

t.test("Stokes flow, with inertia, drag, jumps and in any units", async (t) => {
  for (const [label, options, most] of [
    ["plain", {}, 50],
    ["the other sign", { sign: -1 }, 50],
    ["a time step", { mass: 1e3 }, 45],
    ["a short time step", { mass: 1e7 }, 55],
    ["a porous block", { mass: ufl`(${inclusion(1e5)} - 1)` }, 70],
    ["a viscous block", { viscosity: inclusion(1e3), isSolid: true }, 90],
    ["the mantle", { viscosity: ufl`1e6`, sign: 1e-9 }, 110],
  ])
    check(t, await run(flow, 3, box("triangle", 16), options), most, label);
  const source = gmsh(shuffledBox("tetrahedron", 4, { jiggle: 0.15 }));
  check(t, await run(flow, 3, source), 70, "shuffled tetrahedra");
  check(t, await run(flow, 2, box("quadrilateral", 12)), 50, "quadrilaterals");
  check(t, await run(flow, 11, box("triangle", 2)), 30, "empty partitions");
});

t.test("a solid takes as few iterations however incompressible it is", async (t) => {
  for (const compliance of [1, 1e-3, 1e-8, 0])
    check(
      t,
      await run(flow, 2, box("triangle", 16), { isSolid: true, compliance }),
      60,
      compliance,
    );
});

t.test("Darcy flow, at two degrees and with jumps", async (t) => {
  for (const degree of [1, 2]) {
    for (const contrast of [1, 1e5, 1e-5]) {
      const options = { degree, drag: inclusion(contrast) };
      check(t, await run(seep, 3, box("triangle", 24), options), 75, `${degree}, ${contrast}`);
    }
  }
  check(t, await run(seep, 2, gmsh(shuffledBox("tetrahedron", 5, { jiggle: 0.15 }))), 40, "3D");
});

t.test("the iterations hardly grow with the mesh or the partitions", async (t) => {
  for (const problem of [flow, seep]) {
    const most = 1.5 * (await run(problem, 2, box("triangle", 16))).iterations;
    check(
      t,
      await run(problem, 2, box("triangle", 45)),
      most,
      `${problem.name}, 8 times the cells`,
    );
    check(t, await run(problem, 12, box("triangle", 16)), most, `${problem.name}, 12 partitions`);
  }
});

t.test("the default takes it in 3D, and the factors in 2D", async (t) => {
  const byDefault = (source) => run(flow, 2, source, { solver: {} });
  const inSpace = { method: "gmres", preconditioner: "schur", reason: /constrains/ };
  t.match(await byDefault(box("tetrahedron", 9)), inSpace);
  t.match(await byDefault(box("triangle", 12)), { method: "lu", factors: { kind: "ldlt" } });
});

t.test("solvers can be named for each field, and nested", async (t) => {
  const cg = { method: "cg", preconditioner: "amg", rtol: 1e-3 };
  for (const [solver, method, preconditioner, most] of [
    [{ method: "minres" }, "minres", "schur", 120],
    [{ fields: ["cholesky", {}] }, "gmres", "schur(cholesky, default)", 45],
    [{ fields: [cg, "jacobi"] }, "gmres", "schur(cg + amg, jacobi)", 40],
    [{ preconditioner: "fieldsplit", fields: ["amg", "jacobi"] }, "gmres", /^fieldsplit/, 250],
    [{ preconditioner: { method: "gmres", rtol: 1e-4 } }, "gmres", "(gmres)", 8],
    [{ preconditioner: { method: "ldlt" } }, "gmres", "(ldlt)", 2],
  ]) {
    const options = { isSolid: true, compliance: 1e-4, solver: { rtol: 1e-8, ...solver } };
    const report = await run(flow, 2, box("triangle", 10), options);
    t.match(report, { method, preconditioner });
    check(t, report, most, report.preconditioner);
  }
});

t.test("names that contradict each other are refused", async (t) => {
  for (const [solver, message] of [
    [{ fields: ["amg"] }, /one entry for each field, which is 2 and not 1/],
    [{ preconditioner: "amg", fields: ["amg", "amg"] }, /"fields" goes with/],
    [{ fields: [{ method: "lu", preconditioner: "amg" }, {}] }, /takes no preconditioner/],
    [{ fields: ["ams", {}] }, /one field of N1curl/],
    [{ fields: ["schur", {}] }, /no field constrains another/],
    [{ preconditioner: "ilu" }, /is for one field/],
    [{ method: "cholesky" }, /not definite/],
  ])
    await t.rejects(run(flow, 2, box("triangle", 3), { solver }), refusal(message));
  t.throws(() => new LinearSolver({ fields: [{ preconditioner: "amh" }] }), refusal(/"amg"/));
  const deep = [1, 2, 3, 4].reduce((preconditioner) => ({ preconditioner }), "amg");
  t.throws(() => new LinearSolver({ preconditioner: deep }), refusal(/must be a name/));
});

t.test("a crash changes no bit", async (t) => {
  await survivesCrashes(t, (runtime) => flow(runtime, box("triangle", 6), { mass: 100 }));
  await survivesCrashes(t, (runtime) => seep(runtime, box("triangle", 6)));
});
