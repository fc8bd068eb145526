// Eigenproblems of every kind, and their spectra by dense algebra that shares nothing with the solvers.
import { assembleMatrix, DirichletBC, eigen, ufl } from "../../dist/index.js";
import { ascending, range } from "./checks.js";
import { denseOf, dot, transposed } from "./dense.js";

/** Jacobi's rotations. The vectors are rows. */
export function jacobi(matrix) {
  const a = matrix.map((row) => Float64Array.from(row));
  const vectors = a.map((row, i) => row.map((_, j) => Number(i === j)));
  const turn = (x, y, c, s) => {
    for (let k = 0; k < x.length; k++) [x[k], y[k]] = [c * x[k] - s * y[k], s * x[k] + c * y[k]];
  };
  const least = 1e-19 * Math.max(...a.map((row) => Math.sqrt(dot(row, row))));
  for (let isDone = false; !isDone;) {
    isDone = true;
    for (let p = 0; p < a.length; p++) {
      for (let q = p + 1; q < a.length; q++) {
        if (Math.abs(a[p][q]) <= least) continue;
        isDone = false;
        const ratio = (a[q][q] - a[p][p]) / (2 * a[p][q]);
        const tangent = (ratio < 0 ? -1 : 1) / (Math.abs(ratio) + Math.hypot(1, ratio));
        const [c, moved] = [1 / Math.hypot(1, tangent), tangent * a[p][q]];
        const [first, second] = [a[p][p] - moved, a[q][q] + moved];
        turn(a[p], a[q], c, c * tangent);
        turn(vectors[p], vectors[q], c, c * tangent);
        [a[p][p], a[q][q], a[p][q], a[q][p]] = [first, second, 0, 0];
        for (let k = 0; k < a.length; k++) [a[k][p], a[k][q]] = [a[p][k], a[q][k]];
      }
    }
  }
  return { values: a.map((row, i) => row[i]), vectors };
}

const product = (a, b) => a.map((row) => b.map((column) => dot(row, column)));

/** `f(A)`, in which what is null stays null. */
function apply(f, matrix) {
  const { values, vectors } = jacobi(matrix);
  const floor = 1e-13 * Math.max(...values.map(Math.abs));
  const columns = transposed(vectors.map((row) => [...row]));
  const factors = values.map((value) => (Math.abs(value) > floor ? f(value) : 0));
  return product(
    columns.map((row) => row.map((entry, k) => entry * factors[k])),
    columns,
  );
}

/** All finite eigenvalues. `shift` is none of them, and without it `k` is definite. */
function denseSpectrum(k, m, shift) {
  const sandwich = (outer, inner) => product(product(outer, inner), outer);
  const shifted = k.map((row, i) => row.map((entry, j) => entry - (shift ?? 0) * m[i][j]));
  const sign = Math.sign(m.reduce((trace, row, i) => trace + row[i], 0));
  const inverted =
    shift === undefined
      ? sandwich(
          apply((x) => 1 / Math.sqrt(x), k),
          m,
        )
      : sandwich(
          apply((x) => Math.sqrt(Math.abs(x)), m),
          apply((x) => sign / x, shifted),
        );
  const { values } = jacobi(inverted);
  const floor = 1e-10 * Math.max(...values.map(Math.abs));
  return ascending(values.filter((x) => Math.abs(x) > floor).map((x) => (shift ?? 0) + 1 / x));
}

const laplace = (u, v) => ufl`inner(grad(${u}), grad(${v}))*dx`;
const mass = (u, v) => ufl`inner(${u}, ${v})*dx`;
const curls = (u, v) => ufl`inner(curl(${u}), curl(${v}))*dx`;
const steel = (u, v) =>
  ufl`(1.6e11*inner(sym(grad(${u})), grad(${v})) + 1.2e11*div(${u})*div(${v}))*dx`;
const gauged = (potential) => (u, v) => {
  const momentum = (f) => ufl`grad(${f}) - 1j*${ufl([potential])}*${f}`;
  return ufl`inner(${momentum(u)}, ${momentum(v)})*dx`;
};
const SIDES = {
  facets: { left: "x[0] == 0", right: "x[0] == 1", bottom: "x[1] == 0", top: "x[1] == 1" },
};
const P = (degree, shape) => (mesh) => mesh.space("P", degree, shape);
const walls = () => [{ facets: "boundary", value: 0 }];
const taylorHood = async (mesh) => mesh.mixedSpace([await P(2, [2])(mesh), await P(1)(mesh)]);
const stokes = ([u, p], [v, q]) => ufl`${laplace(u, v)} - (${p}*div(${v}) + ${q}*div(${u}))*dx`;

