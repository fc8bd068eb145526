import fc from "fast-check";
import t from "tap";
import { combine, unitVector } from "../../../dist/fem/assembly/rollers/combine.js";
import { applyLifting, assembleMatrix, assembleVector, setBc } from "../../../dist/index.js";
import { DirichletBC, LinearSolver, solve, ufl } from "../../../dist/index.js";
import { holds, near, range } from "../../support/checks.js";
import { distance, dot } from "../../support/dense.js";
import { gmsh, mapped, secondOrder, shuffledBox } from "../../support/meshes.js";
import { lagrangeOn, withRuntime } from "../../support/runtime.js";
import { reportOf } from "../../support/texts.js";

const TURNS = {
  2: "[[0.8, -0.6], [0.6, 0.8]]",
  3: "[[2/3, -1/3, 2/3], [2/3, 2/3, -1/3], [-1/3, 2/3, 2/3]]",
};

/** An elastic box that is turned by R. y is the place in it, and axis(k) the direction of its edges. */
const turned = (steps, { mesh = "box: [4, 4]", d = 2, degree = 1, forms = "", head = "" } = {}) => `
${head}
mesh: { ${mesh} }
tags:
  facets:
    left: near(x[0], 0)
    right: near(x[0], 1)
    bottom: near(x[1], 0)
    walls: boundary
forms: |
  V = VectorFunctionSpace(mesh, "P", ${degree})
  u, v, w = TrialFunction(V), TestFunction(V), Function(V)
  R = as_matrix(${TURNS[d]})
  y = R.T*x
  def axis(k):
      return R[:, k]
  def stiffness(u):
      return inner(2*sym(grad(u)) + div(u)*Identity(${d}), grad(v))*dx
  def miss(e):
      return sqrt(abs(assemble(inner(e, e)*dx)))
  a = stiffness(u)
  nothing = inner(Constant(0)*x, v)*dx
  c = Constant(1)
  ${forms}
steps:
  - move: R*x - x
${steps}`;

const missOf = async (text, options) => (await reportOf(text, options)).values.miss;

t.test("each side holds at edges and corners, with values that read n", async (t) => {
  const steps = `
  - solve: a == nothing
    for: w
    dirichlet: [{ facets: walls, along: 3*n, value: "dot(0.1*x + axis(0), n)" }]
  - report: { miss: miss(w - 0.1*x - axis(0)) }`;
  for (const [partitions, shape] of [
    [1, { degree: 3 }],
    [7, { mesh: "box: [2, 2]" }],
    [3, { mesh: "box: [2, 2, 2]", d: 3, degree: 2 }],
    [2, { mesh: "box: [3, 3, 3], cell: hexahedron", d: 3, degree: 2 }],
    [3, { mesh: 'forest: [1, 1], level: 1, refine: [{ where: "x[0] + x[1] < 0.6", levels: 2 }]' }],
  ])
    near(t, await missOf(turned(steps, shape), { partitions }), 0, JSON.stringify(shape), 1e-8);
});

t.test(
  "the edges of a box slide, and changing values and an adapted mesh are followed",
  async (t) => {
    const steps = `
  - each: { c: [1, 2] }
    steps:
      - adapt: { refine: "y[0] + y[1] < 0.7" }
      - solve: a == nothing
        for: w
        dirichlet:
          - { facets: left, along: n, value: 0 }
          - { where: "near(y[1]*y[2], 0)", along: n, value: 0 }
          - { facets: right, along: axis(0), value: c }
  - report: { miss: "miss(w - 2*R*as_vector([y[0], -y[1]/4, -y[2]/4]))" }`;
    near(t, await missOf(turned(steps, { mesh: "box: [2, 2, 2]", d: 3 })), 0, "a stretch", 1e-8);
  },
);

