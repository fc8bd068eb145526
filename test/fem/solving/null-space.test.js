import t from "tap";
import {
  assemble,
  assembleMatrix,
  assembleVector,
  LinearSolver,
  solve,
  ufl,
} from "../../../dist/index.js";
import { near, range } from "../../support/checks.js";
import { box, gmsh, mapped, secondOrder, shuffledBox } from "../../support/meshes.js";
import { errorOf, failure, onSquare, refusal } from "../../support/problems.js";
import { lagrangeOn, onEveryLayout, withRuntime } from "../../support/runtime.js";

const laplace = (u, v) => ufl`inner(grad(${u}), grad(${v}))*dx`;
const strain = (u, v) => ufl`inner(sym(grad(${u})), grad(${v}))*dx`;
const quietly = (t, partitions, work) =>
  withRuntime({ partitions, onWarning: (text) => t.fail(text) }, work);

/** Unit boxes that begin at x = 0 and x = 2. */
function twoBoxes(cell, count) {
  const { points, cells } = shuffledBox(cell, count);
  return gmsh({
    cell,
    points: [...points, ...points.map(([x, ...rest]) => [x + 2, ...rest])],
    cells: [...cells, ...cells.map((corners) => corners.map((corner) => corner + points.length))],
  });
}

const FIRST = { where: "near(x[0], 0)", value: 0 };
/** The distance from each box's middle along x. */
const OFFSET = ufl`(x[0] - conditional(x[0] < 1.5, 0.5, 2.5))`;

t.test("a loose piece is named, whatever the layout and the method", (t) =>
  onEveryLayout(async ({ load, label }) => {
    const { u, v, uh } = await lagrangeOn(await load(twoBoxes("triangle", 3)), 1);
    for (const method of [undefined, "lu"]) {
      const equation = ufl`${laplace(u, v)} == conditional(x[0] < 1.5, 1, 0)*${v}*dx`;
      const solving = solve(equation, uh, { dirichlet: [FIRST], solver: { method } });
      await t.rejects(
        solving,
        failure(/singular.*piece of the mesh that has the point \(2, 0\)/),
        label,
      );
    }
  }),
);

t.test("so is a part that only a coefficient of zero cuts off", (t) =>
  onSquare(4, {}, async (mesh) => {
    const { u, v, uh } = await lagrangeOn(mesh, 1);
    const k = ufl`conditional(x[0] > 0.5 and x[0] < 0.75, 0, 1)`;
    const equation = ufl`${k}*inner(grad(${u}), grad(${v}))*dx == 0*${v}*dx`;
    await t.rejects(solve(equation, uh, { dirichlet: [FIRST] }), failure(/point \(0.75, 0\)/));
  }),
);

t.test("zeroMean holds on each piece that floats", async (t) => {
  for (const partitions of [1, 4]) {
    await quietly(t, partitions, async (runtime) => {
      const mesh = await runtime.mesh(twoBoxes("triangle", 4), { partitioner: "scatter" });
      const { V, u, v, uh } = await lagrangeOn(mesh, 2);
      const equation = ufl`${laplace(u, v)} == n[0]*${v}*ds`;
      for (const method of [undefined, "minres", "gmres", "lu"]) {
        await solve(equation, uh, { zeroMean: V, solver: { method } });
        near(t, await errorOf(uh, OFFSET), 0, `both, ${method}`, 1e-8);
        await solve(equation, uh, { zeroMean: V, dirichlet: [FIRST], solver: { method } });
        near(
          t,
          await errorOf(uh, ufl`conditional(x[0] < 1.5, x[0], ${OFFSET})`),
          0,
          `one, ${method}`,
          1e-8,
        );
      }
      const carried = (f) => ufl`${laplace(f, v)} + 3*${f}.dx(0)*${v}*dx`;
      await solve(ufl`${carried(u)} == ${carried(ufl`x[0]`)}`, uh, { zeroMean: V });
      near(t, await errorOf(uh, OFFSET), 0, "with convection", 1e-8);
    });
  }
});

