import t from "tap";
import {
  assemble,
  assembleMatrix,
  assembleVector,
  DirichletBC,
  LinearProblem,
  LinearSolver,
  solve,
  ufl,
} from "../../../dist/index.js";
import { near } from "../../support/checks.js";
import { errorOf, onSquare } from "../../support/problems.js";
import { lagrangeOn, withRuntime } from "../../support/runtime.js";

const LEFT = { where: "near(x[0], 0)", value: 0 };
const conduct = (k, u, v) => ufl`${k}*inner(grad(${u}), grad(${v}))*dx`;

/** Runs `work` on a square, and returns the warnings. */
async function warningsOf(cells, work) {
  const warnings = [];
  await onSquare(cells, { partitions: 2, onWarning: (text) => warnings.push(text) }, work);
  return warnings;
}

t.test("a floating conductor gets its potential, and a grounded one its current", (t) =>
  onSquare(20, { partitions: 2, onWarning: (text) => t.fail(text) }, async (mesh) => {
    const { u, v, uh } = await lagrangeOn(mesh, 1);
    const dirichlet = [
      { ...LEFT, value: 3 },
      { where: "near(x[0], 1)", value: 0 },
    ];
    for (const [contrast, solver] of [
      [1e6],
      [1e10],
      [1e14],
      [1e10, { preconditioner: "jacobi" }],
      [1e12, { method: "lu" }],
    ]) {
      const k = ufl`conditional(x[0] < 0.2 or (x[0] > 0.4 and x[0] < 0.6) or x[0] > 0.8, ${contrast}, 1)`;
      const { error } = await solve(ufl`${conduct(k, u, v)} == 0*${v}*dx`, uh, {
        dirichlet,
        solver,
      });
      const label = `${contrast} ${JSON.stringify(solver)}`;
      const miss = Math.abs((await uh.at([0.5, 0.5])) - 1.5) / 3;
      t.ok(miss <= error && error < 1e-7, `${label}: the estimate is small and holds`, {
        miss,
        error,
      });
      const current = await assemble(ufl`conditional(x[0] > 0.8, -5*${k}*${uh}.dx(0), 0)*dx`);
      near(t, current, 3 / (0.4 + 0.6 / contrast), `${label}: the current`, 1e-6);
    }
  }),
);

t.test("a small component is solved beside a large one", (t) =>
  onSquare(12, { onWarning: (text) => t.fail(text) }, async (mesh) => {
    const { V, u, v, uh } = await lagrangeOn(mesh, 2, [2]);
    const dirichlet = [{ ...LEFT, space: V.sub(1) }];
    for (const [large, tie] of [
      [1e20, 0],
      [1e-20, 0],
      [1e40, 1e-41],
    ]) {
      const ties = ufl`${tie}*(${u}[0]*${v}[1] + ${u}[1]*${v}[0])`;
      const a = ufl`(${u}[0]*${v}[0] + ${ties})*dx + ${conduct(1, ufl`${u}[1]`, ufl`${v}[1]`)}`;
      for (const method of tie ? [undefined] : [undefined, "minres", "gmres"]) {
        await solve(ufl`${a} == (${large}*${v}[0] + ${v}[1])*dx`, uh, {
          dirichlet,
          solver: { method },
        });
        const [first, second] = await uh.at([1, 0.5]);
        near(t, first / large, 1, `${large}, ${method}`, 1e-7);
        near(t, second, (1 - tie * large) / 2, "beside it", 1e-7);
      }
    }
  }),
);

t.test(
  "a component that nothing loads is exactly zero, and one that cancels gets no warning",
  (t) =>
    onSquare(24, { onWarning: (text) => t.fail(text) }, async (mesh) => {
      const { u, v, uh } = await lagrangeOn(mesh, 1, [2]);
      const dirichlet = [{ ...LEFT, value: [0, 0] }];
      await solve(ufl`${conduct(1, u, v)} == ${v}[0]*dx`, uh, { dirichlet });
      t.equal(await errorOf(ufl`${uh}[1]`, 0), 0);
      await solve(ufl`inner(sym(grad(${u})), grad(${v}))*dx == n[0]*${v}[0]*ds`, uh, { dirichlet });
      near(t, await errorOf(uh, ufl`as_vector([x[0], 0])`), 0, "a bar that does not narrow");
    }),
);

t.test("a steel strip of 1 m by 0.5 mm bends as a beam", (t) =>
  withRuntime({ partitions: 2, onWarning: (text) => t.fail(text) }, async (runtime) => {
    const thickness = 5e-4;
    const { u, v, uh } = await lagrangeOn(
      await runtime.mesh({ box: [1000, 2], to: [1, thickness] }),
      2,
      [2],
    );
    const equation = ufl`2e11*inner(sym(grad(${u})), grad(${v}))*dx == -77e3*${v}[1]*dx`;
    const dirichlet = [{ ...LEFT, value: [0, 0] }];
    const { error } = await solve(equation, uh, { dirichlet, solver: { method: "lu" } });
    const sag = (77e3 * 1.5) / (2e11 * thickness ** 2);
    near(t, -(await uh.at([1, 0]))[1] / sag, 1, "the tip", 1e-6);
    t.ok(error < 1e-8, "with the digits that were asked for", { error });
  }),
);

