import t from "tap";
import {
  assemble,
  LinearSolver,
  NewtonSolver,
  NonlinearProblem,
  solve,
  ufl,
} from "../../../dist/index.js";
import { near } from "../../support/checks.js";
import { distance } from "../../support/dense.js";
import { errorOf, failure, FLOW, onSquare, stokesOn } from "../../support/problems.js";
import { lagrangeOn, onEveryLayout, withRuntime } from "../../support/runtime.js";

const RAMP = ufl`1 + x[0]`;

/** -div((1 + u²) ∇u) = f, with `RAMP` for a solution. */
async function diffusionOn(mesh, { field = 1, equation = 1 } = {}) {
  const { u, v, uh } = await lagrangeOn(mesh, 1);
  const [unit, weight] = [mesh.constant(field), mesh.constant(equation)];
  const value = ufl`${unit}*${uh}`;
  const flux = (f) => ufl`(1 + ${value}**2)*inner(grad(${f}), grad(${v}))`;
  const F = ufl`${weight}*(${flux(value)} + 2*${RAMP}*${v})*dx`;
  const dirichlet = [{ facets: "boundary", value: ufl`${RAMP}/${unit}` }];
  const run = (options) => solve(ufl`${F} == 0`, uh, { dirichlet, ...options });
  return { uh, run, picard: ufl`${flux(u)}*dx`, error: () => errorOf(value, RAMP) };
}

/** Navier-Stokes as two residuals, with the force that makes the given fields a solution. */
async function flowOn(mesh, velocity, pressure, units = [1, 1]) {
  const { V, Q, v, q, uh, ph } = await stokesOn(mesh);
  const [pascal, weight] = units.map((value) => mesh.constant(value));
  const p = ufl`${pascal}*${ph}`;
  const force = ufl`10*grad(${velocity})*${velocity} - div(grad(${velocity})) + grad(${pressure})`;
  const stress = ufl`inner(grad(${uh}), grad(${v})) - ${p}*div(${v})`;
  const residuals = [
    ufl`(${stress} + dot(10*grad(${uh})*${uh} - ${force}, ${v}))*dx`,
    ufl`-${weight}*div(${uh})*${q}*dx`,
  ];
  const problem = new NonlinearProblem(residuals, [uh, ph], {
    dirichlet: [{ space: V, facets: "boundary", value: velocity }],
    zeroMean: Q,
  });
  const error = async () => (await errorOf(uh, velocity)) + (await errorOf(p, pressure));
  return { problem, error };
}

t.test("Newton converges quadratically, and a solution stays", (t) =>
  onSquare(4, {}, async (mesh) => {
    const { uh, run, error } = await diffusionOn(mesh);
    await uh.interpolate(ufl`${RAMP} + 8*x[0]*(1 - x[0])*x[1]*(1 - x[1])`);
    const { residuals, stepLengths } = (await run()).newton;
    near(t, await error(), 0, "the exact solution", 1e-12);
    t.same(new Set(stepLengths), new Set([1]));
    const squares = residuals.slice(1).every((r, i) => r <= residuals[i] ** 2 + 1e-12);
    t.ok(residuals.length > 3 && squares, "each step squares the residual", { residuals });
    t.equal((await run()).newton.iterations, 1, "from the solution");
    near(t, await error(), 0, "which stays", 1e-12);
  }),
);

t.test("the steps do not depend on units", (t) =>
  onSquare(3, {}, async (mesh) => {
    const counts = new Set();
    for (const field of [1, 1e-12, 1e12]) {
      for (const equation of [1, 1e-12, 1e12]) {
        const { run, error } = await diffusionOn(mesh, { field, equation });
        counts.add((await run()).newton.iterations);
        near(t, await error(), 0, `field ${field}, equation ${equation}`);
      }
    }
    t.equal(counts.size, 1);
  }),
);

t.test("the line search brings Newton in from far away", (t) =>
  onSquare(2, {}, async (mesh) => {
    const { v, uh } = await lagrangeOn(mesh, 1);
    for (const [residual, start, root] of [
      [ufl`atan(${uh})`, 50, 0],
      [ufl`ln(${uh})`, 20, 1],
      [ufl`exp(${uh}) - 1`, -8, 0],
    ]) {
      await uh.interpolate(start);
      const { newton } = await solve(ufl`${residual}*${v}*dx == 0`, uh);
      t.ok(newton.stepLengths[0] < 1, "the first step is shortened");
      near(t, await errorOf(uh, root), 0, `from ${start}`);
    }
  }),
);

t.test("a given Jacobian is used", (t) =>
  onSquare(3, {}, async (mesh) => {
    const [exact, rough] = [await diffusionOn(mesh), await diffusionOn(mesh)];
    for (const { uh } of [exact, rough]) await uh.interpolate(1);
    const slow = await rough.run({ jacobian: rough.picard });
    t.ok(slow.newton.iterations > (await exact.run()).newton.iterations);
    near(t, await rough.error(), 0, "Picard's iteration", 1e-8);
  }),
);