t.test("each piece must balance its own load", async (t) => {
  const warnings = [];
  await withRuntime(
    { partitions: 2, onWarning: (text) => warnings.push(text) },
    async (runtime) => {
      const { V, u, v, uh } = await lagrangeOn(await runtime.mesh(twoBoxes("interval", 4)), 1);
      await solve(ufl`${laplace(u, v)} == conditional(x[0] < 1.5, 1, -1)*${v}*dx`, uh, {
        zeroMean: V,
      });
    },
  );
  t.match(warnings, [/must balance/]);
});

t.test("a free body neither moves nor turns", (t) =>
  quietly(t, 3, async (runtime) => {
    const bent = mapped(secondOrder(shuffledBox("triangle", 3)), ([x, y]) => [
      x + (y * y) / 4,
      y + (x * x) / 4,
    ]);
    for (const [label, source, degree] of [
      ["two squares", twoBoxes("quadrilateral", 3), 1],
      ["two cubes", twoBoxes("tetrahedron", 2), 2],
      ["curved cells", gmsh(bent), 2],
      ["a forest", { forest: [2, 2], refine: [{ where: "x[0] + x[1] < 0.6" }] }, 1],
    ]) {
      const mesh = await runtime.mesh(source);
      const { V, u, v, uh } = await lagrangeOn(mesh, degree, [mesh.dimension]);
      const sheared = ufl`(n[1]*${v}[0] + n[0]*${v}[1])*ds`;
      for (const method of [undefined, "lu"]) {
        await solve(ufl`${strain(u, v)} == ${sheared}`, uh, { zeroMean: V, solver: { method } });
        near(
          t,
          await errorOf(ufl`${uh}[0].dx(1) + ${uh}[1].dx(0)`, 2),
          0,
          `${label}: the shear`,
          1e-8,
        );
        for (const side of [ufl`conditional(x[0] < 1.5, 1, 0)`, ufl`1`]) {
          for (const motion of [ufl`${uh}[0]`, ufl`(x[0]*${uh}[1] - x[1]*${uh}[0])`])
            near(
              t,
              await assemble(ufl`${side}*${motion}*dx`),
              0,
              `${label}: no rigid motion`,
              1e-8,
            );
        }
      }
      await t.rejects(solve(ufl`${strain(u, v)} == ${sheared}`, uh), failure(/singular/));
    }
  }),
);

t.test("a body on a hinge is free to turn about it, and about nothing else", (t) =>
  quietly(t, 3, async (runtime) => {
    const { V, u, v, uh } = await lagrangeOn(await runtime.mesh(box("tetrahedron", 2)), 1, [3]);
    const equation = ufl`${strain(u, v)} == (n[0] - n[1])*(${v}[0] - ${v}[1])*ds`;
    const dirichlet = [{ where: "near(x[0], x[1]) and near(x[1], x[2])", value: [0, 0, 0] }];
    await t.rejects(solve(equation, uh, { dirichlet }), failure(/rotation.*zeroMean/));
    await solve(equation, uh, { dirichlet, zeroMean: V });
    near(
      t,
      await errorOf(ufl`sym(grad(${uh}))`, ufl`as_matrix([[1, -1, 0], [-1, 1, 0], [0, 0, 0]])`),
      0,
      "the strain",
      1e-8,
    );
    const clamped = [{ where: "near(x[0], 0)", value: [0, 0, 0] }];
    await t.rejects(
      solve(equation, uh, { dirichlet: clamped, zeroMean: V }),
      refusal(/a Dirichlet condition fixes/),
    );
  }),
);

t.test("a sum of components may be free where neither is", (t) =>
  onSquare(3, {}, async (mesh) => {
    const { u, v, uh } = await lagrangeOn(mesh, 1, [3]);
    const exchange = ufl`((${u}[0] - ${u}[1])*(${v}[0] - ${v}[1]) + ${u}[2]*${v}[2])*dx`;
    await t.rejects(
      solve(ufl`${laplace(u, v)} + ${exchange} == ${v}[2]*dx`, uh),
      failure(/adding a constant/),
    );
  }),
);

