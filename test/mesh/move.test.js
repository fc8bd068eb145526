import t from "tap";
import { assemble, ufl } from "../../dist/index.js";
import { cellsOf } from "../support/cells.js";
import { near, range, rows } from "../support/checks.js";
import { box, gmsh, secondOrder, shuffledBox } from "../support/meshes.js";
import { onEveryLayout, solvePoisson, withRuntime } from "../support/runtime.js";

t.test("every copy of every vertex moves", (t) =>
  onEveryLayout(async ({ load, partitions, label }) => {
    const mesh = await load(box("quadrilateral", 3), { partitioner: "scatter" });
    await mesh.move(["x[0]*x[1]", 0]);
    const errors = (await cellsOf(mesh, partitions)).views.flatMap(({ vertices }) =>
      rows(vertices.coordinates, 2).map(([x, y], i) =>
        Math.abs(x - ((vertices.inputIndices[i] % 4) / 3) * (1 + y)),
      ),
    );
    near(t, Math.max(...errors), 0, label, 1e-15);
    near(t, await mesh.assemble("1*dx"), 1.5, "the cells are no longer taken for affine");
  }),
);

t.test("what depended on the geometry follows it, and tags stay", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    const tags = { facets: { right: "near(x[0], 1)" } };
    const mesh = await runtime.mesh({ box: [4, 4] }, { tags, ghosts: { overlap: "x[0]" } });
    const energy = async () => assemble(ufl`${(await solvePoisson(mesh, 2, 1)).uh}*dx`);
    const ghosts = async () => (await mesh.partitions()).some(({ ghostCells }) => ghostCells > 0);
    const before = await energy();
    t.same([await mesh.at("x[0]", [1.5, 1.5]), await ghosts()], [undefined, false]);
    await mesh.move("x");
    near(t, await energy(), 16 * before, "the matrix");
    t.same(
      [await mesh.at("x[0]", [1.5, 1.5]), await ghosts()],
      [1.5, true],
      "the search and the overlap",
    );
    near(t, await mesh.assemble('x[0]*ds("right")'), 4, "the tag");
  }),
);

t.test("curved cells and hanging nodes move too", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    const curved = await runtime.mesh(gmsh(secondOrder(shuffledBox("triangle", 2))), {
      ghosts: "facet",
    });
    await curved.move([0, "x[0]*x[1]"]);
    await curved.move([0, "x[0]*(1 - x[0])"]);
    near(t, await curved.assemble("1*dx"), 1.5, "area");
    near(t, (await curved.at("x[1]", [0.25, 0.19])) ?? NaN, 0.19, "just above the curved side");
    t.equal(await curved.at("x[1]", [0.25, 0.185]), undefined, "just below it");
    const forest = await runtime.mesh({ forest: [2, 2], refine: [{ where: "x[0] < 0.5" }] });
    await forest.move(["0.1*sin(3*x[1])*x[0]*(1 - x[0])", 0]);
    near(t, await forest.assemble("1*dx"), 1, "no gap opens", 1e-14);
  }),
);

t.test("a move that would invert a cell is refused, and changes nothing", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    for (const cell of ["interval", "triangle", "quadrilateral", "hexahedron"]) {
      const mesh = await runtime.mesh(box(cell, 2));
      const along = (shift) => range(mesh.dimension).map((axis) => (axis === 0 ? shift : 0));
      await mesh.move(along("x[0]"));
      await t.rejects(mesh.move(along("conditional(near(x[0], 1), 1.5, 0)")), {
        name: "InputError",
        reason: /cell \d+ .*inside out/,
      });
      await t.rejects(mesh.move(along("conditional(near(x[0], 1), 1, 0)")), /has no/);
      await t.rejects(mesh.move(along("sqrt(x[0] - 1)")), /not finite/);
      near(t, await mesh.assemble("x[0]*dx"), 2, cell);
    }
  }),
);

t.test("a moving mesh recovers with the same bits", async (t) => {
  const run = (ghosts, faults) =>
    withRuntime({ partitions: 3, faults }, async (runtime) => {
      const mesh = await runtime.mesh(
        { forest: [1, 1], level: 2, refine: [{ where: "x[1] < 0.3" }] },
        { ghosts },
      );
      const rho = await (await mesh.space("DG", 0)).function();
      for (let step = 0; step < 6; step++) {
        const { uh } = await solvePoisson(mesh, 1, ufl`1 + ${rho}`);
        await mesh.move(ufl`as_vector([${uh} + 0.1, 0])`);
        await rho.interpolate(ufl`${uh}*x[0]`);
        await rho.averageFrom(rho);
      }
      return { digest: await runtime.digest(), recoveries: runtime.faults.recoveries };
    });
  const faults = [
    [0, "evaluate", 20],
    [1, "solve", 150],
    [2, "assemble", 100],
  ].map(([partition, phase, after]) => ({ kind: "crash", partition, phase, after }));
  for (const ghosts of ["vertex", { overlap: "1 + x[0]" }])
    t.same(await run(ghosts, faults), { ...(await run(ghosts, [])), recoveries: 3 });
});

t.test("a move that spoils cells everywhere names the same one under any schedule", async (t) => {
  const messages = new Set();
  for (const seed of [1, 2, 3, 4]) {
    await withRuntime({ partitions: 4, seed }, async (runtime) => {
      const mesh = await runtime.mesh({ box: [4, 4] });
      messages.add((await mesh.move(["-2*x[0]", 0]).catch((error) => error)).message);
    });
  }
  t.match([...messages], { 0: /would spoil cell \d+/, length: 1 });
});
