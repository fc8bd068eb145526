// What a program holds goes on working on the adapted mesh, or says that it cannot.
import t from "tap";
import {
  assembleMatrix,
  assembleVector,
  DirichletBC,
  LinearProblem,
  ufl,
} from "../../../dist/index.js";
import { near, range } from "../../support/checks.js";
import { DIMENSIONS, gmsh } from "../../support/meshes.js";
import { collectGarbage, commandsOf } from "../../support/partitions.js";
import { balls } from "../../support/protocols.js";
import { lagrangeOn, withRuntime } from "../../support/runtime.js";
import { CELLS, markDrawer, unruly, wholeOf } from "./support.js";

for (const cell of CELLS) {
  t.test(`the tags of ${cell} cells pass to the children, and back`, async (t) => {
    await withRuntime({ partitions: 3 }, async (runtime) => {
      const split = DIMENSIONS[cell] === 3 ? 1 / 2 : DIMENSIONS[cell] === 2 ? 1 / 3 : 2 / 5;
      const tags = {
        cells: { west: `x[0] < ${split} + 1e-9` },
        facets: { wall: `near(x[0], ${split})`, far: "near(x[0], 1)" },
        vertices: { origin: "dot(x, x) == 0" },
      };
      const mesh = await runtime.mesh(gmsh(unruly(cell)), { tags, partitioner: "scatter" });
      const forms = [
        "x[0]*dx(1)",
        'x[0]*dx("west")',
        'avg(x[0])*dS("wall")',
        'x[0]*ds("far")',
        '1*dP("origin")',
      ];
      const draw = markDrawer(6);
      for (const coarsens of [0, 0.5, 1, 1]) {
        await mesh.adapt(draw(mesh, { refines: coarsens < 1 ? 0.2 : 0, coarsens }));
        for (const [i, wanted] of [0.5, split ** 2 / 2, split, 1, 1].entries())
          near(t, await mesh.assemble(forms[i]), wanted, forms[i], 1e-13);
      }
    });
  });
}

t.test(
  "a tag that is given between adaptations follows too, and a parent takes its first child's",
  async (t) => {
    await withRuntime({ partitions: 3 }, async (runtime) => {
      const mesh = await runtime.mesh({ box: [2] }, { tags: { cells: { low: "True" } } });
      await mesh.adapt({ refine: true });
      await mesh.tag("cells", "low", "x[0] <= 0.25");
      await mesh.tag("cells", "high", "x[0] >= 0.25");
      const lengths = () =>
        Promise.all(["low", "high"].map((name) => mesh.assemble(ufl`1*dx(${name})`)));
      await mesh.adapt({ refine: true });
      t.same(await lengths(), [0.25, 0.75]);
      for (let round = 0; round < 2; round++) await mesh.adapt({ coarsen: true });
      t.same(
        (await lengths()).reduce((a, b) => a + b),
        1,
        "every cell still has one of the two",
      );
    });
  },
);

t.test("every ghost definition gives the layer of a mesh that was made so", async (t) => {
  await withRuntime({ partitions: 4, check: true }, async (runtime) => {
    const definitions = [
      () => "facet",
      () => ({ layers: 2, by: "vertex" }),
      () => ({ overlap: 1.6 }),
      (u) => ({ overlap: ufl`1.2 + ${u}` }),
      () => ({ protocol: balls, input: { radius: "h/2" } }),
    ];
    const layerOf = async (mesh) => {
      const views = await Promise.all(range(4).map((partition) => mesh.view(partition)));
      return views.map(({ cells }) => [...cells.inputIndices.slice(cells.owned).sort()]);
    };
    const open = async (source, options, ghostsOf) => {
      const mesh = await runtime.mesh(source, options);
      const { uh } = await lagrangeOn(mesh, 1);
      await uh.interpolate("x[0]");
      await mesh.setGhosts(ghostsOf(uh));
      return mesh;
    };
    for (const ghostsOf of definitions) {
      const mesh = await open({ box: [4, 4] }, {}, ghostsOf);
      for (const refine of ["x[0] < 0.4", "x[1] < 0.2"])
        await mesh.adapt({ refine, coarsen: true });
      const { points, cells, owners } = await wholeOf(mesh);
      const twin = await open(
        { cell: "triangle", points, cells },
        { partitioner: owners },
        ghostsOf,
      );
      t.same(await layerOf(mesh), await layerOf(twin));
    }
    // The invariants compare each of these layers with one that is found on the whole mesh.
    for (const source of [{ forest: [2, 1], level: 1 }, gmsh(unruly("quadrilateral"))]) {
      for (const ghostsOf of definitions.slice(0, 4)) {
        const mesh = await open(source, {}, ghostsOf);
        for (const refine of ["x[0] < 0.4", "x[0] + x[1] < 0.4"]) await mesh.adapt({ refine });
        t.ok((await layerOf(mesh)).every((ghosts) => ghosts.length > 0));
      }
    }
  });
});

