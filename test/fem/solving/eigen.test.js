import t from "tap";
import { chooseEigensolver } from "../../../dist/fem/solving/eigen/choice.js";
import { assemble, eigen, ufl } from "../../../dist/index.js";
import { near, range } from "../../support/checks.js";
import { distance } from "../../support/dense.js";
import { checkAgainstDense, EIGENPROBLEMS, pose } from "../../support/eigenproblems.js";
import { lagrangeOn, withRuntime } from "../../support/runtime.js";

const LOBPCG = { method: "lobpcg" };
const quiet = (options) => ({ onWarning() {}, ...options });

t.test("every kind of problem has the spectrum of its dense matrices", (t) =>
  withRuntime(quiet({ partitions: 1 }), async (runtime) => {
    for (const [name, problem] of Object.entries(EIGENPROBLEMS)) {
      await t.test(name, (t) =>
        checkAgainstDense(t, runtime, problem, (all, most) => [
          { count: Math.min(most, 8) },
          { count: 2, near: all[all.length >> 1] },
          { count: 2, solver: LOBPCG },
        ]),
      );
    }
  }),
);

t.test("the ends of a spectrum", (t) =>
  withRuntime(quiet({ partitions: 1 }), async (runtime) => {
    const check = (name, requests) => checkAgainstDense(t, runtime, EIGENPROBLEMS[name], requests);
    await check("an enclosed flow", (_, most) => [{ count: most }, { count: most + 1 }]);
    await check("buckling in shear", (_, most) => [{ count: most + 1 }]);
    await check("a cavity beside its gradients", () => [{ count: 3, above: 0 }]);
    const { solve } = await pose(runtime, EIGENPROBLEMS["a square with double modes"]);
    near(t, (await solve({ near: 1e300 })).values[0], 2 * onLine(6, 5), "the largest");
    // What m does not see grows fastest when the shift is far away.
    for (const name of ["a slab on inclined rollers", "a mass that sees one derivative"])
      await check(name, (all) => [{ count: 1 }, { count: 2, near: 1e3 * all.at(-1) }]);
  }),
);

/** Linear elements on a line of `cells` have this eigenvalue for the wave number `k`. */
function onLine(cells, k) {
  const cosine = Math.cos((k * Math.PI) / cells);
  return (6 * cells ** 2 * (1 - cosine)) / (2 + cosine);
}

t.test("an eigenvalue comes as often as it occurs, though that is more than a block holds", (t) =>
  withRuntime({ partitions: 1 }, async (runtime) => {
    const { u, v } = await lagrangeOn(await runtime.mesh({ box: [60] }), 1, [7]);
    const equation = ufl`inner(grad(${u}), grad(${v}))*dx == inner(${u}, ${v})*dx`;
    const wanted = range(9).map((i) => onLine(60, i < 7 ? 1 : 2));
    for (const solver of [{}, LOBPCG]) {
      const dirichlet = [{ facets: "boundary", value: 0 }];
      const { values, report } = await eigen(equation, { count: 9, dirichlet, solver });
      t.ok(distance(values, wanted) < 1e-9, report.method, { values });
    }
  }),
);

t.test("LOBPCG converges where its block cuts a multiple eigenvalue", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    const { solve } = await pose(runtime, EIGENPROBLEMS["a free bar of steel"]);
    const { values } = await solve({ count: 3, solver: { ...LOBPCG, maxIterations: 20 } });
    t.same(values, [0, 0, 0]);
  }),
);

const POINTS = [
  [0.3, 0.45],
  [0.85, 0.1],
];

/** The first modes at some points, and how far they are from orthonormal. */
function modesOf(name, count, options, solver) {
  return withRuntime(quiet(options), async (runtime) => {
    const { V, solve } = await pose(runtime, EIGENPROBLEMS[name]);
    const modes = await Promise.all(range(count).map(() => V.function()));
    await solve({ for: modes, solver });
    const parts = (value) => (value?.re === undefined ? value : [value.re, value.im]);
    const [samples, errors] = [[], []];
    for (const [i, mode] of modes.entries()) {
      samples.push(...(await mode.at(POINTS)).flat().flatMap(parts));
      const [a, b] = [mode, modes[0]].map((f) => (V.toValue().isMixed ? f.sub(0) : f));
      errors.push(await assemble(ufl`real(inner(${a}, ${b}))*dx`).then((x) => x - Number(i === 0)));
      errors.push(await assemble(ufl`imag(inner(${a}, ${b}))*dx`));
    }
    return {
      samples,
      error: Math.max(...errors.map(Math.abs)),
      digest: await runtime.digest(),
      faults: runtime.faults,
    };
  });
}