/** Its curl is (2y, 0, 0), and it has no divergence. */
const POTENTIAL = ufl`as_vector([0, 0, x[1]**2])`;

t.test("magnetostatics needs no gauge, and gets Coulomb's", async (t) => {
  for (const [partitions, method] of [[1], [3], [3, "cg"], [2, "minres"]]) {
    await quietly(t, partitions, async (runtime) => {
      const N = await (
        await runtime.mesh(gmsh(shuffledBox("tetrahedron", 2, { jiggle: 0.2 })))
      ).space("N1curl", 3);
      const [u, v, A] = [N.trial(), N.test(), await N.function()];
      const equation = ufl`8e5*dot(curl(${u}), curl(${v}))*dx == -1.6e6*${v}[2]*dx`;
      await solve(equation, A, {
        dirichlet: [{ facets: "boundary", value: POTENTIAL }],
        solver: { method },
      });
      near(t, await errorOf(A, POTENTIAL), 0, `${partitions} partitions, ${method}`, 1e-7);
    });
  }
});

t.test(
  "it does so beside a conductor, with natural conditions, stored and by Newton's method",
  (t) =>
    quietly(t, 3, async (runtime) => {
      const N = await (await runtime.mesh({ box: [8, 8] })).space("N1curl", 1);
      const [u, v, A] = [N.trial(), N.test(), await N.function()];
      const exact = ufl`as_vector([0.5 - x[1], x[0] - 0.5])`;
      const isRight = async (label) => {
        near(t, await errorOf(ufl`curl(${A})`, 2), 0, label, 1e-7);
        await A.interpolate([0, 0]);
      };
      const nu = ufl`conditional(x[1] < 0.5, 1e3, 1)`;
      for (const sigma of [
        ufl`conditional(x[0] < 0.25, 1, 0)`,
        ufl`conditional(max_value(abs(x[0] - 0.5), abs(x[1] - 0.5)) < 0.25, 1, 0)`,
      ]) {
        const form = (f) => ufl`(${nu}*curl(${f})*curl(${v}) + ${sigma}*dot(${f}, ${v}))*dx`;
        const dirichlet = [{ facets: "boundary", value: exact }];
        for (const method of [undefined, "minres"]) {
          await solve(ufl`${form(u)} == ${form(exact)}`, A, { dirichlet, solver: { method } });
          await isRight(`eddy currents, ${method}`);
        }
      }
      const [a, load] = [ufl`curl(${u})*curl(${v})*dx`, ufl`2*curl(${v})*dx`];
      await solve(ufl`${a} == ${load}`, A);
      await isRight("natural conditions");
      await new LinearSolver().solve(await assembleMatrix(a), await assembleVector(load), A);
      await isRight("stored");
      await solve(ufl`(curl(${A}) + curl(${A})**3 - 10)*curl(${v})*dx == 0`, A);
      await isRight("saturating iron");
    }),
);

t.test(
  "a current with a divergence gets a warning if it is small, and is refused if not",
  async (t) => {
    const warnings = [];
    await onSquare(6, { onWarning: (text) => warnings.push(text) }, async (mesh) => {
      const N = await mesh.space("N1curl", 1);
      const [u, v, A] = [N.trial(), N.test(), await N.function()];
      const dirichlet = [{ facets: "boundary", value: [0, 0] }];
      const energies = [];
      const run = (leak) =>
        solve(
          ufl`curl(${u})*curl(${v})*dx == (1 + ${leak}*(1 - 2*x[0])*x[1]*(1 - x[1]))*${v}[0]*dx`,
          A,
          { dirichlet },
        );
      for (const leak of [0, 0.5]) {
        await run(leak);
        energies.push(await assemble(ufl`curl(${A})**2*dx`));
        t.equal(warnings.length, leak && 1);
      }
      t.match(warnings, [/load without divergence/]);
      for (const k of range(2)) near(t, 12 * energies[k], 1, "a uniform current's energy", 0.03);
      await t.rejects(run(100), failure(/divergence.*mass term/));
    });
  },
);

