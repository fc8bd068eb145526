import t from "tap";
import {
  assemble,
  assembleMatrix,
  assembleVector,
  DirichletBC,
  LinearProblem,
  LinearSolver,
  NewtonSolver,
  NonlinearProblem,
  solve,
  ufl,
} from "../../../dist/index.js";
import { near } from "../../support/checks.js";
import { denseOf, distance, solveDense } from "../../support/dense.js";
import { errorOf, failure, FLOW, onSquare, refusal, stokesOn } from "../../support/problems.js";
import { lagrangeOn } from "../../support/runtime.js";

const BOWL = ufl`1 + x[0]**2 + 2*x[1]**2`;
const dirichlet = [{ facets: "boundary", value: BOWL }];
const laplace = (u, v) => ufl`inner(grad(${u}), grad(${v}))*dx`;

const flowError = async (uh, ph) =>
  (await errorOf(uh, FLOW.velocity)) + (await errorOf(ph, FLOW.pressure));

/** Solves -Δu + wind·∇u + mass u = f, with `BOWL` for a solution. */
async function solveBowl(mesh, { wind = 0, mass = 0, scale = 1 }, solver) {
  const { u, v, uh } = await lagrangeOn(mesh, 2);
  const [w, m, s] = [wind, mass, scale].map((value) => mesh.constant(value));
  const lower = (f) => ufl`(${w}*${f}.dx(0) + ${m}*${f})*${v}`;
  const a = ufl`${s}*(inner(grad(${u}), grad(${v})) + ${lower(u)})*dx`;
  const load = ufl`${s}*(-6*${v} + ${lower(BOWL)})*dx`;
  const report = await solve(ufl`${a} == ${load}`, uh, { dirichlet, solver });
  return { ...report, error: await errorOf(uh, BOWL) };
}

t.test("every method works with every preconditioner", (t) =>
  onSquare(3, { partitions: 2 }, async (mesh) => {
    for (const method of ["cg", "minres", "gmres", undefined]) {
      for (const preconditioner of ["none", "jacobi", "amg", "lu"]) {
        const report = await solveBowl(mesh, {}, { method, preconditioner });
        near(t, report.error, 0, `${method} with ${preconditioner}`, 1e-8);
        t.match(report, { method: method ?? String, preconditioner, unknowns: 49 });
      }
    }
    near(t, (await solveBowl(mesh, {}, { method: "lu" })).error, 0, "lu", 1e-13);
    await t.rejects(solveBowl(mesh, { wind: 5 }, { method: "cg" }), refusal(/not symmetric/));
    const short = { method: "gmres", preconditioner: "none", maxIterations: 2 };
    await t.rejects(solveBowl(mesh, {}, short), failure(/by iteration 2/));
  }),
);

t.test("with no solver, indefinite and unsymmetric problems solve in any units", (t) =>
  onSquare(4, {}, async (mesh) => {
    for (const terms of [{}, { mass: -30 }, { mass: -400 }, { wind: 1000 }]) {
      for (const scale of [1, -1, 1e-12, 1e12]) {
        const { error } = await solveBowl(mesh, { ...terms, scale });
        near(t, error, 0, JSON.stringify({ ...terms, scale }), 1e-8);
      }
    }
    const [N, field] = [await mesh.space("N1curl", 1), ufl`as_vector([1 - x[1], x[0]])`];
    const [u, v, uh] = [N.trial(), N.test(), await N.function()];
    const a = ufl`(curl(${u})*curl(${v}) - 30*dot(${u}, ${v}))*dx`;
    await solve(ufl`${a} == -30*dot(${field}, ${v})*dx`, uh, {
      dirichlet: [{ facets: "boundary", value: field }],
    });
    near(t, await errorOf(uh, field), 0, "Maxwell");
  }),
);

t.test("a matrix with zeros on its diagonal solves", (t) =>
  onSquare(2, {}, async (mesh) => {
    const V = await mesh.vectorSpace("P", 1);
    const [u, v, uh] = [V.trial(), V.test(), await V.function()];
    for (const sign of [1, -1]) {
      const a = ufl`(${u}[0]*${v}[1] + ${sign}*${u}[1]*${v}[0])*dx`;
      await solve(ufl`${a} == (x[0]*${v}[1] + ${sign}*x[1]*${v}[0])*dx`, uh);
      near(t, await errorOf(uh, ufl`x`), 0, `sign ${sign}`);
    }
  }),
);

