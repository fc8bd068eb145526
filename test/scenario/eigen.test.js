import t from "tap";
import { summarize } from "../../dist/cli/summary.js";
import { runScenario } from "../../dist/index.js";
import { runWithPage, scenarioFile, valuesOf } from "../report/pages.js";
import { near } from "../support/checks.js";
import { distance } from "../support/dense.js";
import { scratchPath } from "../support/runtime.js";

const FORMS = `mesh: { box: [8] }
forms: |
  V = FunctionSpace(mesh, "P", 2)
  u, v, first, second = TrialFunction(V), TestFunction(V), Function(V), Function(V)
  other, c = Function(FunctionSpace(mesh, "P", 1)), Constant(0)
  k, m = inner(grad(u), grad(v))*dx, u*v*dx
`;
const HELD = "dirichlet: [{ facets: boundary, value: 0 }]";

const defaults = () => ({ runtime: "simulated", partitions: 2, out: scratchPath("out") });
const run = (steps, options, forms = FORMS) =>
  runScenario(scenarioFile(`${forms}steps:\n${steps}`), { ...defaults(), ...options });

t.test("the steps run for each mode, and later ones read the list", async (t) => {
  const report = await run(`
  - eigen: k == m
    count: 3
    values: squares
    for: [first, second]
    ${HELD}
    steps:
      - report: { value: eigenvalue, energy: assemble(first.dx(0)**2*dx) }
  - set: { c: "squares[-1]" }
  - when: squares[1] > 3*squares[0]
    report:
      waves: "[sqrt(square)/pi for square in squares]"
      last: c
      middle: at(first, [0.5])
      quarter: abs(at(second, [0.25]))`);
  const { values, history, solves, loops } = report;
  t.ok(distance(values.waves, [1, 2, 3]) < 5e-3);
  t.same(history.value, solves[0].eigen.values);
  t.ok(distance(history.energy, history.value) < 1e-9, "m(u, u) is 1");
  t.same([values.last, loops[0].inputs.eigenvalue], [history.value[2], history.value]);
  for (const name of ["middle", "quarter"]) near(t, values[name], Math.SQRT2, name, 1e-3);
  t.match(summarize(report), /^modes +1 +9\.8699\d+ +residual \d\.\de-\d+$/m);
  t.match(summarize(report), /inertia of the factors shows that none is missed/);
});

t.test("a loop adapts until an eigenvalue is good enough", async (t) => {
  const { history } = await run(`
  - repeat: 5
    until: squares[0] - pi**2 < 2e-6
    steps:
      - { eigen: k == m, values: squares, ${HELD} }
      - report: { error: "squares[0] - pi**2" }
      - adapt: { refine: true }`);
  t.equal(history.error.length, 3);
  near(t, history.error[1] / history.error[2], 16, "the rate of quadratic elements", 0.01);
});

t.test("blocks have a Function for each, and forms may read the eigenvalue", async (t) => {
  const { values, history } = await run(
    `
  - eigen: "[[k, None], [None, 4*k]] == [[m, None], [None, m]]"
    count: 3
    values: c
    for: [[first, second]]
    dirichlet: [{ facets: boundary, value: 0, space: first }]
    steps: [report: { twice: twice, share: assemble(second**2*dx) }]
  - { eigen: k == m, count: 2, values: c }
  - report: { count: len(c) }`,
    {},
    `${FORMS.replace("Constant(0)", "0")}  eigenvalue = Constant(0)\n  twice = 2*eigenvalue\n`,
  );
  t.ok(distance(history.twice, [0, 2 * Math.PI ** 2, 8 * Math.PI ** 2]) < 1e-2);
  t.ok(distance(history.share, [1, 0, 1]) < 1e-9);
  t.equal(values.count, 2);
});

t.test("a run resumes inside the loop, without solving again", async (t) => {
  const file = scenarioFile(`${FORMS}steps:
  - eigen: k == m
    count: 3
    values: squares
    for: first
    steps:
      - { write: modes.h5, functions: [first], time: eigenvalue }
      - adapt: { refine: "x[0] < 0.2" }
      - report: { value: eigenvalue, top: "squares[2]", end: "at(first, [0.1])" }`);
  const [whole, options] = [await runScenario(file, defaults()), defaults()];
  const onStep = (label) => {
    if (label === "mode 3 of 3") throw new Error("interrupted");
  };
  await t.rejects(runScenario(file, { ...options, onStep }), /interrupted/);
  const labels = [];
  const resumed = await runScenario(file, {
    ...options,
    resume: true,
    onStep: (label) => labels.push(label),
  });
  for (const key of ["digest", "history", "solves", "loops"]) t.same(resumed[key], whole[key], key);
  t.ok(labels.length > 0 && resumed.seconds.solve === 0 && resumed.warnings.length === 0);
});

