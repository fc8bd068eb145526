import t from "tap";
import { assemble, solve, ufl } from "../../../dist/index.js";
import { near } from "../../support/checks.js";
import { box } from "../../support/meshes.js";
import { failure, refusal, survivesCrashes } from "../../support/problems.js";
import { withRuntime } from "../../support/runtime.js";

// Each load is the form at a known solution that the space holds.

const WAVE = ufl`((1 + 2j)*x[0]*x[0] + (3 - 1j)*x[0]*x[1] + 1j)`;
const FIELD = ufl`as_vector([1 + 2j - 1j*x[1], 3 + 1j*x[0]])`;
const stiffness = (u, v) => ufl`inner(grad(${u}), grad(${v}))`;
const mass = (u, v) => ufl`inner(${u}, ${v})`;
const shifted = (shift) => (u, v) => ufl`(${stiffness(u, v)} + ${shift}*${mass(u, v)})*dx`;
const FORMS = {
  real: shifted(ufl`3`),
  shift: shifted(ufl`50j`),
  gain: shifted(ufl`(-50j)`),
  negative: (u, v) => ufl`-${shifted(ufl`50j`)(u, v)}`,
  imaginary: (u, v) => ufl`1j*${stiffness(u, v)}*dx`,
  coefficient: (u, v) => ufl`(1 + 3j*x[0])*${stiffness(u, v)}*dx`,
  hermitian(u, v) {
    const gradient = (w) => ufl`grad(${w}) - 2j*as_vector([-x[1], x[0]])*${w}`;
    return ufl`inner(${gradient(u)}, ${gradient(v)})*dx`;
  },
  convection: (u, v) => ufl`${shifted(ufl`50j`)(u, v)} + inner(5*${u}.dx(0), ${v})*dx`,
  waves: (u, v) => ufl`${shifted(ufl`(-400)`)(u, v)} - 20j*${mass(u, v)}*ds`,
  layer(u, v) {
    const stretch = ufl`(1 + 40j*max_value(x[0] - 0.7, 0))`;
    return ufl`(inner(${u}.dx(0), ${v}.dx(0))/${stretch} + ${stretch}*(inner(${u}.dx(1), ${v}.dx(1)) - 400*${mass(u, v)}))*dx`;
  },
  conjugate: (u, v) => ufl`${shifted(ufl`9j`)(u, v)} + 2*inner(conj(${u}), ${v})*dx`,
};

const missOf = async (found, wanted) =>
  Math.sqrt(await assemble(ufl`real(inner(${found} - ${wanted}, ${found} - ${wanted}))*dx`));

const complexMesh = (runtime, n) => runtime.mesh(box("triangle", n), { scalars: "complex" });

async function recover(mesh, a, { space = ["P", 2], wanted = WAVE, ...options } = {}) {
  const V = await mesh.space(...space);
  const [v, uh] = [V.test(), await V.function()];
  const dirichlet = [{ where: "near(x[0], 0)", value: wanted }];
  const equation = ufl`${a(V.trial(), v)} == ${a(wanted, v)}`;
  const report = await solve(equation, uh, { dirichlet, ...options });
  return { ...report, uh, miss: await missOf(uh, wanted) };
}

const onMesh = (n, partitions, work) =>
  withRuntime({ partitions }, async (runtime) => work(await complexMesh(runtime, n)));

function check(t, report, [choice, most], label) {
  const { method, preconditioner, iterations, miss, error } = report;
  t.equal(`${method}+${preconditioner}`, choice, label);
  t.ok(iterations <= most, `${label}: ${iterations} iterations`);
  t.ok(miss <= 10 * error + 1e-13 && error < 1e-6, `${label}: ${miss} is within ${error}`);
}

t.test("the default suits each kind of complex matrix", (t) =>
  onMesh(14, 3, async (mesh) => {
    for (const [name, ...wanted] of [
      ["real", "cg+amg", 20],
      ["shift", "cg+amg", 35],
      ["gain", "cg+amg", 35],
      ["negative", "cg+amg", 35],
      ["imaginary", "cg+amg", 20],
      ["coefficient", "cg+amg", 45],
      ["hermitian", "cg+amg", 35],
      ["convection", "lu+none", 2],
      ["waves", "lu+none", 2],
      ["layer", "lu+none", 2],
      ["conjugate", "lu+none", 2],
    ])
      check(t, await recover(mesh, FORMS[name]), wanted, name);
  }),
);

t.test("the factors are those of the complex matrix, with its symmetry", (t) =>
  onMesh(6, 2, async (mesh) => {
    const factorsOf = async (name, method = "lu") => {
      const { factors, unknowns, miss } = await recover(mesh, FORMS[name], { solver: { method } });
      near(t, miss, 0, name);
      t.equal(unknowns, 13 * 13);
      return factors;
    };
    const real = await factorsOf("real");
    for (const name of ["waves", "hermitian"]) {
      const { kind, entries, flops } = await factorsOf(name);
      t.same([kind, entries, Math.round(flops / real.flops)], ["ldlt", real.entries, 4], name);
    }
    t.equal((await factorsOf("convection")).kind, "lu");
    t.equal((await factorsOf("hermitian", "cholesky")).kind, "cholesky");
    t.ok((await factorsOf("conjugate")).entries > 3 * real.entries, "conj(u) takes the real form");
    await t.rejects(factorsOf("shift", "cholesky"), refusal(/not Hermitian.*use "ldlt"/));
    await t.rejects(factorsOf("convection", "cg"), refusal(/not symmetric/));
  }),
);