t.test("an assembled matrix cannot win its digits back, and says how many are left", async (t) => {
  const warnings = await warningsOf(40, async (mesh) => {
    const { V, u, v, uh } = await lagrangeOn(mesh, 1);
    const matrix = await assembleMatrix(conduct(ufl`conditional(x[0] < 0.5, 1, 1e10)`, u, v));
    const b = await assembleVector(ufl`n[0]*${v}*ds`);
    await new DirichletBC(V, LEFT).apply(matrix, b);
    const { error } = await new LinearSolver().solve(matrix, b, uh);
    const miss = Math.abs(2 * (await uh.at([1, 0.5])) - 1);
    t.ok(miss > 1e-5 && miss <= error && error < 1e3 * miss, "the estimate", { miss, error });
  });
  t.match(warnings, [
    /only about 1 digit of the unknown.*region at \(0.5, 0\) is about 1e10 times as stiff/,
  ]);
});

t.test("a load whose own rounding decides the solution gets a warning", async (t) => {
  const warnings = await warningsOf(8, async (mesh) => {
    const { u, v, uh } = await lagrangeOn(mesh, 2);
    const a = ufl`${conduct(1, u, v)} + 1e-11*${u}*${v}*ds`;
    await solve(ufl`${a} == cos(4*pi*x[0])*${v}*dx`, uh);
  });
  t.match(warnings, [/can be trusted.*barely held/]);
});

t.test(
  "a limit that ends the iteration after a small residual gives a warning, and no failure",
  async (t) => {
    const warnings = await warningsOf(20, async (mesh) => {
      const { u, v, uh } = await lagrangeOn(mesh, 1);
      const k = ufl`conditional(x[0] < 0.2 or x[0] > 0.6, 1e12, 1)`;
      const options = {
        dirichlet: [{ ...LEFT, value: 1 }],
        solver: { preconditioner: "jacobi", maxIterations: 80 },
      };
      const { error, residual } = await solve(ufl`${conduct(k, u, v)} == 0*${v}*dx`, uh, options);
      t.ok(residual < 1e-10 && error === 1 && (await errorOf(uh, 1)) > 0.1);
    });
    t.match(warnings, [/no digit.*maxIterations/]);
  },
);

t.test("every attempt is listed, and one that has failed is not made again", async (t) => {
  const run = (faults) =>
    onSquare(10, { partitions: 2, faults }, async (mesh, runtime) => {
      const { u, v, uh } = await lagrangeOn(mesh, 2, [2]);
      const lame = mesh.constant(0);
      const a = ufl`(inner(sym(grad(${u})), grad(${v})) + ${lame}*div(${u})*div(${v}))*dx`;
      const problem = new LinearProblem(a, ufl`${v}[1]*dx`, uh, {
        dirichlet: [{ ...LEFT, value: [0, 0] }],
      });
      const reports = [];
      for (lame.value of [1e6, 2e6]) reports.push((await problem.solve()).attempts);
      return { reports, digest: await runtime.digest(), recoveries: runtime.faults.recoveries };
    });
  const clean = await run([]);
  const [first, second] = clean.reports;
  t.match(first, [
    { method: "cg", preconditioner: "amg", iterations: 100, outcome: "failed", reason: /100/ },
    { method: "lu", outcome: "converged" },
  ]);
  t.same(
    second.map(({ method }) => method),
    ["lu"],
  );
  t.same(await run([{ kind: "crash", partition: 1, phase: "assemble", after: 12 }]), {
    ...clean,
    recoveries: 1,
  });
});

t.test("a solution that decays through the smallest numbers gets no warning", (t) =>
  onSquare(4, { onWarning: (text) => t.fail(text) }, async (mesh) => {
    const { u, v, uh } = await lagrangeOn(mesh, 1);
    for (const equation of [
      (before) => ufl`(${u}*${v} + dot(grad(${u}), grad(${v})))*dx == 1e-3*${before}*${v}*dx`,
      (before) => ufl`((${uh} - 1e-3*${before})*${v} + dot(grad(${uh}), grad(${v})))*dx == 0`,
    ]) {
      const { uh: before } = await lagrangeOn(mesh, 1);
      await before.interpolate("1e-280*(1 + x[0])");
      for (let step = 0; step < 18; step++) {
        await solve(equation(before), uh);
        await before.copyFrom(uh);
      }
      t.ok((await uh.values()).every((value) => Math.abs(value) < 1e-300));
    }
  }),
);

t.test("a load within atol is answered with zero, and no digit is claimed", (t) =>
  onSquare(2, { onWarning: (text) => t.fail(text) }, async (mesh) => {
    const { u, v, uh } = await lagrangeOn(mesh, 1);
    t.match(await solve(ufl`${u}*${v}*dx == ${v}*dx`, uh, { solver: { atol: 10 } }), {
      iterations: 0,
      error: 1,
    });
    t.match(await solve(ufl`${u}*${v}*dx == 0*${v}*dx`, uh), { iterations: 0, error: 0 });
  }),
);
