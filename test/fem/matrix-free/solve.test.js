import t from "tap";
import { degreesBelow, isMatrixFree } from "../../../dist/fem/matrix-free/policy.js";
import { solve, ufl } from "../../../dist/index.js";
import { range } from "../../support/checks.js";
import { box, gmsh, shuffledBox } from "../../support/meshes.js";
import { errorOf, failure, refusal } from "../../support/problems.js";
import { lagrangeOn, solvePoisson, withRuntime } from "../../support/runtime.js";
import { LEFT, MESHES, PMG } from "./support.js";

const onMesh = (source, options, work) =>
  withRuntime({ partitions: 3, ...options }, async (runtime) =>
    work(await runtime.mesh(source), runtime),
  );

const laplace = (u, v, k = 1) => ufl`${k}*inner(grad(${u}), grad(${v}))*dx`;
const held = [{ where: LEFT, value: 0 }];

t.test("the error falls with the degree, and the iterations stay low", async (t) => {
  const exact = ufl`sin(pi*x[0])*sin(pi*x[1])`;
  const source = gmsh(shuffledBox("quadrilateral", 4, { jiggle: 0.2 }));
  await onMesh(source, {}, async (mesh) => {
    let before = 0.02;
    for (const degree of [2, 3, 4, 5, 6, 7, 8]) {
      const { uh, report } = await solvePoisson(mesh, degree, ufl`2*pi**2*${exact}`, {
        solver: { ...PMG, rtol: 1e-12 },
      });
      const error = await errorOf(uh, exact);
      t.ok(error < before / 4 && report.iterations <= 20, `degree ${degree}`, { error, report });
      t.has(report, { method: "cg", nonzeros: 0 });
      before = error;
    }
  });
});

t.test("the iterations depend little on the size, the partitions or a jump", async (t) => {
  const count = (cells, partitions, k) =>
    onMesh(box("hexahedron", cells), { partitions }, async (mesh) => {
      const { u, v, uh } = await lagrangeOn(mesh, 4);
      const equation = ufl`${laplace(u, v, k)} == ${v}*dx`;
      return (await solve(equation, uh, { dirichlet: held, solver: PMG })).iterations;
    });
  const least = await count(3, 2);
  const jump = ufl`conditional(x[0] < 0.5 and x[1] < 0.5, 1e5, 1)`;
  const others = [await count(6, 2), await count(3, 64), await count(4, 2, jump)];
  t.ok(least <= 14 && Math.max(...others) <= 1.5 * least, `${least}, and then ${others}`);
});

t.test("a solid has the displacement that it was loaded for, and so has a free one", async (t) => {
  await onMesh(MESHES.octrees[1], {}, async (mesh) => {
    const { V, u, v, uh } = await lagrangeOn(mesh, 3, [3]);
    const form = (w) => ufl`inner(2*sym(grad(${w})) + div(${w})*Identity(3), grad(${v}))*dx`;
    const bending = ufl`as_vector([x[0]*x[1]**2, x[0]**3, 0])`;
    await solve(ufl`${form(u)} == ${form(bending)}`, uh, { dirichlet: held, solver: PMG });
    t.ok((await errorOf(uh, bending)) < 1e-9);
    const swelling = ufl`x - as_vector([0.5, 0.5, 0.5])`;
    await solve(ufl`${form(u)} == ${form(swelling)}`, uh, { zeroMean: V, solver: PMG });
    t.ok((await errorOf(uh, swelling)) < 1e-9);
  });
});

t.test("Newton's method, a negative form and a form held at one point", async (t) => {
  await onMesh(box("quadrilateral", 4), {}, async (mesh) => {
    const { u, v, uh } = await lagrangeOn(mesh, 4);
    const exact = ufl`x[0]*(1 + x[1]**3)`;
    const flux = (w) => ufl`(1 + ${w}**2)*inner(grad(${w}), grad(${v}))*dx`;
    const options = { dirichlet: held, solver: PMG };
    await solve(ufl`${flux(uh)} - ${flux(exact)} == 0`, uh, options);
    t.ok((await errorOf(uh, exact)) < 1e-8);
    for (const [k, where] of [
      [-1e20, LEFT],
      [1e-20, `${LEFT} and near(x[1], 0.125)`],
    ]) {
      await uh.interpolate(0);
      const equation = ufl`${laplace(u, v, k)} == ${laplace(exact, v, k)}`;
      await solve(equation, uh, { ...options, dirichlet: [{ where, value: 0 }] });
      t.ok((await errorOf(uh, exact)) < 1e-8, `${k}, ${where}`);
    }
  });
});