t.test("block residuals solve, also where a field is zero", (t) =>
  onSquare(2, { partitions: 1, onWarning: (message) => t.fail(message) }, async (mesh) => {
    const krylov = new LinearSolver({ method: "gmres" });
    for (const [label, velocity, pressure] of [
      ["a flow", FLOW.velocity, FLOW.pressure],
      ["no pressure", FLOW.velocity, ufl`${mesh.constant(0)}*x[0]`],
      ["no velocity", ufl`${mesh.constant(0)}*${FLOW.velocity}`, FLOW.pressure],
    ]) {
      for (const [units, linear] of [[[1, 1]], [[1e12, 1e12]], [[1e-12, 1]], [[1, 1], krylov]]) {
        const { problem, error } = await flowOn(mesh, velocity, pressure, units);
        const solver = new NewtonSolver({}, linear);
        const { method, newton } = await problem.solve(solver);
        t.ok(newton.iterations <= 7, "in a few steps", newton);
        near(t, await error(), 0, `${label}, units ${units}, ${method}`, 1e-8);
        t.ok((await problem.solve(solver)).newton.iterations <= 2, "from the solution");
      }
    }
  }),
);

t.test("a field is not taken for solved because the equation in its place is", (t) =>
  onSquare(1, {}, async (mesh) => {
    const [first, second] = [await lagrangeOn(mesh, 1), await lagrangeOn(mesh, 1)];
    await first.uh.interpolate(5);
    const residuals = [
      ufl`(${second.uh} - 1)*${first.v}*dx`,
      ufl`(${first.uh}**3 - 8)*${second.v}*dx`,
    ];
    await solve(ufl`${residuals} == 0`, [first.uh, second.uh]);
    near(t, await errorOf(first.uh, 2), 0, "the cube root");
  }),
);

t.test("a failure says why, and leaves the unknown as it was", (t) =>
  onSquare(2, {}, async (mesh) => {
    const { v, uh } = await lagrangeOn(mesh, 1);
    for (const [residual, start, newton, message] of [
      [ufl`${uh}**2 + 1`, 3, {}, /Newton/],
      [ufl`${uh}**3 - 1`, 9, { maxIterations: 2 }, /by iteration 2/],
      [ufl`${uh}**3 - 1`, 0, {}, /Jacobian.*start/],
    ]) {
      await uh.interpolate(start);
      const before = await uh.values();
      const solving = solve(ufl`${residual}*${v}*dx == 0`, uh, { solver: { newton } });
      await t.rejects(solving, failure(message));
      t.equal(distance(await uh.values(), before), 0);
    }
  }),
);

t.test("one solver takes every step of a decay, however small", async (t) => {
  const solver = new NewtonSolver({}, new LinearSolver({ method: "lu" }));
  for (const [start, partitions] of [
    [1, 1],
    [1e-12, 2],
  ]) {
    await onSquare(1, { partitions }, async (mesh) => {
      const { V, v, uh } = await lagrangeOn(mesh, 1);
      const before = await V.function();
      const problem = new NonlinearProblem(ufl`(${uh} - ${before} + 0.1*${uh})*${v}*dx`, uh);
      await uh.interpolate(start);
      for (let i = 0; i < 400; i++) {
        await before.copyFrom(uh);
        await solver.solve(problem);
      }
      const ratios = (await uh.values()).map((value) => (value * 1.1 ** 400) / start);
      near(t, distance(ratios, [1, 1, 1, 1]), 0, `from ${start}`);
    });
  }
});

t.test("a NaN on one partition stops all", (t) =>
  onEveryLayout(async ({ load, label }) => {
    const { v, uh } = await lagrangeOn(await load({ box: [3, 3] }), 1);
    const equation = ufl`(${uh} - sqrt(x[0] + x[1] - 0.3))*${v}*dx == 0`;
    await t.rejects(solve(equation, uh), failure(/NaN/), label);
  }),
);

t.test("Newton and LU give the same bits after crashes", async (t) => {
  const run = (faults) =>
    onSquare(2, { faults }, async (mesh, runtime) => {
      await (await flowOn(mesh, FLOW.velocity, FLOW.pressure)).problem.solve();
      const { uh, run } = await diffusionOn(mesh);
      await run({ solver: { newton: { maxIterations: 1 } } }).catch(() => uh.interpolate(1));
      await run({ solver: { method: "lu" } });
      return [await runtime.digest(), runtime.faults.recoveries];
    });
  const [clean] = await run([]);
  for (const [partition, phase, after] of [
    [0, "solve", 40],
    [1, "solve", 400],
    [0, "solve", 700],
    [2, "assemble", 50],
    [1, "io", 1],
  ]) {
    const found = await run([{ kind: "crash", partition, phase, after }]);
    t.same(found, [clean, 1], `send ${after} of ${phase}`);
  }
});