const membrane = { mesh: { box: [6, 6] }, space: P(1), k: laplace, m: mass, shift: -1 };
const square = { ...membrane, mesh: { box: [6, 6], cell: "quadrilateral" } };
const solid = {
  ...{ mesh: { box: [2, 1, 1], cell: "hexahedron", to: [0.4, 0.04, 0.04] }, space: P(1, [3]) },
  ...{ k: steel, m: (u, v) => ufl`7850*${mass(u, v)}`, shift: -1e8 },
};
const loaded = (stress) => ({
  ...{ ...membrane, dirichlet: walls, shift: undefined },
  m: (u, v) => ufl`dot(${stress}*grad(${u}), grad(${v}))*dx`,
});
const flow = { mesh: { box: [3, 2] }, space: taylorHood, k: stokes, shift: -1, isInverted: true };
const edges = { mesh: { box: [4, 4] }, space: (mesh) => mesh.space("N1curl", 1), isInverted: true };

/** Those that are `isInverted` are not for LOBPCG. */
export const EIGENPROBLEMS = {
  "a square with double modes": { ...square, dirichlet: walls },
  "a cube with sixfold modes": {
    ...{ ...membrane, mesh: { box: [4, 4, 4], cell: "hexahedron" } },
    dirichlet: walls,
  },
  "five equal components": {
    ...{ ...square, mesh: { box: [2, 2], cell: "quadrilateral" } },
    space: P(1, [5]),
  },
  "a free bar of steel": solid,
  "a free bar of nanometres": {
    ...{ ...solid, mesh: { ...solid.mesh, to: [4e-8, 4e-9, 4e-9] } },
    shift: -1e22,
  },
  "a slab on inclined rollers": {
    ...{ ...solid, mesh: { box: [3, 3] }, space: P(1, [2]) },
    dirichlet: () => [{ where: "x[1] < 0.01", along: [1, 2], value: 0 }],
  },
  "a well with negative levels": {
    ...{ ...membrane, shift: -1000 },
    k: (u, v) => ufl`${laplace(u, v)} - 900*exp(-20*dot(x, x))*${u}*${v}*dx`,
    isInverted: true,
  },
  "a spectrum far from zero": {
    ...{ ...membrane, shift: 99_999 },
    k: (u, v) => ufl`${laplace(u, v)} + 1e5*${u}*${v}*dx`,
  },
  "a penalty on the boundary": {
    ...membrane,
    k: (u, v) => ufl`${laplace(u, v)} + 1e7*${u}*${v}*ds`,
  },
  "Steklov's problem": { ...membrane, m: (u, v) => ufl`${u}*${v}*ds` },
  "a mass that sees one derivative": {
    ...loaded(ufl`diag(as_vector([1, 0]))`),
    dirichlet: () => [{ where: "x[1] < 0.01", value: 0 }],
  },
  "buckling in shear": loaded(ufl`as_matrix([[0, 1], [1, 0]])`),
  "buckling under mostly tension": loaded(ufl`diag(as_vector([1, -8]))`),
  "buckling with a little tension": loaded(ufl`diag(as_vector([1, -0.1]))`),
  "an enclosed flow": {
    ...{ ...flow, m: ([u], [v]) => mass(u, v) },
    dirichlet: (W) => [{ facets: "boundary", value: 0, space: W.sub(0) }],
  },
  "the mixed Laplacian": {
    ...{ ...flow, mesh: { box: [3, 3] } },
    space: async (mesh) => mesh.mixedSpace([await mesh.space("RT", 1), await mesh.space("DG", 0)]),
    k: ([s, u], [r, v]) => ufl`(dot(${s}, ${r}) + div(${r})*${u} + div(${s})*${v})*dx`,
    m: ([, u], [, v]) => ufl`-${u}*${v}*dx`,
  },
  "a mean held by a multiplier": {
    ...{ ...flow, mesh: { box: [5, 5] } },
    space: async (mesh) => mesh.mixedSpace([await P(1)(mesh), await mesh.space("R", 0)]),
    k: ([u, c], [v, d]) => ufl`${laplace(u, v)} + (${c}*${v} + ${d}*${u})*dx`,
    m: ([u], [v]) => mass(u, v),
  },
  "a cavity beside its gradients": { ...edges, k: curls, m: mass, dirichlet: walls, shift: -1 },
  "hanging nodes": {
    ...membrane,
    mesh: { forest: [1, 1], level: 2, refine: [{ where: "x[0] + x[1] < 0.6" }] },
  },
  "a torus": {
    ...{ ...square, options: { tags: SIDES } },
    space: (mesh) =>
      mesh.space("P", 1, [], {
        periodic: [
          ["left", "right"],
          ["bottom", "top"],
        ],
      }),
  },
  "Bloch's waves": {
    ...{ ...square, mesh: { box: [4, 4], cell: "quadrilateral" } },
    options: { tags: SIDES, scalars: "complex" },
    space: (mesh) =>
      mesh.space("P", 1, [], {
        periodic: [
          ["left", "right"],
          ["bottom", "top"],
        ],
      }),
    k: gauged("as_vector([1, 0.3])"),
  },
  "a space on a region": {
    ...{ ...membrane, options: { tags: { cells: { part: "x[0] < 0.51" } } } },
    space: (mesh) => mesh.space("P", 1, [], { on: "part" }),
    k: (u, v) => ufl`inner(grad(${u}), grad(${v}))*dx("part")`,
    m: (u, v) => ufl`${u}*${v}*dx("part")`,
  },
  "a ring on the boundary": {
    ...membrane,
    space: (mesh) => mesh.space("P", 1, [], { on: "boundary" }),
    k: (u, v) => ufl`inner(grad(${u}), grad(${v}))*ds`,
    m: (u, v) => ufl`${u}*${v}*ds`,
  },
  "a magnetic field": {
    ...{ ...membrane, mesh: { box: [4, 4] }, options: { scalars: "complex" } },
    k: gauged("as_vector([-6*x[1], 6*x[0]])"),
  },
  "real forms in complex numbers": {
    ...{ ...square, mesh: { box: [4, 4], cell: "quadrilateral" } },
    options: { scalars: "complex" },
  },
};