t.test("modes are orthonormal, and neither partitions nor methods change them", async (t) => {
  for (const [name, count] of [
    ["a square with double modes", 3],
    ["a magnetic field", 2],
    ["real forms in complex numbers", 3],
    ["an enclosed flow", 2],
  ]) {
    const one = await modesOf(name, count, { partitions: 1 });
    const solver = EIGENPROBLEMS[name].isInverted ? {} : LOBPCG;
    const other = await modesOf(name, count, { partitions: 3 }, solver);
    t.ok(Math.max(one.error, other.error) < 1e-10, name, { errors: [one.error, other.error] });
    t.ok(distance(one.samples, other.samples) < 1e-5, name, { one, other });
  }
});

t.test("a crash and lost messages leave the bits as they are", async (t) => {
  const faults = [
    { kind: "crash", partition: 1, phase: "solve", after: 80 },
    { kind: "drop", rate: 0.02 },
  ];
  for (const solver of [{}, LOBPCG]) {
    const run = (more) => modesOf("hanging nodes", 2, { partitions: 2, ...more }, solver);
    const [clean, hit] = [await run(), await run({ faults })];
    t.same([hit.digest, hit.faults.recoveries], [clean.digest, 1]);
  }
});

t.test("one unknown on more partitions than cells gives a positive mode", (t) =>
  withRuntime(quiet({ partitions: 3 }), async (runtime) => {
    const { u, v, uh } = await lagrangeOn(await runtime.mesh({ box: [2] }), 1);
    for (const solver of [{}, LOBPCG]) {
      const options = { for: uh, dirichlet: [{ facets: "boundary", value: 0 }], solver };
      const { values } = await eigen(ufl`${u}.dx(0)*${v}.dx(0)*dx == ${u}*${v}*dx`, options);
      near(t, values[0], 12, "the value");
      near(t, await uh.at([0.5]), Math.sqrt(3), "the mode");
    }
  }),
);

t.test("a refused problem leaves its Functions as they were", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [6] }, { scalars: "complex" });
    const { u, v, uh } = await lagrangeOn(mesh, 1);
    await uh.interpolate(2);
    const [k, m] = [ufl`inner(grad(${u}), grad(${v}))*dx`, ufl`inner(${u}, ${v})*dx`];
    const attempt = (equation, options) => eigen(equation, { for: uh, ...options });
    await t.rejects(attempt(ufl`${k} + 1j*${m} == ${m}`), /left side of k == m is not Hermitian/);
    await t.rejects(
      attempt(ufl`${k} == ${m} + inner(conj(${u}), ${v})/2*dx`),
      /right .* not Hermitian/,
    );
    await t.rejects(attempt(ufl`${k} == ${m}`, { count: 8 }), /only 7 free unknowns/);
    await t.rejects(attempt(ufl`${k} == ${m}`, { near: 50, solver: { maxIterations: 1 } }), {
      code: "NOT_CONVERGED",
    });
    await t.rejects(eigen("k == m"), /an equation on a mesh is needed/);
    await t.rejects(attempt(ufl`${k} == ${m}`, { for: [u] }), /"for" takes Functions/);
    t.same([await uh.at([0.5]), runtime.faults.recoveries], [2, 0]);
  }),
);

t.test(
  "factors serve where they are small, and multigrid comes first in a large solid",
  async (t) => {
    const methodsFor = (dimension, unknowns, request = {}, continuity = "H1") => {
      const fields = [{ continuity, thickness: dimension }];
      const facts = { dimension, unknowns, nonzeros: 15 * dimension * unknowns, fields };
      const known = { ...facts, isSymmetric: true, isElliptic: true };
      return chooseEigensolver(known, { count: 10, ...request }).map(({ method }) => method);
    };
    t.equal(methodsFor(2, 500_000)[0], "krylov-schur");
    t.same(methodsFor(3, 5000), ["krylov-schur", "lobpcg"]);
    t.same(methodsFor(3, 200_000), ["lobpcg", "krylov-schur", "lobpcg", "krylov-schur"]);
    t.same(methodsFor(3, 200_000, { near: 1 }), ["krylov-schur"]);
    t.equal(methodsFor(3, 200_000, {}, "HCurl")[0], "krylov-schur");
    t.same(methodsFor(2, 100, { preconditioner: "jacobi" }), ["lobpcg"]);
  },
);
