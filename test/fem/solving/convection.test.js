import t from "tap";
import { solve, ufl } from "../../../dist/index.js";
import { near } from "../../support/checks.js";
import { box, gmsh, shuffledBox } from "../../support/meshes.js";
import { errorOf, refusal, survivesCrashes } from "../../support/problems.js";
import { lagrangeOn, withRuntime } from "../../support/runtime.js";

const EXACT = ufl`1 + x[0] - 2*x[1]`;
const WINDS = { 2: ufl`as_vector([1, 0.2 + x[0]])`, 3: ufl`as_vector([1, x[2], 1 - x[1]])` };

/** Streamline diffusion, for a solution that the space holds. */
async function carry(runtime, source, diffusion, { degree = 1, shape = [], solver } = {}) {
  const mesh = await runtime.mesh(source);
  const { u, v, uh } = await lagrangeOn(mesh, degree, shape);
  const exact = shape.length > 0 ? ufl`as_vector([${EXACT}, x[1]])` : EXACT;
  const along = (w) => ufl`dot(grad(${w}), ${WINDS[mesh.dimension]})`;
  const test = ufl`${v} + h/${3 * degree}*${along(v)}`;
  const a = (w) =>
    ufl`(${diffusion}*inner(grad(${w}), grad(${v})) + inner(${along(w)}, ${test}))*dx`;
  const report = await solve(ufl`${a(u)} == ${a(exact)}`, uh, {
    dirichlet: [{ where: "near(x[0]*x[1], 0)", value: exact }],
    solver: { rtol: 1e-8, ...solver },
  });
  return { ...report, miss: await errorOf(uh, exact) };
}

const run = (partitions, ...task) =>
  withRuntime({ partitions }, (runtime) => carry(runtime, ...task));

function check(t, { iterations, miss }, most, label) {
  t.ok(iterations <= most, `${label}: ${iterations} iterations`);
  near(t, miss, 0, `${label}: the closed form`, 1e-5);
}

t.test("the default goes from multigrid to a sweep as diffusion vanishes", async (t) => {
  for (const [diffusion, preconditioner, most] of [
    [1, "amg", 15],
    [0.1, "amg", 20],
    [1e-3, "ilu", 35],
    [1e-9, "ilu", 45],
  ]) {
    const report = await run(2, box("tetrahedron", 22), diffusion);
    t.match(report, { preconditioner, reason: /not symmetric/, attempts: { length: 1 } });
    check(t, report, most, `a diffusion of ${diffusion}`);
  }
});

t.test("both suit higher degrees, vectors and shuffled cells", async (t) => {
  const source = gmsh(shuffledBox("triangle", 20, { jiggle: 0.15 }));
  for (const preconditioner of ["amg", "ilu"]) {
    for (const options of [{}, { degree: 2 }, { shape: [2] }]) {
      for (const diffusion of [1, 1e-2, 1e-3]) {
        const report = await run(3, source, diffusion, { ...options, solver: { preconditioner } });
        const label = `${preconditioner}, ${JSON.stringify(options)}, ${diffusion}`;
        check(t, report, preconditioner === "amg" ? 45 : 90, label);
      }
    }
  }
});

t.test("multigrid's iterations hardly grow with the mesh or the partitions", async (t) => {
  const options = { solver: { preconditioner: "amg" } };
  const { iterations } = await run(2, box("triangle", 50), 0.1, options);
  check(t, await run(2, box("triangle", 141), 0.1, options), 1.5 * iterations, "8 times the cells");
  check(t, await run(16, box("triangle", 50), 0.1, options), 1.5 * iterations, "16 partitions");
});

t.test("the factors of an upwind scheme are exact, however its cells are numbered", async (t) => {
  const source = gmsh(shuffledBox("triangle", 10, { jiggle: 0.15 }));
  for (const degree of [0, 1, 2]) {
    await withRuntime({ partitions: 1 }, async (runtime) => {
      const V = await (await runtime.mesh(source, { ghosts: "facet" })).space("DG", degree);
      const [u, v, uh, wind] = [V.trial(), V.test(), await V.function(), ufl`as_vector([-1, 0.6])`];
      const out = ufl`max_value(dot(${wind}, n), 0)`;
      const flux = ufl`(${out}('+')*${u}('+') - ${out}('-')*${u}('-'))*jump(${v})*dS`;
      const a = ufl`-${u}*dot(${wind}, grad(${v}))*dx + ${flux} + ${out}*${u}*${v}*ds`;
      const solver = { method: "gmres", preconditioner: "ilu", rtol: 1e-4 };
      const load = ufl`3*(${out} - dot(${wind}, n))*${v}*ds`;
      const { iterations } = await solve(ufl`${a} == ${load}`, uh, { solver });
      check(t, { iterations, miss: (await errorOf(uh, ufl`3`)) / 10 }, 1, `degree ${degree}`);
    });
  }
});

t.test("BiCGStab works with every preconditioner, and on empty partitions", async (t) => {
  for (const preconditioner of ["none", "jacobi", "ilu", "amg", "lu"]) {
    const solver = { method: "bicgstab", preconditioner };
    check(t, await run(3, box("triangle", 6), 0.1, { solver }), 40, preconditioner);
    check(t, await run(5, box("triangle", 1), 0.1, { solver }), 2, "one unknown");
  }
  const solver = { method: "cholesky" };
  await t.rejects(run(2, box("triangle", 4), 1, { solver }), refusal(/not symmetric/));
});

t.test("a crash changes no bit", async (t) => {
  for (const preconditioner of ["amg", "ilu"]) {
    const options = { solver: { preconditioner } };
    await survivesCrashes(t, (runtime) => carry(runtime, box("triangle", 24), 0.01, options));
  }
});
