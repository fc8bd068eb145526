import t from "tap";
import { seededRandom } from "../../../dist/base/random.js";
import { assembleMatrix, assembleVector, LinearProblem, solve, ufl } from "../../../dist/index.js";
import { near, range } from "../../support/checks.js";
import { denseOf, distance, dot } from "../../support/dense.js";
import { lagrangeOn, withRuntime } from "../../support/runtime.js";
import { reportOf } from "../../support/texts.js";

const scenario = (mesh, forms, steps) => `
mesh: { ${mesh} }
tags: { facets: { left: "near(x[0], 0)", foot: "near(x[1], 0)", top: "near(x[1], 1)" } }
forms: |
${forms.map((line) => `  ${line}`).join("\n")}
steps:${steps}`;

const scalar = (degree = 1) => [
  `V = FunctionSpace(mesh, "P", ${degree})`,
  "u, v, w, z = TrialFunction(V), TestFunction(V), Function(V), Function(V)",
  "a, c = inner(grad(u), grad(v))*dx, Constant(1)",
];

const SOLID = [
  'V = VectorFunctionSpace(mesh, "P", 1)',
  "u, v, w, z = TrialFunction(V), TestFunction(V), Function(V), Function(V)",
  "a, c = inner(2*sym(grad(u)), grad(v))*dx, Constant(1)",
];

/** A string that sags onto the floor, which it touches from 0.2 to 0.8. */
const string = (cells, solving, forms = []) =>
  scenario(
    `box: [${cells}, 1], cell: quadrilateral`,
    [...scalar(), ...forms],
    `
  - for: w
    dirichlet: [{ where: "near(x[0]*(1 - x[0]), 0)", value: 0 }]
    ${solving}
  - interpolate: "w - max_value(0, abs(x[0] - 0.5) - 0.3)**2 + 0.04"
    into: z
  - report: { miss: "maximum(abs(z))", lowest: minimum(w) }`,
  );

/** Projected Gauss-Seidel, which converges for any positive definite matrix. */
function relax(matrix, load, lower, upper) {
  const x = load.map(() => 0);
  for (let change = 1; change > 1e-12;) {
    change = 0;
    matrix.forEach((row, i) => {
      const next = Math.min(upper[i], Math.max(lower[i], x[i] + (load[i] - dot(row, x)) / row[i]));
      [change, x[i]] = [Math.max(change, Math.abs(next - x[i])), next];
    });
  }
  return x;
}

t.test("random bounds on matrices that are no M-matrices, against relaxation", async (t) => {
  for (const partitions of [1, 3]) {
    await withRuntime({ partitions }, async (runtime) => {
      const mesh = await runtime.mesh({ box: [2, 2] });
      const { V, u, v, uh } = await lagrangeOn(mesh, 2, [2]);
      const [lower, upper, random] = [
        await V.function(),
        await V.function(),
        seededRandom(partitions),
      ];
      const a = ufl`(inner(sym(grad(${u})), grad(${v})) + 3*div(${u})*div(${v}) + 90*dot(${u}, ${v}))*dx`;
      const load = ufl`60*sin(9*x[0])*(${v}[0] - ${v}[1])*dx`;
      const problem = new LinearProblem(a, load, uh, { bounds: { lower, upper } });
      const matrix = await denseOf(await assembleMatrix(a));
      const b = [...(await (await assembleVector(load)).values())];
      for (const round of range(3)) {
        const low = b.map(() => (random() < 0.2 ? -Infinity : random() - 0.8));
        const high = low.map((least) =>
          random() < 0.3 ? Infinity : Math.max(least, random() - 0.3),
        );
        await lower.setValues(low);
        await upper.setValues(high);
        const { bounds } = await problem.solve();
        const [found, wanted] = [await uh.values(), relax(matrix, b, low, high)];
        near(t, distance(found, wanted), 0, `${partitions} partitions, round ${round}`, 1e-8);
        t.ok(found.every((value, i) => low[i] <= value && value <= high[i]));
        t.equal(
          bounds.active,
          wanted.filter((value, i) => value === low[i] || value === high[i]).length,
        );
      }
    });
  }
});