t.test("a body that floats is found, be it apart or behind a void", async (t) => {
  const { cell, points, cells } = shuffledBox("quadrilateral", 3);
  const twins = gmsh({
    cell,
    points: [...points, ...points.map(([x, y]) => [x + 2, y])],
    cells: [...cells, ...cells.map((corners) => corners.map((k) => k + points.length))],
  });
  const layer = ufl`conditional(abs(x[0] - 0.5) < 0.1, 0, 1)`;
  for (const partitions of [1, 7]) {
    for (const [source, k, message] of [
      [twins, 1, /adding a constant.*the point \(?\[?[23]/],
      [box("quadrilateral", 5), layer, /no equation holds/],
    ]) {
      await onMesh(source, { partitions }, async (mesh) => {
        const { u, v, uh } = await lagrangeOn(mesh, 3);
        const equation = ufl`${laplace(u, v, k)} == ${v}*dx`;
        const [free, stored] = await Promise.all(
          [PMG, { method: "lu" }].map((solver) =>
            solve(equation, uh, { dirichlet: held, solver }).catch((error) => error),
          ),
        );
        t.match(free, failure(message));
        t.equal(free.message, stored.message);
      });
    }
  }
});

t.test("pmg refuses what it does not suit, and names a factor that is not finite", async (t) => {
  await onMesh(box("quadrilateral", 4), {}, async (mesh) => {
    const attempt = async (degree, k, mass = 0) => {
      const { u, v, uh } = await lagrangeOn(mesh, degree);
      const equation = ufl`${laplace(u, v, k)} + ${mass}*${u}*${v}*dx == ${v}*dx`;
      return solve(equation, uh, { dirichlet: held, solver: PMG });
    };
    await t.rejects(attempt(1, 1), refusal(/needs an operator without a matrix/));
    await t.rejects(attempt(3, 1, -50), refusal(/not definite/));
    await t.rejects(attempt(3, ufl`sqrt(x[0] - 0.5)`), failure(/the matrix holds NaN.*sqrt/));
  });
});

t.test("the default goes without a matrix, and assembles one if it must", async (t) => {
  await onMesh({ box: [4, 3, 3], cell: "hexahedron" }, {}, async (mesh) => {
    const exact = ufl`x[0]*(1 + x[1]**2*x[2])`;
    for (const [drift, mass, isStored] of [
      [0, 1, false],
      [2, 0, false],
      [0, -40, true],
    ]) {
      const { u, v, uh } = await lagrangeOn(mesh, 4);
      const form = (w) => ufl`${laplace(w, v)} + (${drift}*${w}.dx(0) + ${mass}*${w})*${v}*dx`;
      const report = await solve(ufl`${form(u)} == ${form(exact)}`, uh, { dirichlet: held });
      t.equal(report.nonzeros > 0, isStored, `drift ${drift}, mass ${mass}`);
      t.ok((await errorOf(uh, exact)) < 1e-8);
    }
  });
});

t.test("the bits are the same after a crash", async (t) => {
  const run = (faults) =>
    onMesh(MESHES.quadtrees[1], { faults }, async (mesh, runtime) => {
      const { u, v, uh } = await lagrangeOn(mesh, 4);
      const reports = [];
      for (const load of [1, 2]) {
        const equation = ufl`${laplace(u, v)} == (${load} + ${uh})*${v}*dx`;
        reports.push(await solve(equation, uh, { dirichlet: held, solver: PMG }));
      }
      return { reports, digest: await runtime.digest(), recoveries: runtime.faults.recoveries };
    });
  const clean = await run([]);
  for (const [phase, after] of [
    ["assemble", 8],
    ["solve", 60],
    ["solve", 900],
  ]) {
    const found = await run([{ kind: "crash", partition: 1, phase, after }]);
    t.same(found, { ...clean, recoveries: 1 }, `send ${after} of ${phase}`);
  }
});

t.test("the user's wishes come before the facts", async (t) => {
  const large = {
    cell: "hexahedron",
    cellCount: 1000,
    degree: 5,
    components: 1,
    isSymmetric: true,
  };
  const small = { ...large, cellCount: 2 };
  for (const [facts, wishes, wanted] of [
    [large, {}, true],
    [large, { method: "cg", preconditioner: "jacobi" }, true],
    [{ ...large, isSymmetric: false }, {}, true],
    [{ ...large, isSymmetric: false }, { method: "gmres" }, false],
    [{ ...large, cell: "quadrilateral", degree: 3, cellCount: 1e6 }, {}, false],
    [large, { maxIterations: 50 }, false],
    [small, {}, false],
    [small, PMG, true],
    [small, { matrixFree: true }, true],
    [large, { matrixFree: false }, false],
    [large, { method: "lu", matrixFree: true }, false],
    [large, { preconditioner: "amg" }, false],
    [{ ...large, hasApproximation: true }, {}, false],
    [{ ...large, hasAids: true }, {}, false],
    [{ ...large, hasAids: true }, PMG, true],
    [{ ...large, cell: "tetrahedron" }, PMG, false],
  ])
    t.equal(isMatrixFree(facts, wishes), wanted, JSON.stringify([facts, wishes]));
  t.ok(range(7).every((k) => degreesBelow(k + 2).at(-1) === 1));
});