t.test("methods and preconditioners keep their names", (t) =>
  onMesh(14, 3, async (mesh) => {
    for (const [name, solver, ...wanted] of [
      ["shift", { method: "minres" }, "minres+amg", 60],
      ["shift", { method: "gmres" }, "gmres+amg", 32],
      ["shift", { method: "bicgstab" }, "bicgstab+amg", 18],
      ["imaginary", { preconditioner: "jacobi" }, "cg+jacobi", 250],
      ["waves", { preconditioner: "lu" }, "gmres+lu", 2],
      ["convection", { preconditioner: "amg" }, "gmres+amg", 32],
      ["convection", { preconditioner: "ilu" }, "bicgstab+ilu", 60],
      ["conjugate", { fields: ["amg"] }, "gmres+fieldsplit(amg)", 60],
      ["shift", { preconditioner: { method: "cg" } }, "gmres+(cg)", 8],
    ])
      check(t, await recover(mesh, FORMS[name], { solver }), wanted, JSON.stringify(solver));
  }),
);

t.test("eddy currents take auxiliary spaces, with air or without", (t) =>
  onMesh(12, 3, async (mesh) => {
    const options = { space: ["N1curl", 1], wanted: FIELD, solver: { preconditioner: "ams" } };
    const eddy = (sigma) => (u, v) =>
      ufl`(inner(curl(${u}), curl(${v})) + 1j*${sigma}*${mass(u, v)})*dx`;
    check(t, await recover(mesh, eddy(30), options), ["cg+ams", 34], "a conductor");
    for (const solver of [options.solver, { method: "lu" }]) {
      const sigma = ufl`conditional(x[0] < 0.5, 30, 0)`;
      const { uh } = await recover(mesh, eddy(sigma), { ...options, solver });
      near(t, await missOf(ufl`curl(${uh})`, ufl`2j`), 0, "the flux", 1e-6);
      near(t, await missOf(ufl`${sigma}*${uh}`, ufl`${sigma}*${FIELD}`), 0, "the current", 1e-6);
    }
  }),
);

t.test("fields are counted without their imaginary parts", (t) =>
  onMesh(8, 3, async (mesh) => {
    const W = mesh.mixedSpace([await mesh.vectorSpace("P", 2), await mesh.space("P", 1)]);
    const [[v, q], wh, pressure] = [W.tests(), await W.function(), ufl`(2 + 1j)*(x[0] - 0.5)`];
    const a = (u, p) =>
      ufl`${shifted(ufl`20j`)(u, v)} - (inner(${p}, div(${v})) + inner(div(${u}), ${q}))*dx`;
    const solveWith = (solver) =>
      solve(ufl`${a(...W.trials())} == ${a(FIELD, pressure)}`, wh, {
        dirichlet: [{ facets: "boundary", space: W.sub(0), value: FIELD }],
        zeroMean: W.sub(1),
        solver: { ...solver, reuse: false },
      });
    for (const solver of [
      { preconditioner: "schur" },
      { fields: ["lu", {}] },
      { method: "minres" },
    ]) {
      const { iterations } = await solveWith(solver);
      t.ok(iterations < (solver.method ? 220 : 70), `${iterations} iterations`);
      near(t, await missOf(wh.split()[1], pressure), 0, JSON.stringify(solver), 1e-6);
    }
    t.equal((await solveWith({})).factors.kind, "ldlt");
    near(t, await missOf(wh.split()[1], pressure), 0, "by the factors");
    await t.rejects(solveWith({ fields: [{}, {}, {}, {}] }), refusal(/which is 2 and not 4/));
  }),
);

t.test("a complex constant is a null vector", (t) =>
  onMesh(8, 3, async (mesh) => {
    const wanted = ufl`(1 + 2j)*(x[0] - 0.5) + 1j*(x[1] - 0.5)`;
    const free = { space: ["P", 1], wanted, dirichlet: [] };
    await t.rejects(recover(mesh, FORMS.coefficient, free), failure(/constant to the unknown/));
    const V = await mesh.space("P", 1);
    for (const method of ["cg", "gmres", "ldlt"]) {
      const { miss } = await recover(mesh, FORMS.coefficient, {
        ...free,
        zeroMean: V,
        solver: { method },
      });
      near(t, miss, 0, method, 1e-7);
    }
  }),
);

t.test("empty partitions take part, and a crash changes no bit", async (t) => {
  await onMesh(1, 5, async (mesh) => {
    for (const method of ["cg", "gmres", "lu"])
      near(t, (await recover(mesh, FORMS.shift, { solver: { method } })).miss, 0, method, 1e-8);
  });
  const work = async (runtime) => {
    const mesh = await complexMesh(runtime, 6);
    for (const name of ["shift", "waves"]) await recover(mesh, FORMS[name]);
  };
  await survivesCrashes(t, work, [0.2, 0.9]);
});