t.test("sets that would cycle for ever settle", async (t) => {
  // Each cell has the same problem, on which the plain method cycles from six of the eight starts.
  const forms = [
    'V = functionspace(mesh, ("DG", 0, (3,)))',
    "u, v, w = TrialFunction(V), TestFunction(V), Function(V)",
    "A, b = as_matrix([[4, 5, -5], [5, 9, -5], [-5, -5, 7]]), as_vector([-2, -1, 3])",
  ];
  const steps = `
  - { interpolate: [random(1) - 0.5, random(2) - 0.5, random(3) - 0.5], into: w }
  - { solve: "dot(A*u, v)*dx == dot(b, v)*dx", for: w, bounds: { upper: 0 } }
  - report: { miss: "assemble((w - as_vector([-0.5, 0, 0]))**2*dx)" }`;
  const { values, solves } = await reportOf(scenario("box: [4, 4]", forms, steps), {
    partitions: 1,
  });
  near(t, values.miss, 0, "the one solution", 1e-20);
  t.ok(solves[0].bounds.iterations > 4, "it has met the cycle");
});

t.test("the string on the floor, however its equation is written", async (t) => {
  const floor = "\n    bounds: { lower: -0.04 }";
  for (const equation of [
    "a == -2*v*dx",
    "-a == 2*v*dx",
    "action(a, w) + 2*v*dx == 0",
    "a == -2*v*dx\n    solver: { method: lu }",
    "a == -2*v*dx\n    solver: { preconditionerForm: a + u*v*dx, reuse: false }",
  ]) {
    const { values, solves } = await reportOf(string(10, `solve: ${equation}${floor}`));
    near(t, values.miss, 0, equation);
    t.same([values.lowest, solves[0].bounds.lower, solves[0].bounds.upper], [-0.04, 14, 0]);
  }
});

t.test("the steps hardly grow with the mesh, and a warm start needs one", async (t) => {
  const text = scenario(
    "box: [1000]",
    scalar(),
    `
  - repeat: 2
    steps:
      - { solve: a == 2*v*dx, for: w, dirichlet: [{ facets: boundary, value: 0 }], bounds: { upper: 0.04 } }`,
  ).replace(/tags.*/, "");
  const [cold, warm] = (await reportOf(text, { partitions: 1 })).solves.map(({ bounds }) => bounds);
  t.ok(cold.iterations < 25, "one layer a step would take 180");
  t.same([cold.upper, warm.upper, warm.iterations], [601, 601, 1]);
});

t.test("Newton's method frees a dof that only the nonlinear term pulls away", async (t) => {
  const text = (steps) =>
    scenario("box: [2, 2]", scalar(), `${steps}\n  - report: { w: maximum(w) }`);
  const pulled = `
  - { solve: "(exp(-w) - 0.5)*v*dx == 0", for: w, bounds: { lower: -1, upper: 2 } }`;
  near(t, (await reportOf(text(pulled))).values.w, Math.LN2, "between the bounds");
  const freed = `
  - { solve: "(atan(w) - 1)*v*dx == 0", for: w, bounds: { lower: 1.2 } }`;
  near(t, (await reportOf(text(freed))).values.w, Math.tan(1), "the first step ends on the bound");
  const outside = `
  - { solve: "ln(w)*v*dx == 0", for: w, bounds: { lower: 0.1 } }`;
  near(t, (await reportOf(text(outside))).values.w, 1, "F has no value outside the bounds");
});