t.test("the later condition wins, and leaves the rest of an earlier one", async (t) => {
  const at = async (...entries) => {
    const conditions = entries.map((entry) => `{ where: "True", ${entry} }`).join(", ");
    const { values } = await reportOf(
      turned(`
  - { solve: "inner(u, v)*dx == nothing", for: w, dirichlet: [${conditions}] }
  - report: { first: "assemble(w[0]*dx)", second: "assemble(w[1]*dx)" }`),
    );
    return [values.first, values.second];
  };
  const [slant, whole] = ["along: [3, 4], value: 5", "value: [4, -3]"];
  for (const [wanted, ...entries] of [
    [[7, 1], whole, slant],
    [[4, -3], slant, whole],
    [[3, 4], "along: [3, 4.001], value: 9", slant],
    [[-3, -4], slant, "along: [-6, -8], value: 5"],
    [[-1, 7], slant, "space: V.sub(0), value: -1"],
    [[7, 1], slant, "along: [0, 2], value: 1"],
  ])
    near(t, distance(await at(...entries), wanted), 0, entries.join("; "));
});

t.test("independent directions are all met, by a value that lies among them", (t) => {
  const vector = fc.array(fc.integer({ min: -3, max: 3 }), { minLength: 3, maxLength: 3 });
  const hold = fc.tuple(
    vector.filter((entries) => entries.some(Boolean)),
    fc.nat(2),
  );
  return holds(t, [fc.array(hold, { minLength: 1, maxLength: 3 }), vector], (given, wanted) => {
    const all = given.map(([entries, order]) => ({
      direction: unitVector(Float64Array.from(entries)),
      order,
    }));
    const { held, weights } = combine(all, 3);
    const values = all.map(({ direction }) => dot(direction, wanted));
    const found = range(3).map((c) =>
      dot(
        values,
        weights.map((weight) => weight[c]),
      ),
    );
    return (
      distance(
        found,
        range(3).map((c) => dot(held.subarray(3 * c, 3 * c + 3), wanted)),
      ) < 1e-11
    );
  });
});

t.test("Newton's method, slip in Stokes flow, blocks and complex fields", async (t) => {
  const newton = `
  - solve: stiffness(w) + inner(dot(w, w)*w - dot(g, g)*g, v)*dx == 0
    for: w
    dirichlet: [{ facets: walls, along: n, value: "dot(g, n)" }]
  - report: { miss: miss(w - g) }`;
  const shape = { forms: "g = x + axis(1)", degree: 2 };
  near(t, await missOf(turned(newton, shape)), 0, "Newton", 1e-8);

  // Half of a channel, whose middle is a slip wall.
  const mixed = `
  - solve: (inner(grad(U), grad(S)) - p*div(S) - q*div(U))*dx == 2*dot(axis(0), S)*dx
    for: z
    dirichlet:
      - { space: W.sub(0), where: "near(y[1], 1)", value: 0 }
      - { space: W.sub(0), facets: bottom, along: n, value: 0 }
  - report: { miss: "miss(split(z)[0] - (1 - y[1]**2)*axis(0))" }`;
  const pair =
    'W = V*FunctionSpace(mesh, "P", 1); (U, p), (S, q), z = TrialFunctions(W), TestFunctions(W), Function(W)';
  near(
    t,
    await missOf(turned(mixed, { degree: 2, forms: pair.replace("; ", "\n  ") })),
    0,
    "Stokes",
    1e-8,
  );

  const blocks = `
  - solve: "[[p*q*dx, -div(u)*q*dx], [None, a]] == [None, nothing]"
    for: [s, w]
    dirichlet: [{ space: w, facets: walls, along: n, value: "dot(x, n)" }]
  - report: { miss: miss(s - 2) }`;
  const forms =
    'Q = FunctionSpace(mesh, "P", 1)\n  p, q, s = TrialFunction(Q), TestFunction(Q), Function(Q)';
  near(t, await missOf(turned(blocks, { forms })), 0, "blocks", 1e-8);

  const complex = `
  - solve: (1 + 2j)*a == nothing
    for: w
    dirichlet: [{ facets: walls, along: n, value: "(2 - 1j)*dot(x, n)" }]
  - report: { miss: miss(w - (2 - 1j)*x) }`;
  near(t, await missOf(turned(complex, { head: "scalars: complex" })), 0, "complex", 1e-8);
});

