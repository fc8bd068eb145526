// What elements go through beside forms, for those that differ most from Lagrange's.
import fs from "node:fs";
import t from "tap";
import {
  assemble,
  discreteGradient,
  interpolationMatrix,
  solve,
  ufl,
} from "../../../dist/index.js";
import { largestGap, randomPoints } from "../../mesh/adapt/support.js";
import { near } from "../../support/checks.js";
import { randomize } from "../../support/dense.js";
import { gmsh, shuffledBox } from "../../support/meshes.js";
import { errorOf } from "../../support/problems.js";
import { scratchPath, withRuntime } from "../../support/runtime.js";

const unruly = (cell, count) => gmsh(shuffledBox(cell, count, { jiggle: 0.15 }));

async function withHangingNodes(runtime, cell, count) {
  const mesh = await runtime.mesh(unruly(cell, count));
  await mesh.adapt({ refine: "dot(x, x) < 0.4" });
  return mesh;
}

const functionIn = async (mesh, ...name) => (await mesh.space(...name)).function();

t.test("the gradient and interpolation matrices give a function's gradient", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    for (const [mesh, scalars, edges] of [
      [await withHangingNodes(runtime, "hexahedron", 2), ["P", 2], ["NCE", 2]],
      [await runtime.mesh(unruly("triangle", 3)), ["P1+Bubble", 3], ["N2curl", 2]],
    ]) {
      const [u, e] = [await functionIn(mesh, ...scalars), await functionIn(mesh, ...edges)];
      await (await randomize(u)).distributeConstraints();
      await (await discreteGradient(u.space, e.space)).multiply(u, e);
      await e.distributeConstraints();
      near(t, await errorOf(e, ufl`grad(${u})`), 0, `${edges}: the gradient`, 1e-10);
      const higher = await functionIn(mesh, edges[0], mesh.dimension === 2 ? 3 : 2);
      const matrix = await interpolationMatrix(e.space, higher.space);
      await matrix.multiply(e, higher);
      near(t, await errorOf(higher, e), 0, "and its interpolant", 1e-10);
    }
  }),
);

t.test("checkpoints are read on other partitions, and series are written", async (t) => {
  for (const [load, names] of [
    [
      (runtime) => withHangingNodes(runtime, "hexahedron", 2),
      [
        ["NCE", 2],
        ["NCF", 2],
      ],
    ],
    [
      (runtime) => runtime.mesh(unruly("triangle", 3)),
      [
        ["BDM", 2],
        ["CR", 1],
        ["P1+Bubble", 3, [2]],
      ],
    ],
  ]) {
    const file = scratchPath("state.h5");
    const valuesOn = (partitions, open, fill) =>
      withRuntime({ partitions }, async (runtime) => {
        const [mesh, functions] = [await open(runtime), {}];
        for (const [k, name] of names.entries())
          functions[`f${k}`] = await functionIn(mesh, ...name);
        await fill(mesh, functions);
        const points = randomPoints(1, mesh.dimension);
        return Promise.all(Object.values(functions).map((f) => f.at(points)));
      });
    const written = await valuesOn(3, load, async (mesh, functions) => {
      for (const f of Object.values(functions)) await randomize(f);
      await mesh.write(file, functions);
      if (mesh.dimension === 3) return;
      const series = scratchPath("series.xdmf");
      await mesh.write(series, functions);
      t.match(fs.readFileSync(series, "utf8"), /Name="f0"[^]*Name="f1"[^]*Name="f2"/);
    });
    const read = await valuesOn(
      2,
      (runtime) => runtime.mesh({ file }),
      (mesh, functions) => mesh.read(file, functions),
    );
    t.ok(largestGap(read, written) < 1e-11, String(names));
  }
});

t.test("conditions hold CR by facets and by places, and take the normal", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    const mesh = await runtime.mesh(unruly("triangle", 4));
    const V = await mesh.space("CR", 1);
    const [u, v, uh, plane] = [V.trial(), V.test(), await V.function(), ufl`1 + x[0] - 2*x[1]`];
    for (const place of [
      { facets: "boundary" },
      { where: "x[0]*(1 - x[0])*x[1]*(1 - x[1]) < 1e-9" },
    ]) {
      await solve(ufl`dot(grad(${u}), grad(${v}))*dx == 0*${v}*dx`, uh, {
        dirichlet: [{ ...place, value: plane }],
      });
      near(t, await errorOf(uh, plane), 0, "the patch test", 1e-7);
    }
    for (const [where, name] of [
      [mesh, ["CR", 1, [2]]],
      [await runtime.mesh(unruly("hexahedron", 2)), ["RT", 2]],
    ]) {
      const w = await functionIn(where, ...name);
      await solve(
        ufl`dot(${w.space.trial()}, ${w.space.test()})*dx == dot(x, ${w.space.test()})*dx`,
        w,
        {
          dirichlet: [{ facets: "boundary", value: "n" }],
        },
      );
      near(
        t,
        await assemble(ufl`div(${w})*dx`),
        2 * where.dimension,
        `the flux of n in ${name[0]}`,
        1e-8,
      );
    }
  }),
);