t.test("the unknown's earlier value as its bound never lets it fall", async (t) => {
  for (const equation of [
    "a + u*v*dx == c*v*dx",
    "action(a, w) + (w + w**3 - c - c**3)*v*dx == 0",
  ]) {
    const steps = `
  - each: { c: [0.2, 0.6, 0.3, 2, 0] }
    steps:
      - { solve: "${equation}", for: w, bounds: { lower: w, upper: 1 } }
      - report: { w: assemble(w*dx) }`;
    const { history } = await reportOf(scenario("box: [3, 3]", scalar(), steps));
    near(t, distance(history.w, [0.2, 0.6, 0.6, 1, 1]), 0, equation, 1e-8);
  }
});

t.test(
  "dofs that only rounding lifts off their bounds do not keep Newton's method going",
  async (t) => {
    // A constant gives the corners of quadratic triangles no load. This is a model of damage.
    const steps = `
  - each: { c: [0, 30] }
    steps:
      - solve: 0.2*action(a, w) + (10 - 2*(1 - w)*c*exp(-((x[1] - 0.5)/0.1)**2))*v*dx == 0
        for: w
        bounds: { lower: w, upper: 1 }
      - report: { most: maximum(w) }`;
    const { history, solves, warnings } = await reportOf(
      scenario("box: [8, 8]", scalar(2), steps),
      { partitions: 1 },
    );
    near(t, history.most[0], 0, "no damage without a load", 1e-14);
    t.same([solves.map(({ newton }) => newton.iterations), warnings], [[1, 1], []]);
  },
);

const falling = (
  load,
  conditions = "dirichlet: [{ facets: left, along: n, value: 0 }]",
  equation = "a == L",
) =>
  scenario(
    "box: [5, 4]",
    [...SOLID, `L = ${load}*v[1]*ds("top")`],
    `
  - solve: ${equation}
    for: w
    ${conditions}
    bounds: { facets: foot, lower: [-.inf, -0.5] }
  - { assemble: "action(a, w) - L", into: z }
  - report: { top: 'assemble(w[1]*ds("top"))', force: "maximum(z[1])" }`,
  );

t.test("a body that only the bounds hold falls onto them, and they carry its load", async (t) => {
  for (const [load, ...rest] of [
    [-0.2],
    [-2e-7],
    [-0.2, "zeroMean: V"],
    [-0.2, undefined, "action(a, w) - L == 0"],
  ]) {
    const { values, warnings } = await reportOf(falling(load, ...rest), { partitions: 3 });
    near(t, values.top, load / 2 - 0.5, `${load}, ${rest}`);
    near(t, values.force, -load / 5, "the reaction of one node");
    t.same(warnings, []);
  }
  await t.rejects(reportOf(falling(0.2)), /singular: the load does not press the body/);
  await t.rejects(reportOf(falling(-0.2, "")), /singular: adding a constant to component 0/);
});

t.test("a node on an inclined roller slides to its bound", async (t) => {
  const steps = `
  - solve: inner(u, v)*dx == c*dot(as_vector([4, -3]), v)*dx
    for: w
    dirichlet: [{ where: "True", along: [3, 4], value: 5 }]
    bounds: { lower: [1, 2.5], upper: [6, 9] }
  - report: { first: "assemble(w[0]*dx)", second: "assemble(w[1]*dx)" }`;
  const text = scenario(
    "box: [2, 2]",
    SOLID,
    `\n  - each: { c: [1, -1, 0.1] }\n    steps:${steps.replaceAll("\n", "\n    ")}`,
  );
  const { history } = await reportOf(text);
  near(
    t,
    distance(
      [history.first, history.second],
      [
        [5, 1, 3.4],
        [2.5, 5.5, 3.7],
      ],
    ),
    0,
    "all three",
  );
});