t.test("a hollow of the residual is left by a long step", (t) =>
  withRuntime({ partitions: 1 }, async (runtime) => {
    const V = await (await runtime.mesh({ box: [1] })).space("DG", 0);
    const u = await V.function();
    // The only root is near -2.1, and the residual has a minimum above zero at 1.
    const equation = ufl`(${u}**3 - 3*${u} + 3)*${V.test()}*dx == 0`;
    for (const lineSearch of [true, false]) {
      await u.interpolate(1.6);
      const { newton } = await solve(equation, u, {
        solver: { newton: { lineSearch, maxIterations: 200 } },
      });
      const [root] = await u.values();
      near(t, root ** 3 - 3 * root + 3, 0, "a root");
      t.equal(newton.discarded > 0, lineSearch, "shorter steps are tried");
    }
  }),
);

t.test("a large offset or a penalty does not end Newton's method early", (t) =>
  onSquare(6, {}, async (mesh) => {
    const meanWith = async ({ offset = 0, penalty }) => {
      const { v, uh } = await lagrangeOn(mesh, 1);
      await uh.interpolate(offset);
      const rise = ufl`(${uh} - ${offset})`;
      const inside = ufl`((1 + ${rise}**2)*inner(grad(${uh}), grad(${v})) - 100*${v})*dx`;
      const F = penalty ? ufl`${inside} + ${penalty}*(${rise} - 1)*${v}*ds` : inside;
      const dirichlet = penalty ? [] : [{ facets: "boundary", value: offset + 1 }];
      await solve(ufl`${F} == 0`, uh, { dirichlet });
      return assemble(ufl`${rise}*dx`);
    };
    const plain = await meanWith({});
    near(t, await meanWith({ offset: 1e7 }), plain, "an offset", 1e-3);
    near(t, await meanWith({ penalty: 1e20 }), plain, "a penalty", 1e-8);
  }),
);

t.test("a Dirichlet value that reads the unknown is that of the start", (t) =>
  onSquare(2, {}, async (mesh) => {
    const { v, uh } = await lagrangeOn(mesh, 1);
    await uh.interpolate(2);
    const F = ufl`(inner(grad(${uh}), grad(${v})) + ${uh}**3*${v})*dx`;
    const value = ufl`${uh}/4 + assemble(${uh}*dx)/4`;
    await solve(ufl`${F} == 0`, uh, { dirichlet: [{ facets: "boundary", value }] });
    near(t, await uh.at([0, 0]), 1, "half of 2");
  }),
);

t.test("zeroMean on an equation that a shift changes gets advice that can be followed", (t) =>
  onSquare(3, {}, async (mesh) => {
    const V = await mesh.space("P", 1);
    const [v, uh] = [V.test(), await V.function()];
    const F = ufl`((1 + ${uh}**2)*inner(grad(${uh}), grad(${v})) - 10*(x[0] - 0.5)*${v})*dx`;
    await t.rejects(solve(ufl`${F} == 0`, uh, { zeroMean: V }), /Fix the value at one point/);
  }),
);

t.test("a plastic body that is unloaded is not taken for rounding", (t) =>
  withRuntime({ partitions: 1 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [4] });
    const { v, uh } = await lagrangeOn(mesh, 1);
    // It starts beyond the yield point, and is as soft far out on the other side.
    await uh.interpolate("1.2*x[0]");
    const stress = ufl`${uh}.dx(0)/10 + max_value(-1, min_value(1, ${uh}.dx(0)))`;
    const dirichlet = [{ where: "x[0] == 0", value: 0 }];
    await solve(ufl`${stress}*${v}.dx(0)*dx - 0.55*${v}*ds == 0`, uh, { dirichlet });
    near(t, await uh.at([1]), 0.5);
  }),
);

t.test("a straight column near its buckling load converges, although rounding bends it", (t) =>
  withRuntime({ partitions: 1, onWarning() {} }, async (runtime) => {
    const mesh = await runtime.mesh(
      { box: [20, 1, 1], to: [1, 0.01, 0.01], cell: "hexahedron" },
      { tags: { facets: { head: "near(x[0], 1)" } } },
    );
    const V = await mesh.vectorSpace("P", 2);
    const [v, u] = [V.test(), await V.function()];
    const F = ufl`Identity(3) + grad(${u})`;
    const E = ufl`(${F}.T*${F} - Identity(3))/2`;
    const energy = ufl`1e11*inner(${E}, ${E})*dx + 4e6*${u}[0]*ds("head")`;
    await solve(ufl`derivative(${energy}, ${u}, ${v}) == 0`, u, {
      dirichlet: [{ where: "x[0] == 0", value: 0 }],
    });
    const stretch = 1 + (await u.at([1, 0, 0]))[0];
    near(t, (1e11 * stretch * (stretch ** 2 - 1)) / 4e6, -1, "the stress bears the load", 1e-8);
  }),
);