t.test("Stokes flow solves directly, and with a block preconditioner", async (t) => {
  for (const partitions of [1, 3]) {
    await onSquare(3, { partitions }, async (mesh) => {
      const { V, Q, p, q, a, load, walls, uh, ph } = await stokesOn(mesh);
      const options = { dirichlet: [{ ...walls, space: V }], zeroMean: Q };
      const problem = new LinearProblem(a, load, [uh, ph], options);
      const preconditionerForm = [
        [a[0][0], null],
        [null, ufl`${p}*${q}*dx`],
      ];
      for (const [solver, method] of [
        [{}, "lu"],
        [{ preconditionerForm }, "minres"],
        [{ preconditionerForm, method: "minres", preconditioner: "lu" }, "minres"],
        [{ preconditionerForm, method: "gmres" }, "gmres"],
      ]) {
        await ph.interpolate(7);
        t.equal((await problem.solve(new LinearSolver(solver))).method, method);
        near(t, await flowError(uh, ph), 0, Object.keys(solver).join(), 1e-6);
      }
    });
  }
});

t.test("the units of fields and equations do not matter", (t) =>
  onSquare(3, { partitions: 2 }, async (mesh) => {
    const { V, Q, walls } = await stokesOn(mesh);
    const W = mesh.mixedSpace([V, Q]);
    const wh = await W.function();
    const units = [1, 1, 1, 1].map((value) => mesh.constant(value));
    const [u, p, v, q] = [...W.trials(), ...W.tests()].map((f, i) => ufl`${units[i]}*${f}`);
    const a = ufl`(inner(grad(${u}), grad(${v})) - ${p}*div(${v}) - div(${u})*${q})*dx`;
    const [velocity, pressure] = wh.split().map((f, i) => ufl`${units[i]}*${f}`);
    const [lid, swirl] = [mesh.constant(0), mesh.constant(0)];
    const problem = new LinearProblem(a, ufl`(1 + ${swirl}*x[1])*${v}[0]*dx`, wh, {
      dirichlet: [{ ...walls, value: ufl`${lid}*${walls.value}/${units[0]}`, space: W.sub(0) }],
      zeroMean: W.sub(1),
    });
    const plain = await W.function();
    // Between still walls, the second equation has no load to measure its residual against.
    for (const drive of [
      [1, 0],
      [0, 100],
      [0, 0],
    ]) {
      [lid.value, swirl.value] = drive;
      for (const unit of units) unit.value = 1;
      await problem.solve();
      await plain.copyFrom(wh);
      for (const scaled of [[0], [1], [2], [3], [0, 2], [1, 3]]) {
        for (const factor of [1e-12, 1e12]) {
          units.forEach((unit, i) => (unit.value = scaled.includes(i) ? factor : 1));
          await problem.solve();
          const error = await errorOf(velocity, plain.sub(0));
          const label = `driven by ${drive}, units ${scaled} by ${factor}`;
          near(t, error + (await errorOf(pressure, plain.sub(1))), 0, label);
        }
      }
    }
  }),
);

t.test("zeroMean picks the solution of a Neumann problem", async (t) => {
  const warnings = [];
  await onSquare(3, { onWarning: (message) => warnings.push(message) }, async (mesh) => {
    const { V, u, v, uh } = await lagrangeOn(mesh, 2);
    const source = mesh.constant(-6);
    const load = ufl`${source}*${v}*dx + dot(grad(${BOWL}), n)*${v}*ds`;
    const problem = new LinearProblem(laplace(u, v), load, uh, { zeroMean: V });
    const isRight = async (label) => {
      near(t, await errorOf(uh, ufl`${BOWL} - 2`), 0, label, 1e-8);
      await uh.interpolate(0);
    };
    for (const method of [undefined, "cg", "minres", "gmres", "lu"]) {
      await problem.solve(new LinearSolver({ method }));
      await isRight(method);
    }
    const [A, b] = [await assembleMatrix(laplace(u, v)), await assembleVector(load)];
    await new LinearSolver().solve(A, b, uh, { zeroMean: V });
    await isRight("assembled");
    t.same(warnings, []);
    source.value = 1;
    await problem.solve();
    await isRight("a uniform source makes up for an unbalanced load");
    t.match(warnings, [/must balance/]);
    const held = new LinearProblem(laplace(u, v), load, uh, { zeroMean: V, dirichlet });
    await t.rejects(held.solve(), refusal(/a Dirichlet condition fixes it/));
  });
});

