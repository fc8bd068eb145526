import t from "tap";
import { assemble, solve, ufl } from "../../../dist/index.js";
import { near } from "../../support/checks.js";
import { errorOf, onSquare } from "../../support/problems.js";
import { lagrangeOn, withRuntime } from "../../support/runtime.js";

const lu = (newton) => ({ method: "lu", newton });

/** A planar rod that can hardly stretch. `work` is that of the load at its tip. */
async function bendRod(mesh, work, newton) {
  const { uh } = await lagrangeOn(mesh, 1, [3]);
  const [a, b, r] = [ufl`(1 + ${uh}[0].dx(0))`, ufl`${uh}[1].dx(0)`, ufl`${uh}[2]`];
  const strain = ufl`(${a}*cos(${r}) + ${b}*sin(${r}) - 1)**2 + (${b}*cos(${r}) - ${a}*sin(${r}))**2`;
  const energy = ufl`(1e6*(${strain}) + ${r}.dx(0)**2)/2*dx(degree=1) - ${work(uh)}*x[0]*ds`;
  const dirichlet = [{ where: "near(x[0], 0)", value: 0 }];
  const report = await solve(ufl`derivative(${energy}, ${uh}) == 0`, uh, {
    dirichlet,
    solver: lu(newton),
  });
  return { ...report.newton, angle: (await uh.at([1]))[2] };
}

t.test("full steps are taken where they converge, however the residual rises", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [10] });
    const turned = await bendRod(mesh, (w) => ufl`3*${w}[2]`);
    near(t, turned.angle, 3, "a moment turns the tip by as much", 1e-8);
    t.match(turned, { stepLengths: [1, 1], discarded: 0 });
    t.ok(turned.residuals[1] > 1e5 * turned.residuals[0]);

    const push = (w) => ufl`5*${w}[1]`;
    const [pushed, plain] = [
      await bendRod(mesh, push),
      await bendRod(mesh, push, { lineSearch: false }),
    ];
    t.same(pushed.stepLengths, plain.stepLengths, "under a force");
    near(t, pushed.angle, 1.2154, "the elastica's angle", 3e-3);
  }),
);

t.test("where they do not, it takes at most twice the steps of PETSc's line search", (t) =>
  onSquare(32, { partitions: 1 }, async (mesh) => {
    const V = await mesh.space("P", 1);
    const [u, seen, known] = [await V.function(), await V.function(), await V.function()];
    await known.interpolate("conditional(sin(23*x[0])*sin(19*x[1]) > 0.7, 0, 1)");
    await seen.interpolate(
      ufl`${known}*conditional(max_value(abs(x[0] - 0.5), abs(x[1] - 0.5)) < 0.3, 1, 0)`,
    );
    await u.copyFrom(seen);
    const variation = ufl`sqrt(dot(grad(${u}), grad(${u})) + 1e-8)`;
    const cost = ufl`(${known}*(${u} - ${seen})**2/2 + 0.003*${variation})*dx(degree=3)`;
    const { newton } = await solve(ufl`derivative(${cost}, ${u}) == 0`, u, {
      solver: lu({ maxIterations: 166 }),
    });
    // DOLFINx 0.11 finds this cost in 83 steps.
    near(t, (await assemble(cost)) / 0.00876003452185, 1, "total variation", 1e-8);
    t.ok(newton.iterations + newton.discarded <= 166, "in all", newton);
  }),
);

t.test("slow full steps lose to shortened ones, which keep the whole limit", (t) =>
  onSquare(2, {}, async (mesh) => {
    const { v, uh } = await lagrangeOn(mesh, 1);
    await uh.interpolate(0.01);
    // Full steps need 25.
    const { newton } = await solve(ufl`(${uh}**3 - 1)*${v}*dx == 0`, uh, {
      solver: lu({ maxIterations: 6 }),
    });
    near(t, await errorOf(uh, 1), 0, "the root");
    t.ok(newton.discarded > 0 && newton.discarded < newton.iterations, "some were tried", newton);
  }),
);

t.test("the race between the two gives the same bits after crashes", async (t) => {
  const run = (faults) =>
    withRuntime({ partitions: 2, faults }, async (runtime) => {
      const { v, uh } = await lagrangeOn(await runtime.mesh({ box: [6] }), 1);
      await uh.interpolate(ufl`x[0] - 4`);
      const report = await solve(ufl`(exp(${uh}) - 1)*${v}*dx == 0`, uh, { solver: lu() });
      return [await runtime.digest(), report, runtime.faults.recoveries];
    });
  const [digest, report] = await run([]);
  t.ok(report.newton.discarded > 2);
  for (const after of [100, 250, 400, 550])
    t.same(await run([{ kind: "crash", partition: 1, phase: "solve", after }]), [
      digest,
      report,
      1,
    ]);
});

