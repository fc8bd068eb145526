import fs from "node:fs";
import t from "tap";
import { assemble, assembleMatrix, solve, start, ufl } from "../../../dist/index.js";
import { near } from "../../support/checks.js";
import { code, namesIn, plain, refusesAt } from "../../support/language.js";
import { box, gmsh, shuffledBox } from "../../support/meshes.js";
import { lagrangeOn, scratchPath } from "../../support/runtime.js";
import { runWithFiles } from "../../support/scenarios.js";

const runtime = await start({ runtime: "simulated", partitions: 2 });
t.teardown(() => runtime.stop());
const tags = { cells: { 1: "x[0] <= 0.5" }, facets: { 2: "near(x[1], 1)" } };
const square = await runtime.mesh(box("triangle", 2), { tags });

const define = (text) => namesIn(text, square);

t.test("each spelling of a space gives the same one", async (t) => {
  const cell = "mesh.basix_cell()";
  const table = {
    "a vector of 2 of degree 2": [
      'fem.functionspace(domain, ("Lagrange", 2, (msh.geometry.dim,)))',
      'FunctionSpace(mesh, "P", 2, shape=(2,))',
      'dolfinx.fem.functionspace(mesh, basix.ufl.element("CG", mesh.topology.cell_name(), 2, shape=(2,)))',
      `functionspace(mesh, blocked_element(element(basix.ElementFamily.P, ${cell}, 2, basix.LagrangeVariant.gll_warped), (2,)))`,
      'functionspace(mesh, VectorFunctionSpace(mesh, "P", 2).ufl_element())',
    ],
    "a symmetric 3x3 matrix in DG of degree 1": [
      'functionspace(mesh, ("DP", 1, (3, 3), True))',
      'TensorFunctionSpace(mesh, "DG", 1, shape=(3, 3), symmetry=True)',
      `functionspace(mesh, element("P", ufl.triangle, 1, discontinuous=True, shape=(3, 3), symmetry=True))`,
    ],
    "a vector of 36 in Quadrature of degree 2": [
      'functionspace(mesh, ("Quadrature", 2, (36,)))',
      `functionspace(mesh, quadrature_element(${cell}, value_shape=(36,), scheme="default", degree=2))`,
    ],
    "(a vector of 2 in RT of degree 1) * (a scalar in DG of degree 0)": [
      `functionspace(mesh, mixed_element([element("RT", ${cell}, 1, shape=(2,)), element("DG", ${cell}, 0)]))`,
      'ufl.MixedFunctionSpace(*[functionspace(mesh, e) for e in [("RT", 1), ("DG", 0)]])',
    ],
    "a vector of 2 in R of degree 0": [
      `functionspace(mesh, basix.ufl.real_element(${cell}, (2,)))`,
      'VectorFunctionSpace(mesh, "Real", 0)',
    ],
    "a vector of 2 in BDM of degree 1": [
      `functionspace(mesh, element(basix.ElementFamily.BDM, ${cell}, 1))`,
    ],
    "a scalar of degree 1": ['VectorFunctionSpace(mesh, "P", 1).sub(1).collapse()[0]'],
  };
  for (const [wanted, texts] of Object.entries(table))
    for (const text of texts) t.equal(define(`V = ${text}`).get("V").describe(), wanted, text);
  const facts = define(`
V = functionspace(mesh, ("P", 1, (2, 2), True)); u = fem.Function(V, name="u"); u.name = "w"
out = u.ufl_shape, grad(u).ufl_shape, V.num_sub_spaces, mesh.topology.dim, rank(u), shape(u[0])`);
  t.same(plain(facts.get("out")), [[2, 2], [2, 2, 2], 3, 2, 2, [2]]);
});

t.test(
  "a variant with other nodes gets a warning, and float takes a Constant's first value",
  async (t) => {
    const file = scratchPath("s.yaml");
    const forms = `variants = [element("P", "interval", k, basix.LagrangeVariant.equispaced) for k in (2, DEGREE)]
k = Constant(2); first = float(k)`;
    const steps = [{ repeat: 3, steps: [{ set: { k: "k + first" } }] }, { report: { k: "k" } }];
    for (const degree of [1, 3]) {
      fs.writeFileSync(
        file,
        JSON.stringify({ mesh: { box: [1] }, forms: forms.replace("DEGREE", degree), steps }),
      );
      const { values, warnings } = await runWithFiles(file);
      t.same(
        [values.k, warnings.map((text) => /"equispaced" is passed over/.test(text))],
        [8, degree === 3 ? [true] : []],
      );
    }
  },
);