t.test("a curved wall lets a ring turn, also where two conditions meet", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    const bend = ([r, s]) => [(1 + r) * Math.cos(s), (1 + r) * Math.sin(s)];
    const square = shuffledBox("quadrilateral", 4);
    for (const [degree, cells] of [
      [1, square],
      [2, secondOrder(square)],
    ]) {
      const mesh = await runtime.mesh(gmsh(mapped(cells, bend)));
      const { u, v, uh } = await lagrangeOn(mesh, degree, [2]);
      const turn = "as_vector([-x[1], x[0]])";
      await solve(ufl`inner(sym(grad(${u})), grad(${v}))*dx == 0*${v}[0]*dx`, uh, {
        dirichlet: [
          { facets: ufl`near(dot(x, x), 4) and atan2(x[1], x[0]) < 0.501`, along: "n", value: 0 },
          { facets: ufl`near(dot(x, x), 4) and atan2(x[1], x[0]) > 0.499`, along: "n", value: 0 },
          { where: "near(x[1], 0) or near(atan2(x[1], x[0]), 1)", value: turn },
        ],
      });
      const strain = await mesh.assemble(ufl`inner(sym(grad(${uh})), grad(${uh}))*dx`);
      near(t, strain, 0, `degree ${degree}`, 1e-14);
    }
  }),
);

t.test("what holds the second side of a periodic pair holds the first", async (t) => {
  const text = (mesh, facets, space, steps) => `
mesh: { ${mesh} }
tags: { facets: { first: "near(x[1], 0)", ${facets} } }
forms: |
  V = ${space}
  u, v, w = TrialFunction(V), TestFunction(V), Function(V)
  t = as_vector([-x[1], x[0]])
steps:${steps}`;
  const strip = text(
    "box: [3, 4]",
    'second: "near(x[1], 1)"',
    'FunctionSpace(mesh, "P", 2, periodic=[("first", "second")])',
    `
  - solve: inner(grad(u), grad(v))*dx == 0*v*dx
    for: w
    dirichlet: [{ where: "near(x[0], 0) and near(x[1], 1)", value: 3 }]
  - report: { held: assemble(w*dx) }
  - { solve: u*v*dx == 0*v*dx, for: w, bounds: { facets: second, lower: 2 } }
  - report: { bounded: 'assemble(w*ds("first"))' }`,
  );
  // A quarter of a ring, whose walls let it turn. One node on the second side is moved.
  const bend = ([r, s]) => [Math.cos, Math.sin].map((f) => (1 + r) * f((Math.PI * s) / 2));
  const sector = text(
    `file: ${gmsh(mapped(shuffledBox("quadrilateral", 4), bend)).file}`,
    'second: "near(x[0], 0)", inner: "near(dot(x, x), 1)", outer: "near(dot(x, x), 4)"',
    'VectorFunctionSpace(mesh, "P", 1, periodic=[("first", "second", as_vector([x[1], -x[0]]))])',
    `
  - solve: inner(sym(grad(u)), grad(v))*dx == 0*v[0]*dx
    for: w
    dirichlet:
      - { facets: [inner, outer], along: n, value: 0 }
      - { space: V.sub(0), where: "near(x[1], 2)", value: -2 }
  - report: { miss: assemble((w - t)**2*dx) }`,
  );
  for (const partitions of [1, 5]) {
    const { values, warnings } = await reportOf(strip, { partitions });
    t.same(warnings, []);
    near(t, distance([values.held, values.bounded], [3, 2]), 0, "a value and a bound", 1e-8);
    near(t, await missOf(sector, { partitions }), 0, "the seam does not lock", 1e-16);
  }
});

t.test("a region's rollers take the normal that points out of it", async (t) => {
  const text = turned(`
  - solve: inner(sym(grad(u)), grad(v))*dx("half") == 0*v[0]*dx("half")
    for: w
    dirichlet: [{ facets: [walls, face], along: n, value: "dot(x, n)" }]
  - report: { miss: 'assemble((w - x)**2*dx("half"))' }`)
    .replace(
      "  facets:\n",
      "  cells: { half: 'x[0] < 0.51' }\n  facets:\n    face: near(x[0], 0.5)\n",
    )
    .replace('"P", 1', '"P", 1, on="half"');
  near(t, await missOf(text), 0, "a swelling", 1e-16);
});