t.test("the page has a frame for each mode, and leaves the digest alone", async (t) => {
  const file = scenarioFile(`${FORMS}steps:
  - eigen: k == m
    count: 3
    values: squares
    for: first
    ${HELD}
    steps: [{ write: modes.pvd, functions: [first], time: eigenvalue }]`);
  const { report, results } = await runWithPage(file, { partitions: 2 });
  t.equal(report.digest, (await runScenario(file, defaults())).digest);
  const [{ name, values, residuals, scene }] = results.modes;
  t.has(report.solves[0].eigen, { values, residuals });
  t.same([name, scene.fields.map((field) => field.name)], ["squares", ["mode"]]);
  const places = scene.meshes[0].partitions.flatMap(({ owned }) =>
    [...owned.points].filter((_, i) => i % 3 === 0).map((x) => scene.centre[0] + scene.unit * x),
  );
  for (const [i, { fields }] of scene.frames.entries()) {
    const wanted = places.map((x) => Math.SQRT2 * Math.abs(Math.sin((i + 1) * Math.PI * x)));
    t.ok(distance(valuesOf(fields[0][0]).map(Math.abs), wanted) < 0.03, `mode ${i + 1}`);
  }
});

t.test("zeros beside a null space of gradients get a warning", async (t) => {
  const forms =
    'mesh: { box: [3, 3] }\nforms: |\n  V = FunctionSpace(mesh, "N1curl", 1)\n  u, v = TrialFunction(V), TestFunction(V)\n';
  const step = '  - { eigen: "inner(curl(u), curl(v))*dx == inner(u, v)*dx", count: 5 }';
  const { solves, warnings } = await run(step, { onWarning() {} }, forms);
  t.same(solves[0].eigen.values, [0, 0, 0, 0, 0]);
  t.match(warnings, [/write "above: 0"/]);
});

const MISTAKES = [
  ["eigen: k + u.dx(0)*v*dx == m", /left side of k == m is not symmetric/],
  ["eigen: k == 1e-9*(m + 1e-3*u.dx(0)*v*dx)", /right side of k == m is not symmetric/],
  [`eigen: k == m, count: 16, ${HELD}`, /asks for 16 modes, and there are only 15 free unknowns/],
  ["eigen: k == u*v*ds, count: 3", /has only 2 finite eigenvalues/],
  ["eigen: k == m, count: 2, above: 1.0e+9", /has no finite eigenvalue above 1000000000/],
  [`eigen: k == -m, ${HELD}`, /no positive eigenvalue.*change the sign of m/],
  [`eigen: k == u*v*ds, ${HELD}`, /m is zero on all free dofs/],
  ['eigen: "k - 50*m == (x[0] - 0.5)*u*v*dx"', /m takes both signs and k is not positive definite/],
  ['eigen: "max_value(0, x[0] - 0.9)*u*v*dx == u*v*ds"', /modes that neither form sees/],
  [
    "eigen: k == m, dirichlet: [{ facets: boundary, value: 2 }]",
    /Dirichlet values .* must be zero/,
  ],
  ["eigen: k == sqrt(c - 1)*u*v*dx", /matrix of m holds NaN or infinity: .*sqrt/],
  ["eigen: k == v*dx", /wrong arity: the right side of k == m/],
  ["eigen: k == 0", /right side of k == m is zero/],
  ["eigen: k", /an equation/],
  ["eigen: k == m, for: other", /trial function is .*, and the mode in "for" is /],
  ["eigen: k == m, for: [first, other]", /must be of one space/],
  ["eigen: k == m, for: [first, first]", /listed twice/],
  ["eigen: k == m, count: 1, for: [first, second]", /"for" has 2 modes, and "count" is 1/],
  ["eigen: k == m, count: 0", /at least 1/],
  ["eigen: k == m, near: 1, above: 0", /not both/],
  ["eigen: k == m, near: 1, solver: { method: lobpcg }", /"lobpcg" finds the smallest/],
  ["eigen: k == m, solver: { method: lopbcg }", /did you mean "lobpcg"/],
  ["eigen: k == m, values: first", /"first" is a Function/],
  ["eigen: k == m, count: 2, values: c", /shape mismatch/],
  ["eigen: k == m, steps: [], when: eigenvalue > 0", /unknown name "eigenvalue"/],
];

t.test("a mistake gets its place and its cause", async (t) => {
  for (const [step, cause] of MISTAKES) {
    const error = await run(`  - { ${step} }`).then(
      () => ({}),
      (thrown) => thrown,
    );
    t.match([error.reason, error.place?.line], [cause, 8], step);
  }
});