t.test("measures take UFL's arguments", async (t) => {
  const table = {
    '1*ufl.Measure("ds", domain=mesh, subdomain_data=facet_tags)(2)': 1,
    '1*Measure("cell", mesh, 1)': 0.5,
    'x[0]**2*Measure("dx", metadata={"quadrature_degree": 1, "quadrature_scheme": "default"})':
      23 / 72,
    'x[0]**2*dx("everywhere", {"quadrature_degree": 1})': 23 / 72,
    'x[0]**2*dx(subdomain_id=1, metadata={"quadrature_degree": 1})(degree=2)': 1 / 24,
    'x[0]**2*dx(metadata={"quadrature_rule": "vertex"})': 3 / 8,
    "mesh.comm.allreduce(fem.assemble_scalar(fem.form(x[0]*ufl.dx)), op=MPI.SUM)*dx": 0.5,
    "conditional(np.isclose(x[1], 1) & ~(x[0] > 0.5) | (x[0] < 0), 1, 0)*ds": 0.5,
  };
  for (const [form, wanted] of Object.entries(table))
    near(t, await square.assemble(form), wanted, form);
});

t.test("what belongs to a key or a step points there", async (t) => {
  const head = 'V = functionspace(mesh, ("P", 1)); u = Function(V); c = Constant(mesh, 1.0); ';
  const table = {
    "bc = fem.§dirichletbc(u, dofs)": /dirichlet: \[/,
    "bc = §dirichletbc(u, dofs)": /dirichlet: \[/,
    "dofs = fem.§locate_dofs_geometrical(V, f)": /where:/,
    "u.§interpolate(lambda x: x[0])": /\{ interpolate: EXPRESSION, into: FUNCTION \}/,
    "u.§x.array[:] = 1": /by_tag/,
    "c.§value = 2": /\{ set: /,
    "problem = §LinearProblem(a, L)": /\{ solve: /,
    "m = mesh.§create_unit_square(MPI.COMM_WORLD, 8, 8)": /box:/,
    "f = dolfinx.§mesh.locate_entities_boundary(m, 1, f)": /"tags"/,
    "f = mesh.§locate_entities_boundary(m, 1, f)": /"tags"/,
    'W = functionspace(§grid, ("P", 1))': /the line grid = mesh/,
    "a = u[ufl.§i]": /index notation/,
    "\nif §c > 0: a = 1": /conditional.*"when"/,
    'W = §functionspace(mesh, element("P", "hexahedron", 1))': /is for a hexahedron/,
    'W = §functionspace(mesh, ("P", 1, (2, 3), True))': /square/,
    'a = §dx(metadata={"quadrature_degre": 2})': /"quadrature_degree"/,
    'a = §dx(scheme="GLL")': /"vertex" lumps/,
    "a = §replace(u*dx, {2*u: u})": /must be a Function/,
    "a = §derivative(u*dx, x)": /use diff/,
    "a = §bessel_J(0.5, u)": /whole number/,
    "a = §CellNormal(mesh)": /surface in space/,
    "a = facet_avg(u)§*dx": /only under ds/,
    "a = cell_avg(u)§*dS": /a mean has two values/,
  };
  const marked = Object.entries(table).map(([text, reason]) => [head + text, reason]);
  refusesAt(t, Object.fromEntries(marked), define);
});

t.test("the rest of UFL's algebra gives closed forms", async (t) => {
  const [A, a] = [
    square.constant([
      [2, 1],
      [3, 4],
    ]),
    square.constant([2, 4]),
  ];
  const table = {
    "[elem_mult(a, a), elem_div(a, a), elem_pow(a, a), elem_op(sqrt, a*4)]":
      "[[4, 16], [1, 1], [4, 256], [8**0.5, 4]]",
    "[diag(a), diag(A), unit_matrix(0, 1, 2), zero(2, 2)]":
      "[[[2, 0], [0, 4]], [[2, 0], [0, 4]], [[0, 1], [0, 0]], [[0, 0], [0, 0]]]",
    "[diag_vector(A), unit_vector(1, 2), unit_vectors(2)[0], conj(real(a)) + imag(a)]":
      "[[2, 4], [0, 1], [1, 0], [2, 4]]",
    "[dot(PermutationSymbol(3), as_vector([0, 0, a[0]]))[0, 1], product(a), rot(perp(x)), Dx(x[0]**2*x[1], 0, 0, 1)]":
      "[2, 8, 2, 2]",
    "[a[1] // 3, -a[1] % 3, np.ceil(a[0]/3), np.hypot(a[1], 3), np.log2(a[1])]": "[1, 2, 1, 5, 2]",
    "JacobianInverse(mesh)*Jacobian(mesh)*JacobianDeterminant(mesh)":
      "2*CellVolume(mesh)*Identity(2)",
    "[MinCellEdgeLength(mesh), MaxCellEdgeLength(mesh)]": "[0.5, 0.5**0.5]",
  };
  for (const [found, wanted] of Object.entries(table)) {
    const error = ufl`${code(`lambda A, a: as_tensor(${found}) - as_tensor(${wanted})`)}(${A}, ${a})`;
    near(t, await square.assemble(ufl`inner(${error}, ${error})*dx`), 0, found, 1e-24);
  }
  const brick = await runtime.mesh({ box: [1, 1, 1], cell: "hexahedron", to: [1, 2, 3] });
  near(t, await brick.assemble("MinFacetEdgeLength(mesh)*ds"), 2 * (2 + 3 + 2 * 6));
  near(t, await brick.assemble("MaxFacetEdgeLength(mesh)*ds"), 2 * (2 * 2 + 3 * 3 + 3 * 6));
  near(t, await square.assemble("Dn(x[0]**2)*ds"), 2);
});

t.test(
  "special functions solve their differential equations, in kernels and out of them",
  async (t) => {
    const s = square.constant(0.7);
    const bessel = (sign) => `s**2*f2 + s*f1 + (${sign}*s**2 - 4)*f`;
    const table = {
      "bessel_J(2, s)": [bessel(1), 0.05878694436419171],
      "bessel_Y(2, s)": [bessel(1), -2.961477561827272],
      "bessel_I(2, s)": [bessel(-1), 0.06378965322964161],
      "bessel_K(2, s)": [bessel(-1), 3.6613299608091534],
      "erf(s)": ["f2 + 2*s*f1", 0.6778011938374184],
      "asinh(s)": ["f1*cosh(f) - 1", Math.asinh(0.7)],
      "acosh(1 + s)": ["f1*sinh(f) - 1", Math.acosh(1.7)],
      "atanh(s)": ["f1 - cosh(f)**2", Math.atanh(0.7)],
      "np.log1p(s)": ["f1 - exp(-f)", Math.log1p(0.7)],
      "np.expm1(s)": ["f1 - f - 1", Math.expm1(0.7)],
    };
    for (const [text, [equation, wanted]] of Object.entries(table)) {
      const f = ufl`${code(`lambda s: ${text}`)}(${s})`;
      const rest = ufl`${code(`lambda s, f, f1, f2: ${equation}`)}(${s}, ${f}, diff(${f}, ${s}), diff(diff(${f}, ${s}), ${s}))`;
      near(t, await assemble(ufl`${f}*dx`), wanted, text, 1e-13);
      near(t, plain(define(`s = 0.7; f = ${text}`).get("f")), wanted, `${text} as a number`, 1e-13);
      near(t, await assemble(ufl`${rest}*dx`), 0, equation, 1e-12);
    }
    s.value = 0;
    for (const [text, wanted] of [
      ["bessel_J(0, sqrt(s))", -1 / 4],
      ["erf(sqrt(s))**2", 4 / Math.PI],
      ["asinh(sqrt(s))**2", 1],
    ]) {
      const slope = ufl`${code(`lambda s: diff(${text}, s)*dx`)}(${s})`;
      near(t, await assemble(slope), wanted, `the limit of the slope of ${text}`);
    }
  },
);

t.test("replace and derivative take Functions, Constants, lists and components", async (t) => {
  const [{ uh: w }, { uh: p }] = [await lagrangeOn(square, 1, [2]), await lagrangeOn(square, 1)];
  await w.interpolate("[x[0], 2*x[1]]");
  await p.interpolate("x[0]");
  const [c, b] = [square.constant(3), square.constant([1, 2])];
  const table = {
    "replace(M, {w: 2*w, c: 1})": 3 + 5,
    "replace(p*c*dx, {p: c, c: p**2})": 1,
    "replace(p.dx(0)*TestFunction(p.function_space)*dx, {TestFunction(p.function_space): p, p: 4*p})": 2,
    "derivative(M, c)": 9,
    "derivative(M, b)[1]": 1,
    "derivative(M, b, as_vector([2, 0]))": 1,
    "derivative(M, w[1], x[1])": 9 / 2 + 1,
    "action(derivative(M, w[1]), x[1])": 9 / 2 + 1,
    "derivative(M, [w, p], [w, 1])": 27 / 2 + 5 / 2 + 27,
    "action(derivative(M, [w, p]), [w, p])": 27 / 2 + 5 / 2 + 27 / 2,
    "derivative(p**3, p, 2)*dx": 2,
    "energy_norm(TrialFunction(p.function_space)*TestFunction(p.function_space)*dx, p)": 1 / 3,
    "action(sensitivity_rhs(c*TrialFunction(p.function_space)*TestFunction(p.function_space)*dx, p, c**2*TestFunction(p.function_space)*dx, c), 1)":
      11 / 2,
  };
  for (const [text, wanted] of Object.entries(table)) {
    const form = code(`lambda w, p, c, b: (lambda M: ${text})((c**2*p*div(w) + dot(b, w))*dx)`);
    near(t, await assemble(ufl`${form}(${w}, ${p}, ${c}, ${b})`), wanted, text);
  }
});

t.test("extract_blocks gives the system that the mixed space has", async (t) => {
  const [V, Q] = [await square.vectorSpace("P", 2), await square.space("P", 1)];
  const W = square.mixedSpace([V, Q]);
  const [[u, p], [v, q]] = [W.trials(), W.tests()];
  const a = ufl`(inner(grad(${u}), grad(${v})) - ${p}*div(${v}) - ${q}*div(${u}))*dx`;
  const L = ufl`x[0]*${v}[1]*dx`;
  const [whole, uh, ph] = [await W.function(), await V.function(), await Q.function()];
  const held = (space) => ({ dirichlet: [{ space, facets: 2, value: 0 }] });
  await solve(ufl`${a} == ${L}`, whole, held(W.sub(0)));
  await solve(ufl`extract_blocks(${a}) == extract_blocks(${L})`, [uh, ph], held(V));
  const first = await ph.norm();
  await solve(ufl`extract_blocks(${a}) == [${L}, ZeroBaseForm((${q},))]`, [uh, ph], held(V));
  near(t, await ph.norm(), first, "a block may be written with its part of the mixed space");
  near(
    t,
    await assemble(ufl`action(action(${p}*${q}*dx, ${ph}), 1)`),
    await assemble(ufl`${ph}*dx`),
  );
  const alone = await Q.function();
  await solve(ufl`${p}*${q}*dx == 3*${q}*dx`, alone);
  near(t, await alone.at([0.3, 0.3]), 3, "and stand alone");
  const swapped = solve(ufl`extract_blocks(${a}) == [None, ${L}]`, [uh, ph], held(V));
  await t.rejects(swapped, { reason: /test function of block \[1\]/ });
  const distance = ufl`(${whole}[:2] - ${uh})**2 + (${whole}[2] - ${ph})**2`;
  near(t, await assemble(ufl`${distance}*dx`), 0, "the same solution", 1e-16);
  t.ok((await assemble(ufl`${ph}**2*dx`)) > 1e-6, "which is not zero");
  t.equal(
    await assemble(ufl`(1 if extract_blocks(${a}, 1, 1) is None else 0)*${square.constant(1)}*dP`),
    9,
  );
  near(t, await assemble(ufl`action(action(extract_blocks(${a}, 1, 0), x), 1)`), -2, "one block");
});

t.test("a mean over a cell or a facet is the projection on constants", async (t) => {
  for (const cell of ["triangle", "quadrilateral", "hexahedron"]) {
    const mesh = await runtime.mesh(gmsh(shuffledBox(cell, 2, { jiggle: 0.3 })));
    const { u, v, uh } = await lagrangeOn(mesh, 1);
    const D = await mesh.space("DG", 0);
    const mean = await D.function();
    await uh.interpolate("exp(x[0])*x[1]");
    await solve(ufl`${D.trial()}*${D.test()}*dx == ${uh}.dx(0)*${D.test()}*dx`, mean);
    const wanted = await assemble(ufl`${mean}**2*dx`);
    near(t, await assemble(ufl`cell_avg(${uh}.dx(0))**2*dx`), wanted, `of a Function on ${cell}`);
    const A = await assembleMatrix(ufl`cell_avg(${u}.dx(0))*${v}.dx(0)*dx`);
    near(t, await (await A.multiply(uh)).dot(uh), wanted, "of a trial function");
    near(
      t,
      await assemble(ufl`(jump(cell_avg(${uh}.dx(0))) - jump(${mean}))**2*dS`),
      0,
      "on both sides",
      1e-16,
    );
    for (const measure of ["ds", "dS"].map(code)) {
      const [f, size] = [ufl`facet_avg(${uh})`, ufl`FacetArea(mesh)`];
      near(
        t,
        await assemble(ufl`${f}*${size}*${measure}`),
        await assemble(ufl`${uh}*${size}*${measure}`),
        "over facets",
        1e-5,
      );
      near(t, await assemble(ufl`(${f} - ${uh})*${f}*${measure}`), 0, "where it is constant", 1e-5);
    }
  }
});