t.test("a problem and its conditions are solved on the mesh as it is", async (t) => {
  await withRuntime({ partitions: 3 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [2, 2] }, { tags: { facets: { left: "x[0] == 0" } } });
    const { V, u, v, uh } = await lagrangeOn(mesh, 1);
    const dirichlet = [
      new DirichletBC(V, { facets: "left", value: 0 }),
      new DirichletBC(V, { where: ([x]) => x === 1, value: ([x]) => x }),
    ];
    const problem = new LinearProblem(ufl`inner(grad(${u}), grad(${v}))*dx`, ufl`-2*${v}*dx`, uh, {
      dirichlet,
    });
    const errors = [];
    for (const side of [3, 5, 9]) {
      t.has(await problem.solve(), { unknowns: side ** 2 });
      t.same(
        [V.globalDofs, mesh.globalVertices, (await uh.values()).length],
        range(3).fill(side ** 2),
      );
      errors.push(Math.sqrt(await mesh.assemble(ufl`(${uh} - x[0]**2)**2*dx`)));
      await mesh.adapt({ refine: true });
    }
    t.ok(errors[0] > 3 * errors[1] && errors[1] > 3 * errors[2], `${errors}`);
  });
});

t.test("matrices, vectors and lists say that they are from before", async (t) => {
  await withRuntime({ partitions: 2 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [2, 2] });
    const { V, u, v, uh } = await lagrangeOn(mesh, 1);
    const [a, load] = [ufl`${u}*${v}*dx + jump(${u})*jump(${v})*dS`, ufl`${v}*dx`];
    const [A, b] = [await assembleMatrix(a), await assembleVector(load)];
    const listed = [{ dofs: [0] }, { facets: { globalIndices: [0] } }].map(
      (place) => new DirichletBC(V, { ...place, value: 1 }),
    );
    await mesh.adapt({ refine: "x[0] > 2" });
    near(t, await b.sum(), 1, "an adaptation that changes nothing ends nothing");
    await mesh.adapt({ refine: true });
    const isOutdated = (call, what) =>
      t.rejects(call, {
        code: "FREED",
        message: RegExp(`^the ${what} is from before the mesh was adapted`),
      });
    await isOutdated(A.multiply(uh), "matrix");
    await isOutdated(b.sum(), "vector");
    await isOutdated(listed[0].apply(uh), "list of dofs");
    await isOutdated(listed[1].apply(uh), "list of facets");
    await Promise.all([A.free(), b.free(), mesh.setGhosts("none")]);
    near(t, await (await assembleVector(load)).sum(), 1);
  });
});

t.test(
  "neither the digest nor the commands depend on when a dropped Function is collected",
  async (t) => {
    const run = (collects) =>
      withRuntime({ partitions: 2 }, async (runtime) => {
        const [mesh, sent] = [await runtime.mesh({ box: [2, 2] }), commandsOf(runtime)];
        const { V, uh } = await lagrangeOn(mesh, 2);
        for (let round = 0; round < 3; round++) {
          await (await V.function()).interpolate(`x[0] + ${round}`);
          for (let k = 0; k < 7; k++) await uh.interpolate("x[1]");
          if (collects) await collectGarbage();
          await mesh.adapt({ refine: "x[0] < 0.4" });
        }
        await uh.at([0.5, 0.5]);
        const carried = sent.findLast(({ name }) => name === "handOver").inputs[0].fields.length;
        return { digest: await runtime.digest(), names: sent.map(({ name }) => name), carried };
      });
    const [{ carried: few, ...collected }, { carried: many, ...kept }] = [
      await run(true),
      await run(false),
    ];
    t.same(collected, kept);
    t.ok(few < many, `${few} and ${many} Functions went along`);
  },
);