t.test("spaces that do not nest keep their linear functions as the mesh adapts", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    const mesh = await runtime.mesh(unruly("tetrahedron", 2));
    const plane = ufl`1 + x[0] - 2*x[1] + x[2]`;
    const [cr, mini] = [await functionIn(mesh, "CR", 1), await functionIn(mesh, "P1+Bubble", 4)];
    for (const f of [cr, mini]) await f.interpolate(plane);
    await mesh.adapt({ refine: "x[0] < 0.5" });
    for (const f of [cr, mini]) near(t, await errorOf(f, plane), 0, "refined", 1e-13);
    const noise = await cr.space.function();
    await randomize(noise);
    const before = await assemble(ufl`${noise}*ds`);
    await mesh.adapt({ coarsen: true });
    for (const f of [cr, mini]) near(t, await errorOf(f, plane), 0, "coarsened", 1e-13);
    near(t, await assemble(ufl`${noise}*ds`), before, "CR keeps its means over facets", 1e-13);
  }),
);

t.test("multigrid needs few iterations, and a curl-curl form gets its gauge", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    const hanging = await withHangingNodes(runtime, "hexahedron", 3);
    const flat = await runtime.mesh(unruly("triangle", 12));
    for (const [mesh, name, d, mass, most] of [
      [hanging, ["NCE", 1], "curl", 1, 18],
      [hanging, ["NCE", 1], "curl", 0, 18],
      [hanging, ["NCF", 1], "div", 1, 22],
      [flat, ["N2curl", 1], "curl", 0, 22],
      [flat, ["BDM", 2], "div", 1, 30],
      [flat, ["CR", 1, [2]], "grad", 0, 16],
      [flat, ["P1+Bubble", 3, [2]], "grad", 0, 14],
    ]) {
      const V = await mesh.space(...name);
      const [u, v, uh, other] = [V.trial(), V.test(), await V.function(), await V.function()];
      const of = (w) => ({ curl: ufl`curl(${w})`, div: ufl`div(${w})`, grad: ufl`grad(${w})` })[d];
      const load =
        mesh === flat ? ufl`as_vector([x[1]**2, x[0]])` : ufl`as_vector([x[1]**2, x[2], x[0]])`;
      const problem = ufl`(inner(${of(u)}, ${of(v)}) + ${mass}*dot(${u}, ${v}))*dx == dot(${load}, ${v})*dx`;
      const dirichlet = [{ facets: "boundary", value: 0 }];
      const { iterations } = await solve(problem, uh, {
        dirichlet,
        solver: { preconditioner: "amg", rtol: 1e-8 },
      });
      t.ok(iterations <= most, `${name}: ${iterations} iterations`);
      await solve(problem, other, { dirichlet, solver: { method: "lu" } });
      near(t, await errorOf(uh, other), 0, "as the factors have it", 1e-7);
    }
  }),
);

t.test(
  "a space on facets is one function across hanging facets, and keeps its means as they merge",
  (t) =>
    withRuntime({ partitions: 3, check: true }, async (runtime) => {
      const mesh = await withHangingNodes(runtime, "hexahedron", 2);
      await mesh.tag("facets", "all", "x[0] > -1");
      const f = await functionIn(mesh, "DG", 1, [], { on: "all" });
      await (await randomize(f)).distributeConstraints();
      near(t, await assemble(ufl`(${f}("+") - ${f}("-"))**2*dS`), 0, "no jump", 1e-24);
      const moment = () => assemble(ufl`${f}*ds(degree=3)`);
      const [before, cells] = [await moment(), mesh.globalCells];
      await mesh.adapt({ coarsen: true });
      t.ok(mesh.globalCells < cells);
      near(t, await moment(), before, "the integral over the boundary", 1e-12);
    }),
);
