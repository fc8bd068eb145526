import t from "tap";
import { simulateScenario } from "halofem/testing";
import { scratchPath } from "../../support/runtime.js";

/** Two solves on one pattern, which both have a quadratic solution. Its top fronts are shared. */
const scenarioFor = (method, extra) => `
mesh: { box: [5, 5, 5], cell: tetrahedron }
forms: |
  V = VectorFunctionSpace(mesh, "P", 2)
  u, v, uh = TrialFunction(V), TestFunction(V), Function(V)
  k = Constant(1)
  exact = as_vector([x[0]*x[1], x[2]**2, 1 + x[0]])
steps:
  - repeat: 2
    steps:
      - set: { k: 2*k }
      - solve: >
          (k*inner(grad(u), grad(v)) + dot(${extra("u")}, v))*dx
          == dot(${extra("exact")} - k*div(grad(exact)), v)*dx
        for: uh
        solver: { method: ${method} }
        dirichlet: [{ facets: boundary, value: exact }]
  - report:
      miss: sqrt(assemble(dot(uh - exact, uh - exact)*dx))
`;

const CASES = {
  cholesky: [(u) => u, "GraphLabels", "FrontUpdate"],
  ldlt: [(u) => `-200*${u}`, "FrontUpdate", "FrontVector"],
  lu: [(u) => `${u}.dx(0)`, "FrontPattern", "VectorScatter"],
};

for (const [method, [extra, ...types]] of Object.entries(CASES)) {
  t.test(`${method} gives the same digest after crashes`, async (t) => {
    const file = `${t.testdir({ "s.yaml": scenarioFor(method, extra) })}/s.yaml`;
    const simulate = (seed) =>
      simulateScenario(file, { partitions: 3, seed, out: scratchPath("out") });
    const clean = await simulate(1).finish();
    t.ok(clean.values.miss < 1e-11, `it misses by ${clean.values.miss}`);
    t.equal(clean.solves.at(-1).factors.kind, method);

    const run = simulate(2);
    run.crash({ type: types[0] });
    // The second solve loses the plan that the first has left.
    await run.runUntil({ type: "VectorScatter" });
    await run.runUntil({ type: "FrontEntries" });
    run.crash({ type: types[1] });
    t.equal((await run.finish()).digest, clean.digest);
    t.equal(Math.max(...run.sent({ type: "FrontUpdate" }).map(({ epoch }) => epoch)), 2);
  });
}
