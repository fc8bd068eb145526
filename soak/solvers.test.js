import t from "tap";
import {
  applyLifting,
  assemble,
  assembleMatrix,
  assembleVector,
  DirichletBC,
  LinearSolver,
  setBc,
  solve,
  ufl,
} from "../dist/index.js";
import { near } from "../test/support/checks.js";
import { freeCell, heldByMultiplier, hybridized } from "../test/support/constrained.js";
import { survivesCrashes } from "../test/support/problems.js";
import { withRuntime } from "../test/support/runtime.js";

const run = (partitions, problem, ...task) =>
  withRuntime({ partitions }, (runtime) => problem(runtime, ...task));
const cube = (n) => [n, n, n];

t.test("periodic solids and higher degrees keep the iterations of multigrid", async (t) => {
  for (const [box, options] of [
    [cube(16), { isSolid: true }],
    [cube(10), { degree: 2 }],
    [[48, 48], { degree: 3, isSolid: true }],
    [[400, 20], {}],
  ]) {
    const free = await run(3, freeCell, box, options);
    const { iterations } = await run(3, freeCell, box, { ...options, isPeriodic: true });
    t.ok(iterations <= 1.15 * free.iterations, `${box}: ${iterations} beside ${free.iterations}`);
  }
});

t.test("CG does not stall on what rounding adds along the rigid motions", (t) =>
  withRuntime({ partitions: 1, onWarning() {} }, async (runtime) => {
    const V = await (await runtime.mesh({ box: cube(24) })).vectorSpace("P", 1);
    const [u, v] = [V.trial(), V.test()];
    const a = ufl`(inner(2*sym(grad(${u})), sym(grad(${v}))) + div(${u})*div(${v}))*dx`;
    const load = ufl`dot(as_vector([x[1], x[0]*x[2], 1 + x[2]]), ${v})*dx`;
    const { method, iterations } = await solve(ufl`${a} == ${load}`, await V.function(), {
      zeroMean: V,
    });
    t.ok(method === "cg" && iterations <= 25, `${method}, ${iterations} iterations`);
  }),
);

t.test("the small part of a complex dof is not held to its own digits", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    const V = await (await runtime.mesh({ box: [200, 200] }, { scalars: "complex" })).space("P", 1);
    const [u, v] = [V.trial(), V.test()];
    const k = ufl`conditional(abs(x[0] - 0.5) + abs(x[1] - 0.5) < 0.3, 1e6j, 1)`;
    const equation = ufl`${k}*inner(grad(${u}), grad(${v}))*dx == inner(1 + x[0]*x[1], ${v})*dx`;
    const dirichlet = [{ where: "near(x[0], 0)", value: 0 }];
    const { method, error } = await solve(equation, await V.function(), { dirichlet });
    t.ok(method === "cg" && error < 1e-7, `${method}, to ${error}`);
  }),
);

t.test("fields on facets take as many iterations on a finer mesh", async (t) => {
  for (const [problem, options] of [
    [hybridized, { solver: { preconditioner: "condensation" } }],
    [hybridized, { solver: { preconditioner: "condensation" }, hasFlux: true }],
    [heldByMultiplier, { preconditioner: "schur" }],
  ]) {
    const [coarse, fine] = [
      await run(3, problem, cube(6), options),
      await run(3, problem, cube(12), options),
    ];
    t.ok(
      fine.iterations <= 1.35 * coarse.iterations,
      `${coarse.iterations}, then ${fine.iterations}`,
    );
    near(t, fine.miss, 0, "the closed form", 1e-5);
    near(t, (await run(7, problem, [1, 1], options)).miss, 0, "with empty partitions", 1e-7);
    await survivesCrashes(t, (runtime) => problem(runtime, [6, 6], options));
  }
});

t.test(
  "an assembled complex matrix with a border keeps its structure, after a crash too",
  async (t) => {
    const work = async (runtime) => {
      const mesh = await runtime.mesh({ box: [10, 10] }, { scalars: "complex" });
      const W = mesh.mixedSpace([await mesh.space("P", 2), await mesh.space("R", 0)]);
      const [[v, d], wh, wanted] = [W.tests(), await W.function(), ufl`(1j + x[0]*x[1])`];
      const a = (u, c) =>
        ufl`(inner(grad(${u}), grad(${v})) + inner(9j*${u} + ${c}, ${v}) + inner(${u}, ${d}))*dx`;
      const dirichlet = [new DirichletBC(W.sub(0), { where: "near(x[0], 0)", value: wanted })];
      const A = await assembleMatrix(a(...W.trials()), { dirichlet });
      const b = await assembleVector(a(wanted, ufl`2j`));
      await applyLifting(b, a(...W.trials()), dirichlet);
      await setBc(b, dirichlet);
      for (const [options, choice] of [
        [{}, "amg"],
        [{ method: "lu" }, "ldlt"],
      ]) {
        const { preconditioner, factors } = await new LinearSolver(options).solve(A, b, wh);
        t.equal(factors?.kind ?? preconditioner, choice);
        near(t, await assemble(ufl`abs(${wh.split()[0]} - ${wanted})*dx`), 0, choice, 1e-8);
      }
    };
    await survivesCrashes(t, work);
  },
);