t.test("a small component is solved beside a large one", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    const { v, uh } = await lagrangeOn(await runtime.mesh({ box: [8] }), 1, [2]);
    for (const source of [ufl`10`, ufl`1e-19*${uh}[0]`]) {
      await uh.interpolate([0, 0]);
      const F = ufl`(${uh}[0] - 1e20)*${v}[0]*dx + (${uh}[1] + ${uh}[1]**3 - ${source})*${v}[1]*dx`;
      await solve(ufl`${F} == 0`, uh);
      near(t, await errorOf(ufl`${uh}[1]`, 2), 0, "the root of w + w³ = 10");
    }
  }),
);

t.test("an equation of single cells converges where some roots are nearly zero", (t) =>
  withRuntime({ partitions: 2, onWarning: (text) => t.fail(text) }, async (runtime) => {
    const V = await (await runtime.mesh({ box: [40] })).space("DG", 0);
    const [u, root] = [await V.function(), await V.function()];
    await root.interpolate("exp(-40*x[0])");
    await solve(ufl`((${u} + 1)**2 - (${root} + 1)**2)*${V.test()}*dx == 0`, u);
    near(t, await errorOf(u, root), 0, "to the rounding of the sum", 1e-14);
  }),
);

t.test("a step that can only lead to NaN names the term", (t) =>
  onSquare(2, {}, async (mesh) => {
    const { u, v, uh } = await lagrangeOn(mesh, 1);
    const solving = solve(ufl`(sqrt(${uh}) + 1)*${v}*dx == 0`, uh, { jacobian: ufl`${u}*${v}*dx` });
    await t.rejects(solving, {
      code: "NOT_FINITE",
      message: /after Newton's step 1.*sqrt.* is NaN at \(/,
    });
    t.equal(await errorOf(uh, 0), 0, "the unknown is as it was");
  }),
);

t.test("a root far below the start is found to its own digits", (t) =>
  onSquare(1, { onWarning: (text) => t.fail(text) }, async (mesh) => {
    const { v, uh } = await lagrangeOn(mesh, 1);
    await uh.interpolate(1e20);
    await solve(ufl`(${uh}**2 - 1e20)*${v}*dx == 0`, uh);
    near(t, await errorOf(ufl`${uh}/1e10`, 1), 0, "ten decades down");
  }),
);

t.test("a double root at zero is accepted at the last step", (t) =>
  onSquare(1, { partitions: 1, onWarning() {} }, async (mesh) => {
    const { v, uh } = await lagrangeOn(mesh, 1);
    await uh.interpolate(1);
    await solve(ufl`${uh}**2*${v}*dx == 0`, uh, { solver: lu({ maxIterations: 35 }) });
    near(t, await errorOf(uh, 0), 0, "beside the start");
  }),
);

t.test("a cell is solved beside a far larger one", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [4] });
    const [V, W] = [await mesh.space("DG", 0), await mesh.space("DG", 2)];
    const [u, w] = [await V.function(), await W.function()];
    await solve(
      ufl`conditional(x[0] < 0.5, ${u} - 1e13, ${u} + ${u}**3 - 10)*${V.test()}*dx == 0`,
      u,
    );
    near(t, await u.at([0.9]), 2, "by Newton's method");
    await solve(
      ufl`${W.trial()}*${W.test()}*dx == conditional(x[0] < 0.5, 1e13, x[0]**2)*${W.test()}*dx`,
      w,
    );
    near(t, await w.at([0.9]), 0.81, "in a projection", 1e-7);
  }),
);

t.test("a body that has been unloaded stays at rest, although F is only rounding", (t) =>
  onSquare(3, { onWarning() {} }, async (mesh) => {
    const { uh } = await lagrangeOn(mesh, 1, [2]);
    const load = mesh.constant(0);
    const G = ufl`(Identity(2) + grad(${uh}))`;
    const energy = ufl`(inner(${G}, ${G})/2 - ln(det(${G})) + ln(det(${G}))**2 - ${load}*${uh}[1])*dx`;
    const dirichlet = [{ where: "near(x[0], 0)", value: [0, 0] }];
    for (load.value of [0.1, 0, 0])
      await solve(ufl`derivative(${energy}, ${uh}) == 0`, uh, { dirichlet });
    near(t, await errorOf(uh, ufl`0*x`), 0, "at rest", 1e-14);
  }),
);