t.test("one solver follows a matrix as it changes", (t) =>
  onSquare(2, {}, async (mesh) => {
    const { V, u, v, uh } = await lagrangeOn(mesh, 2);
    const k = mesh.constant(1);
    const a = ufl`${laplace(u, v)} + ${k}*${u}*${v}*dx`;
    const [A, b] = [await assembleMatrix(a), await assembleVector(ufl`x[0]*${v}*dx`)];
    const preconditionerMatrix = await assembleMatrix(a);
    const solver = new LinearSolver({ method: "gmres", preconditioner: "lu" });
    const agrees = async (label, options) => {
      await solver.solve(A, b, uh, options);
      const wanted = solveDense(await denseOf(A), await b.values());
      near(t, distance(await uh.values(), wanted), 0, label, 1e-8);
    };
    await agrees("at first");
    k.value = -5;
    await assembleMatrix(a, { into: A });
    await agrees("assembled again");
    await agrees("with the old one as its preconditioner", { preconditionerMatrix });
    await new DirichletBC(V, dirichlet[0]).apply(A, b);
    await agrees("with a condition");
  }),
);

t.test("a singular problem is reported with its cause", (t) =>
  onSquare(4, {}, async (mesh) => {
    const { u, v, uh } = await lagrangeOn(mesh, 2);
    await uh.interpolate(7);
    for (const method of [undefined, "cg", "lu"]) {
      const floating = solve(ufl`${laplace(u, v)} == ${v}*dx`, uh, { solver: { method } });
      await t.rejects(floating, failure(/Dirichlet condition missing/));
    }
    near(t, await assemble(ufl`${uh}*dx`), 7, "the unknown is left alone");

    const body = await lagrangeOn(mesh, 1, [2]);
    const strain = ufl`inner(sym(grad(${body.u})), sym(grad(${body.v})))*dx`;
    const hinge = { dirichlet: [{ where: "near(x[0] + x[1], 0)", value: [0, 0] }] };
    // The second load has no moment about the hinge, so an iteration would converge.
    for (const force of [[0, -1], ufl`x`]) {
      const equation = ufl`${strain} == dot(as_vector(${force}), ${body.v})*dx`;
      await t.rejects(solve(equation, body.uh, hinge), failure(/rigid/));
    }
    const roller = { space: body.V.sub(1), where: "near(x[0] - x[1], 1)", value: 0 };
    const held = { dirichlet: [...hinge.dirichlet, roller] };
    await t.resolves(solve(ufl`${strain} == ${body.v}[1]*dx`, body.uh, held), "a roller stops it");

    for (const [degree, hasMean, cause] of [
      [1, true, /unstable/],
      [2, false, /field 1.*zeroMean/],
    ]) {
      const flow = await stokesOn(mesh, degree);
      const problem = new LinearProblem(flow.a, flow.load, [flow.uh, flow.ph], {
        dirichlet: [new DirichletBC(flow.V, flow.walls)],
        zeroMean: hasMean ? flow.Q : undefined,
      });
      await t.rejects(problem.solve(), failure(cause));
    }
  }),
);

t.test("a problem of the wrong kind is told what to write", (t) =>
  onSquare(1, {}, async (mesh) => {
    const { u, v, uh } = await lagrangeOn(mesh, 1);
    const [a, load, F] = [laplace(u, v), ufl`${v}*dx`, ufl`(${uh}**3 - 1)*${v}*dx`];
    const [linear, nonlinear] = [new LinearProblem(a, load, uh), new NonlinearProblem(F, uh)];
    for (const [call, message] of [
      [() => solve(ufl`${F} == ${load}`, uh), /write F == 0/],
      [() => solve(ufl`${a} - ${load} == 0`, uh), /lhs\(F\) == rhs\(F\)/],
      [() => solve(ufl`${a} == 0`, uh), /lhs\(F\) == rhs\(F\)/],
      [() => solve(ufl`${load} == ${a}`, uh), /swapped/],
      [() => solve(ufl`${load} == 0`, uh), /does not depend/],
      [() => solve(F, uh), /==/],
      [() => solve(ufl`${a} == ${load}`, u), /must be a Function/],
      [() => solve(ufl`${a} == ${load}`, uh, { jacobian: a }), /is for F == 0/],
      [() => solve(ufl`${a} == ${load}`, uh, dirichlet), /dirichlet/],
      [() => linear.solve({ method: "lu" }), /new LinearSolver/],
      [() => nonlinear.solve({ rtol: 1e-3 }), /new NewtonSolver/],
      [() => new LinearSolver().solve(nonlinear), /NewtonSolver/],
      [() => new NewtonSolver().solve(linear), /NonlinearProblem/],
      [() => new LinearSolver({ method: "lu", preconditioner: "amg" }).solve(linear), /takes no/],
      [() => new LinearSolver({ method: "lu", preconditionerForm: a }).solve(linear), /takes no/],
    ])
      await t.rejects(async () => call(), refusal(message), String(call));
  }),
);