t.test("a body that can slide is refused, or is solved with zeroMean", async (t) => {
  const steps = (more) => `
  - solve: a == -dot(axis(1), v)*dx
    for: w
    dirichlet: [{ facets: bottom, along: n, value: 0 }]
    ${more}
  - report: { slide: "assemble(dot(w, axis(0))*dx)", work: "assemble(dot(w, axis(1))*dx)" }`;
  await t.rejects(reportOf(turned(steps(""))), /adding a constant .* changes nothing/);
  const { values, warnings } = await reportOf(turned(steps("zeroMean: V")));
  const upright = await reportOf(
    turned(steps("zeroMean: V")).replace(TURNS[2], "[[1, 0], [0, 1]]"),
  );
  near(t, values.slide, 0, "it has not slid");
  near(t, values.work, upright.values.work, "as on level ground");
  t.same(warnings, []);
});

t.test(
  "multigrid needs as many iterations as on level rollers, and a crash changes no bit",
  async (t) => {
    const text = turned(
      `
  - solve: a == dot(R*as_vector([y[1], 1]), v)*dx
    for: w
    dirichlet: [{ facets: [left, bottom], along: n, value: 0.1 }]`,
      { mesh: "box: [24, 24]" },
    );
    const [inclined, level] = [
      await reportOf(text),
      await reportOf(text.replace(TURNS[2], "[[1, 0], [0, 1]]")),
    ];
    t.equal(inclined.solves[0].preconditioner, "amg");
    t.ok(inclined.solves[0].iterations <= 1.25 * level.solves[0].iterations);
    for (const [phase, after] of [
      ["assemble", 4],
      ["solve", 60],
    ]) {
      const found = await reportOf(text, {
        faults: [{ kind: "crash", partition: 1, phase, after }],
      });
      t.same([found.digest, found.faults.recoveries], [inclined.digest, 1], phase);
    }
  },
);

t.test("assembled matrices take rollers in both ways", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [3, 3] });
    await mesh.move(["0.5*x[1]", "0.2*x[0]"]);
    const { V, u, v, uh } = await lagrangeOn(mesh, 2, [2]);
    const a = ufl`inner(sym(grad(${u})), grad(${v}))*dx`;
    const load = ufl`x[0]*${v}[1]*dx`;
    const bc = new DirichletBC(V, { facets: "boundary", along: "n", value: ([x]) => x });
    await solve(ufl`${a} == ${load}`, uh, { dirichlet: [bc] });
    const wanted = await uh.values();
    const check = async (matrix, b, name) => {
      const found = await V.function();
      await new LinearSolver().solve(matrix, b, found);
      near(t, distance(await found.values(), wanted), 0, name, 1e-8);
    };
    const b = await assembleVector(load);
    await applyLifting(b, a, [bc]);
    await setBc(b, [bc], { scale: 3 });
    await check(await assembleMatrix(a, { dirichlet: [bc], diagonal: 3 }), b, "during assembly");
    const [matrix, plain] = [await assembleMatrix(a), await assembleVector(load)];
    await bc.apply(matrix, plain);
    await check(matrix, plain, "afterwards");
    const steel = assembleMatrix(ufl`2e11*${a}`, { dirichlet: [bc] });
    await t.rejects(steel, /a diagonal of 1 is lost .* \{ diagonal: \de\+11 \}/);
  }),
);

t.test("what has no meaning is refused", async (t) => {
  for (const [entry, message] of [
    ["facets: left, along: [0, 0], value: 0", /"along" is zero/],
    ["facets: left, along: x, value: 0", /no direction at the point \(0, 0\)/],
    ["facets: left, along: [1, 0, 0], value: 0", /shape mismatch: "along"/],
    ["facets: left, along: n, value: [1, 0]", /the value is a scalar/],
    ["facets: left, along: n, value: 0, space: V.sub(0)", /needs a space of vectors/],
    ['where: "True", along: n, value: 0', /no exterior facet/],
    ["facets: left, along: n, value: sqrt(-c)", /Dirichlet value holds NaN.*sqrt/],
  ]) {
    const step = `  - { solve: a == nothing, for: w, dirichlet: [{ ${entry} }] }`;
    await t.rejects(reportOf(turned(step)), message);
  }
});
