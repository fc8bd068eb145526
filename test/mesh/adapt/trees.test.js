// Forests whose trees are the cells of a mesh, and meet in any orientation.
import t from "tap";
import { ufl } from "../../../dist/index.js";
import { near, range } from "../../support/checks.js";
import { gmsh } from "../../support/meshes.js";
import { lagrangeOn, solvePoisson, withRuntime } from "../../support/runtime.js";
import { markDrawer, pinwheel, unruly, wave } from "./support.js";

async function graded(runtime, source, options) {
  const [mesh, draw] = [await runtime.mesh(source, options), markDrawer(3)];
  const surface = await mesh.assemble("1*ds");
  for (const round of range(3)) await mesh.adapt(draw(mesh, { coarsens: round === 2 ? 0.7 : 0 }));
  return { mesh, surface };
}

for (const cell of ["quadrilateral", "hexahedron"]) {
  const sources = {
    "in a shuffled box": gmsh(unruly(cell, { jiggle: 0.2 })),
    "round a point": pinwheel(cell),
  };
  for (const [name, source] of Object.entries(sources)) {
    t.test(`${cell} trees ${name}`, async (t) => {
      await withRuntime({ partitions: 3, check: true }, async (runtime) => {
        const { mesh, surface } = await graded(runtime, source, { partitioner: "scatter" });
        near(t, await mesh.assemble("1*ds"), surface, "no hanging facet counts as exterior");
        const { uh } = await lagrangeOn(mesh, 3);
        await uh.interpolate(wave(mesh.dimension));
        near(t, await mesh.assemble(ufl`jump(${uh})**2*dS`), 0, "P3 is continuous", 1e-25);
        near(
          t,
          await mesh.assemble("dot(jump(x), jump(x))*dS"),
          0,
          "both sides see one point",
          1e-25,
        );

        // The divergence theorem on each cell, with a weight that jumps, finds any facet that is missed.
        const weight = await (await mesh.space("DG", 0)).function();
        await weight.interpolate(wave(mesh.dimension, 5));
        near(
          t,
          await mesh.assemble(
            ufl`jump(${weight}*x, n)*dS(degree=4) + ${weight}*dot(x, n)*ds(degree=4)`,
          ),
          await mesh.assemble(ufl`${weight}*div(x)*dx(degree=4)`),
          "every facet is integrated once",
          1e-12,
        );

        const exact = "(1 + x[0] - 2*x[1])";
        const dirichlet = [{ facets: "boundary", value: exact }];
        const solved = await solvePoisson(mesh, 2, 0, { dirichlet, solver: { rtol: 1e-12 } });
        near(
          t,
          await mesh.assemble(ufl`(${solved.uh} - 1 - x[0] + 2*x[1])**2*dx`),
          0,
          "patch test",
          1e-20,
        );
      });
    });
  }
}

t.test("sheets that branch stay joined, and dS still refuses their junction", async (t) => {
  const points = [
    [0, 0, 0],
    [0, 1, 0],
    [1, 0, 0],
    [1, 1, 0],
    [-1, 0, 0],
    [-1, 1, 0],
    [0, 0, 1],
    [0, 1, 1],
  ];
  const source = {
    cell: "quadrilateral",
    points,
    cells: [
      [0, 2, 1, 3],
      [5, 4, 1, 0],
      [0, 1, 6, 7],
    ],
  };
  await withRuntime({ partitions: 2 }, async (runtime) => {
    const mesh = await runtime.mesh(source);
    for (let round = 0; round < 2; round++) await mesh.adapt({ refine: "x[0] > 0 and x[0] < h" });
    t.equal(mesh.globalCells, 2 + 2 * 4 + 2 * 4);
    near(t, await mesh.assemble("1*ds"), 9);
    const { uh } = await lagrangeOn(mesh, 2);
    await uh.interpolate("sin(5*x[1])");
    const [one, ...others] = await uh.at([
      [1e-12, 0.3, 0],
      [-1e-12, 0.3, 0],
      [0, 0.3, 1e-12],
    ]);
    for (const other of others) near(t, other, one);
    await t.rejects(mesh.assemble("1*dS"), /3 meet in the junction/);
  });
});

t.test("a forest keeps its level, and counts levels from its roots", async (t) => {
  await withRuntime({ partitions: 3 }, async (runtime) => {
    const refine = [{ where: "x[0] < 0.25", levels: 2 }];
    const mesh = await runtime.mesh({ forest: [3, 1], to: [3, 1], level: 1, refine });
    for (let round = 0; round < 4; round++) await mesh.adapt({ refine: true, maxLevel: 3 });
    t.equal(mesh.globalCells, 3 * 4 ** 3);
    for (let round = 0; round < 4; round++) await mesh.adapt({ coarsen: true });
    t.equal(mesh.globalCells, 3 * 4);
  });
});