t.test("a conductor floats in the air of a box, whose matrix has entries of mere rounding", (t) =>
  quietly(t, 2, async (runtime) => {
    const N = await (await runtime.mesh(box("tetrahedron", 6))).space("N1curl", 1);
    const [u, v, A] = [N.trial(), N.test(), await N.function()];
    const exact = ufl`as_vector([-x[1], x[0], 0])`;
    const sigma = ufl`conditional(dot(x - as_vector([0.5, 0.5, 0.5]), x - as_vector([0.5, 0.5, 0.5])) < 0.04, 100, 0)`;
    const form = (f) => ufl`(dot(curl(${f}), curl(${v})) + ${sigma}*dot(${f}, ${v}))*dx`;
    await solve(ufl`${form(u)} == ${form(exact)}`, A, {
      dirichlet: [{ facets: "boundary", value: exact }],
    });
    near(t, await errorOf(A, exact), 0, "the potential without divergence", 1e-7);
  }),
);

t.test("the real and the imaginary part of an eddy current each get the gauge", (t) =>
  quietly(t, 2, async (runtime) => {
    const mesh = await runtime.mesh({ box: [8, 8] });
    const N = await mesh.space("N1curl", 2);
    const W = mesh.mixedSpace([N, N]);
    const [[p, q], A] = [W.tests(), await W.function()];
    const exact = [ufl`as_vector([0.5 - x[1], x[0] - 0.5])`, ufl`as_vector([1, 2])`];
    const sigma = ufl`conditional(max_value(abs(x[0] - 0.5), abs(x[1] - 0.5)) < 0.375, 5, 0)`;
    const form = ([re, im]) =>
      ufl`(curl(${re})*curl(${p}) + curl(${im})*curl(${q}) + ${sigma}*(dot(${re}, ${q}) - dot(${im}, ${p})))*dx`;
    const dirichlet = exact.map((value, i) => ({ space: W.sub(i), facets: "boundary", value }));
    await solve(ufl`${form(W.trials())} == ${form(exact)}`, A, { dirichlet });
    for (const i of range(2)) near(t, await errorOf(A.sub(i), exact[i]), 0, `part ${i}`, 1e-7);
  }),
);

t.test("a faint mass term is not taken for none", async (t) => {
  await onSquare(8, { onWarning() {} }, async (mesh) => {
    const N = await mesh.space("N1curl", 1);
    const [u, v, A] = [N.trial(), N.test(), await N.function()];
    // Two dielectrics in series. The field is a gradient, and not that of the Coulomb gauge.
    const [permittivity, exact] = [
      ufl`conditional(x[0] < 0.5, 1, 4)`,
      ufl`as_vector([conditional(x[0] < 0.5, 4, 1), 0])`,
    ];
    const a = ufl`(curl(${u})*curl(${v}) - 1e-10*${permittivity}*dot(${u}, ${v}))*dx`;
    await solve(ufl`${a} == 0*${v}[0]*dx`, A, {
      dirichlet: [{ facets: "boundary", value: exact }],
    });
    near(t, await errorOf(A, exact), 0, "the field", 1e-6);
  });
});

t.test("a body on rollers loses only the motion that they leave", (t) =>
  quietly(t, 2, async (runtime) => {
    const { V, u, v, uh } = await lagrangeOn(await runtime.mesh({ box: [4, 4] }), 1, [2]);
    const dirichlet = [{ ...FIRST, space: V.sub(0) }];
    await solve(ufl`${strain(u, v)} == dot(n, ${v})*ds`, uh, { dirichlet, zeroMean: V });
    near(t, await errorOf(uh, ufl`as_vector([x[0], x[1] - 0.5])`), 0, "it swells");
  }),
);