/** Its forms on a runtime. */
export async function pose(runtime, problem) {
  const mesh = await runtime.mesh(problem.mesh, problem.options);
  const V = await problem.space(mesh);
  const [u, v] = V.toValue().isMixed ? [V.trials(), V.tests()] : [V.trial(), V.test()];
  const [k, m, dirichlet] = [problem.k(u, v), problem.m(u, v), problem.dirichlet?.(V) ?? []];
  const solve = (options) => eigen(ufl`${k} == ${m}`, { dirichlet, ...options });
  return { mesh, V, k, m, dirichlet, solve };
}

async function spectrumOf(runtime, problem) {
  const { V, k, m, dirichlet: given } = await pose(runtime, problem);
  const dirichlet = given.map(({ space = V, ...rest }) => new DirichletBC(space, rest));
  const dense = async (form, diagonal) =>
    denseOf(await assembleMatrix(form, { dirichlet, diagonal }));
  const size = Math.max(...(await dense(k, 0)).flat());
  const all = denseSpectrum(await dense(k, size), await dense(m, 0), problem.shift);
  return problem.options?.scalars ? all.filter((_, i) => i % 2 === 0) : all;
}

/** Those of a whole spectrum that a request asks for. A tie in the distance leaves them open. */
function wantedOf(problem, spectrum, { count, near, above }) {
  const blur = 1e-9 * Math.abs(problem.shift ?? 0);
  const floor = above ?? (problem.shift === undefined ? 0 : -Infinity);
  const order =
    near === undefined
      ? spectrum.filter((value) => value > floor + blur)
      : spectrum.toSorted((a, b) => Math.abs(a - near) - Math.abs(b - near));
  return ascending(order.slice(0, count));
}

/** The largest error of a list of eigenvalues, beside their sizes. */
function errorOf(problem, found, wanted) {
  if (found.length !== wanted.length) return Infinity;
  const sizeOf = (value) => Math.abs(value) + Math.abs(problem.shift ?? 0);
  return Math.max(
    ...range(found.length).map((i) => Math.abs(found[i] - wanted[i]) / sizeOf(wanted[i])),
  );
}

/** Solves a problem in several ways, and compares each with its whole spectrum. `requestsFor` gets that, and how many are wanted at most. */
export async function checkAgainstDense(t, runtime, problem, requestsFor) {
  const [all, { solve }] = [await spectrumOf(runtime, problem), await pose(runtime, problem)];
  const { length: most } = wantedOf(problem, all, { count: Infinity });
  for (const request of requestsFor(all, most)) {
    if (request.solver?.method === "lobpcg" && problem.isInverted) continue;
    const [wanted, label] = [wantedOf(problem, all, request), JSON.stringify(request)];
    if (wanted.length < request.count) {
      await t.rejects(solve(request), /"count" asks for/, label);
      continue;
    }
    const { values, residuals } = await solve(request);
    const isRight = errorOf(problem, values, wanted) < 1e-8 && Math.max(...residuals) <= 1e-8;
    t.ok(isRight, label, { values, wanted, residuals });
  }
}
