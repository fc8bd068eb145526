import fs from "node:fs";
import t from "tap";
import { runScenario, solve, ufl } from "../../../dist/index.js";
import { near, range, sum } from "../../support/checks.js";
import { errorOf, onSquare } from "../../support/problems.js";
import { lagrangeOn, scratchPath } from "../../support/runtime.js";

const BOWL = ufl`1 + x[0]**2 + 2*x[1]**2`;

async function bowlOn(mesh) {
  const { u, v, uh } = await lagrangeOn(mesh, 2);
  const depth = mesh.constant(1);
  const equation = ufl`inner(grad(${u}), grad(${v}))*dx == -6*${depth}*${v}*dx`;
  const dirichlet = [{ facets: "boundary", value: ufl`${depth}*${BOWL}` }];
  return { uh, depth, again: (solver) => solve(equation, uh, { dirichlet, solver }) };
}

t.test("a solve starts from the last solution, if that helps", (t) =>
  onSquare(16, { onWarning() {} }, async (mesh) => {
    const { uh, depth, again } = await bowlOn(mesh);
    const solver = { preconditioner: "amg" };
    const cold = (await again(solver)).iterations;
    t.equal((await again(solver)).iterations, 0);
    t.equal((await again({ ...solver, reuse: false })).iterations, cold);
    depth.value = 1 + 1e-5;
    t.ok((await again(solver)).iterations < 0.7 * cold);
    near(t, await errorOf(uh, ufl`${depth}*${BOWL}`), 0, "the small change is followed");
    depth.value = 1;
    for (const junk of [1e200, -3, ufl`ln(x[0] - 0.5)`]) {
      await uh.interpolate(junk);
      t.equal((await again(solver)).iterations, cold);
      near(t, await errorOf(uh, BOWL), 0, "a bad start is dropped", 1e-8);
    }
    depth.value = 0;
    await again(solver);
    t.equal(await errorOf(uh, ufl`0`), 0, "no load leaves exact zeros");
  }),
);

t.test("a matrix that serves many solves is factorised", (t) =>
  onSquare(16, {}, async (mesh) => {
    const { uh, depth, again } = await bowlOn(mesh);
    const reports = [];
    for (depth.value of [1, -2, 3, -4, 5, -6, 7]) reports.push(await again());
    t.has(reports[0], { method: "cg", preconditioner: "amg" });
    t.match(reports.at(-1), { method: "lu", reason: /many solves/, factors: { kind: "ldlt" } });
    near(t, await errorOf(uh, ufl`7*${BOWL}`), 0, "the closed form");
    t.has(await again({ reuse: false }), { method: "cg" });
  }),
);

function scenarioOf(text) {
  const file = scratchPath("reuse.yaml");
  fs.writeFileSync(file, text);
  return file;
}

const cavity = (solver = "{}") => `mesh: { box: [45, 45] }
forms: |
  W = VectorFunctionSpace(mesh, "P", 2) * FunctionSpace(mesh, "P", 1)
  w, old = Function(W), Function(W)
  (u, p), (v, q) = split(w), TestFunctions(W)
  inertia = dot(10*(u - split(old)[0]) + grad(u)*u, v)
  F = (inertia + inner(grad(u), grad(v))/50 - p*div(v) - q*div(u))*dx
steps:
  - repeat: 3
    steps:
      - { copy: w, into: old }
      - solve: F == 0
        for: w
        solver: ${solver}
        zeroMean: W.sub(1)
        dirichlet: [{ space: W.sub(0), facets: boundary, value: "[4*x[0]*(1 - x[0])*x[1]**20, 0]" }]
      - { write: state.h5, functions: [w] }
  - report: { value: "assemble(dot(u, u)*dx)" }
`;

/** The conductivity follows the temperature and the time, and jumps once. */
const cooling = (solver = "{}") => `mesh: { box: [102, 102] }
forms: |
  V = FunctionSpace(mesh, "P", 1)
  u, v, T, t = TrialFunction(V), TestFunction(V), Function(V), Constant(0)
  k = (1 + T**2 + t)*conditional(And(t > 0.55, sin(40*x[0])*sin(40*x[1]) > 0), 1e4, 1)
steps:
  - repeat: 9
    steps:
      - set: { t: t + 0.1 }
      - solve: (u*v + 0.1*k*inner(grad(u), grad(v)))*dx == (T + 0.1)*v*dx
        for: T
        solver: ${solver}
        dirichlet: [{ facets: boundary, value: 0 }]
      - { write: state.h5, functions: [T] }
  - report: { value: assemble(T*dx) }
`;

const run = (file, options) =>
  runScenario(file, { runtime: "simulated", partitions: 2, out: scratchPath("out"), ...options });
const reusedIn = ({ attempts }) => attempts.filter(({ isReused }) => isReused);

for (const [scenario, kept, stop] of [
  [cavity, "lu", 3],
  [cooling, "amg", 4],
]) {
  t.test(`${scenario.name}: an old ${kept} serves, with the same bits after any end`, async (t) => {
    const file = scenarioOf(scenario());
    const clean = await run(file);
    const plain = await run(scenarioOf(scenario("{ reuse: false }")));
    t.same([clean.warnings, plain.solves.flatMap(reusedIn)], [[], []]);
    t.has(reusedIn(clean.solves[stop - 1])[0], { preconditioner: kept, outcome: "converged" });
    near(t, clean.values.value / plain.values.value, 1, "the same answer as without", 1e-7);

    for (const share of [0.45, 0.8]) {
      const after = Math.round(share * clean.partitions[1].messagesSent);
      const { digest, faults } = await run(file, {
        faults: [{ kind: "crash", partition: 1, after }],
      });
      t.same([digest, faults.recoveries], [clean.digest, 1], `a crash after ${after} messages`);
    }

    const out = scratchPath("out");
    const onStep = (label) => {
      if (label.startsWith(`step ${stop} `)) throw new Error("interrupted");
    };
    await t.rejects(run(file, { out, onStep }), /interrupted/);
    const resumed = await run(file, { out, resume: true });
    t.same([resumed.digest, resumed.solves], [clean.digest, clean.solves], "a resumed run");
  });
}

t.test("a preconditioner that no longer serves is replaced within the same solve", async (t) => {
  const { solves } = await run(scenarioOf(cooling()));
  t.match(solves[5].attempts, [
    { isReused: true, outcome: "failed" },
    { preconditioner: "amg", outcome: "converged" },
  ]);
  const uses = range(solves.length).map((step) => reusedIn(solves[step]).length);
  t.equal(uses[6], 0, "the next solve does not try again");
  t.ok(sum(uses.slice(7)) > 0, "a later one does");
});