t.test("one field of a mixed system is bounded alone, also a multiplier", async (t) => {
  const forms = [
    'W = FunctionSpace(mesh, "P", 1)*FunctionSpace(mesh, "P", 1)',
    "(u, p), (v, q), w = TrialFunctions(W), TestFunctions(W), Function(W)",
  ];
  for (const [equation, bounds, wanted] of [
    ["(u*v + (p - u)*q)*dx == -v*dx", "space: W.sub(0), lower: -0.5", [-0.5, -0.5]],
    ["(u*v - p*v - u*q)*dx == (-v + 0.5*q)*dx", "space: W.sub(1), lower: 0", [-0.5, 0.5]],
    ["(u*v - p*v + u*q)*dx == (v - 0.5*q)*dx", "space: W.sub(1), lower: 0", [1, 0]],
  ]) {
    const steps = `
  - { solve: "${equation}", for: w, bounds: { ${bounds} } }
  - report: { u: "assemble(w[0]*dx)", p: "assemble(w[1]*dx)" }`;
    const { values } = await reportOf(scenario("box: [3, 3]", forms, steps));
    near(t, distance([values.u, values.p], wanted), 0, equation);
  }
});

t.test("a crash changes no bit, and the partitioning only the last", async (t) => {
  const steps = `
  - each: { c: [1, 1.5] }
    steps:
      - { solve: a == -9*c*v*dx, for: w, dirichlet: [{ facets: left, value: 0 }], bounds: &dome { lower: "conditional(x[0] > 0.3, -1 - x[1]**2, -inf)" } }
  - { solve: "action(a, w) + (w**3 + 9)*v*dx == 0", for: w, bounds: *dome }
  - report: { volume: assemble(w*dx) }`;
  const mesh = 'forest: [1, 1], level: 2, refine: [{ where: "x[0] > 0.6", levels: 1 }]';
  const text = scenario(mesh, scalar(), steps);
  const clean = await reportOf(text);
  for (const after of [500]) {
    const found = await reportOf(text, {
      faults: [{ kind: "crash", partition: 1, phase: "solve", after }],
    });
    t.same([found.digest, found.solves, found.faults.recoveries], [clean.digest, clean.solves, 1]);
  }
  near(
    t,
    (await reportOf(text, { partitions: 3 })).values.volume,
    clean.values.volume,
    "3 partitions",
  );
});

t.test("bad bounds are named", async (t) => {
  const run = (bounds) => reportOf(string(4, `solve: a == v*dx\n    bounds: ${bounds}`));
  await t.rejects(
    run("{ lower: 'x[0] - 0.6', upper: 0 }"),
    /bounds cross at the point \(0.75, 0\)/,
  );
  await t.rejects(run("[{ lower: 0 }, { facets: top, upper: -1 }]"), /cross at the point \(0, 1\)/);
  await t.rejects(run("{ lower: .inf }"), /bounds cross/);
  await t.rejects(
    run("{ upper: 'sqrt(0.3 - x[0])' }"),
    /upper bound is NaN at the point \(0.5, 0\)/,
  );
  await t.rejects(run("{ facets: top }"), /needs "lower" or "upper"/);
  await t.rejects(run("{ lower: [0, 0] }"), /shape mismatch/);
  await t.rejects(run("{ lowr: 0 }"), /lower/);
  t.match((await run("{ lower: 'x[0] - 0.9' }")).warnings, [
    /outside the bounds at the point \(1, 0\)/,
  ]);
  t.same((await run("{ lower: 'sin(pi*x[0])' }")).warnings, [], "rounding is no conflict");
  await t.rejects(
    reportOf(
      `scalars: complex${string(4, "solve: a == inner(1, v)*dx\n    bounds: { lower: 0 }")}`,
    ),
    /complex unknown takes no bounds/,
  );
  await withRuntime({}, async (runtime) => {
    const V = await (await runtime.mesh({ box: [2, 2] })).space("RT", 1);
    const equation = ufl`dot(${V.trial()}, ${V.test()})*dx == ${V.test()}[0]*dx`;
    await t.rejects(
      solve(equation, await V.function(), { bounds: { lower: 0 } }),
      /those of RT are not/,
    );
  });
});
