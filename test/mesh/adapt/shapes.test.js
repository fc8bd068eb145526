import t from "tap";
import { ufl } from "../../../dist/index.js";
import { near, range } from "../../support/checks.js";
import { DIMENSIONS, gmsh, mapped, secondOrder, shuffledBox } from "../../support/meshes.js";
import { withRuntime } from "../../support/runtime.js";
import { bent, CELLS, largestGap, markDrawer, unruly, wholeOf } from "./support.js";

/** The ratios of a simplex's edges, which similar ones share. */
function classesOf({ points, cells }) {
  const classOf = (corners) => {
    const lengths = corners.flatMap((a, i) =>
      corners.slice(0, i).map((b) => Math.hypot(...points[a].map((x, k) => x - points[b][k]))),
    );
    return lengths
      .map((length) => (length / Math.max(...lengths)).toFixed(6))
      .sort()
      .join();
  };
  return new Set(cells.map(classOf)).size;
}

for (const [cell, points, most] of [
  [
    "triangle",
    [
      [0, 0],
      [1, 0.1],
      [0.3, 0.8],
    ],
    4,
  ],
  // Arnold, Mukherjee and Pouly prove 72 for the types of the input, and 36 for the others.
  [
    "tetrahedron",
    [
      [0, 0, 0],
      [1, 0.1, 0],
      [0.3, 0.8, 0.1],
      [0.4, 0.3, 0.7],
    ],
    73,
  ],
]) {
  t.test(`the descendants of a ${cell} have at most ${most} shapes`, async (t) => {
    await withRuntime({ partitions: 2 }, async (runtime) => {
      const mesh = await runtime.mesh({ cell, points, cells: [range(points.length)] });
      const focus = `as_vector([${[0.4, 0.3, 0.2].slice(0, mesh.dimension)}])`;
      for (let round = 0; round < 12; round++)
        await mesh.adapt({ refine: `dot(x - ${focus}, x - ${focus}) < (0.6*h)**2` });
      t.ok((await mesh.minimum("h")) < 2 ** -11, "each round has halved the cells");
      const count = classesOf(await wholeOf(mesh));
      t.ok(count <= most, `${count} shapes`);
    });
  });
}

t.test(
  "all tetrahedra of a graded mesh split into 8, and coarsening undoes that wholly",
  async (t) => {
    await withRuntime({ partitions: 3 }, async (runtime) => {
      const history = async (detour) => {
        const [mesh, draw] = [
          await runtime.mesh(gmsh(shuffledBox("tetrahedron", 1))),
          markDrawer(3),
        ];
        for (let round = 0; round < 3; round++) {
          const { cells } = await mesh.adapt(draw(mesh, { coarsens: 0 }));
          if (!detour) continue;
          t.equal((await mesh.adapt({ refine: true })).cells, 8 * cells);
          near(t, await mesh.assemble("1*ds"), 6, "no facet hangs");
          await mesh.adapt({ coarsen: true });
        }
        const { points, cells } = await wholeOf(mesh);
        return { points, cells };
      };
      t.strictSame(await history(true), await history(false));
    });
  },
);

t.test(
  "tetrahedra from before and after three restarts fit together, and coarsen back",
  async (t) => {
    await withRuntime({ partitions: 3 }, async (runtime) => {
      const [mesh, draw] = [await runtime.mesh(gmsh(shuffledBox("tetrahedron", 1))), markDrawer(2)];
      const { points, cells } = await wholeOf(mesh);
      for (const axis of range(3)) {
        const before = await mesh.adapt(draw(mesh, { coarsens: 0 }));
        t.equal((await mesh.adapt({ refine: true })).cells, 8 * before.cells);
        await mesh.adapt({ coarsen: `x[${axis}] < 0.6` });
      }
      await mesh.adapt(draw(mesh, { refines: 0.001 }));
      near(t, await mesh.assemble("1*ds"), 6, "no facet hangs", 1e-13);
      for (let round = 0; round < 8; round++) await mesh.adapt({ coarsen: true });
      t.hasStrict(await wholeOf(mesh), { points, cells });
    });
  },
);

for (const cell of CELLS) {
  t.test(`no ${cell} passes maxLevel, whatever its neighbours need`, async (t) => {
    await withRuntime({ partitions: 3 }, async (runtime) => {
      const mesh = await runtime.mesh(gmsh(unruly(cell)));
      const [volume, draw] = [await mesh.minimum("CellVolume(mesh)"), markDrawer(4)];
      for (let round = 0; round < 5; round++)
        await mesh.adapt({
          ...draw(mesh, { refines: cell === "interval" ? 0.6 : 0.1, coarsens: 0.3 }),
          maxLevel: 2,
        });
      near(t, volume / (await mesh.minimum("CellVolume(mesh)")), 4 ** DIMENSIONS[cell]);
    });
  });

  t.test(`the new nodes of a curved ${cell} lie on it, and it gets its shape back`, async (t) => {
    await withRuntime({ partitions: 3 }, async (runtime) => {
      const mesh = await runtime.mesh(bent(cell));
      const integrals = () =>
        Promise.all(["dx", "x[0]*n[0]*ds"].map((form) => mesh.assemble(`1*${form}(degree=8)`)));
      const inside = [range(mesh.dimension).map((axis) => 0.2 + 0.05 * axis)];
      const shape = () => mesh.evaluate("x", range(count), inside);
      const [count, draw] = [mesh.globalCells, markDrawer(1)];
      const [before, original] = [await integrals(), await shape()];
      for (let round = 0; round < 2; round++) await mesh.adapt(draw(mesh, { coarsens: 0 }));
      t.ok(mesh.globalCells > count && largestGap(await integrals(), before) < 1e-13);
      for (let round = 0; round < 2; round++) await mesh.adapt({ coarsen: true });
      t.strictSame(await shape(), original);
    });
  });
}

t.test("a surface in space is refined on its curved cells", async (t) => {
  await withRuntime({ partitions: 2 }, async (runtime) => {
    for (const cell of ["triangle", "quadrilateral"]) {
      const lifted = mapped(secondOrder(shuffledBox(cell, 2)), ([x, y]) => [x, y, x * x - y * y]);
      const mesh = await runtime.mesh(gmsh(lifted));
      for (let round = 0; round < 3; round++) await mesh.adapt({ refine: "x[0] + x[1] < 3*h" });
      t.ok((await mesh.maximum("abs(x[0]**2 - x[1]**2 - x[2])")) < 1e-15, cell);
    }
  });
});

t.test("a flat side stays exactly where it is", async (t) => {
  await withRuntime({ partitions: 2 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [1, 1, 1], cell: "hexahedron", to: [0.3, 0.7, 0.1] });
    for (let round = 0; round < 2; round++) await mesh.adapt({ refine: true });
    await mesh.tag("facets", "far", "x[0] == 0.3");
    near(t, await mesh.assemble('1*ds("far")'), 0.07);
  });
});

t.test("cells stop halving before rounding spoils them, with a warning", async (t) => {
  for (const source of [{ box: [1], from: [1], to: [2] }, { box: [1] }, { forest: [1, 1] }]) {
    const warnings = [];
    await withRuntime(
      { partitions: 1, onWarning: (text) => warnings.push(text) },
      async (runtime) => {
        const mesh = await runtime.mesh(source);
        const refine = `x[0] - ${source.from?.[0] ?? 0} + ${source.forest ? "x[1]" : 0} < h`;
        let rounds = 0;
        while ((await mesh.adapt({ refine })).refined > 0) rounds++;
        t.equal(rounds, source.forest ? 29 : source.from ? 43 : 64);
        near(t, await mesh.assemble("1*dx"), 1);
        t.match(warnings, [/as small as cells can get/]);
      },
    );
  }
});

t.test(
  "a moved mesh is refined where it lies, and refuses a parent that would be inside out",
  async (t) => {
    await withRuntime({ partitions: 2 }, async (runtime) => {
      const mesh = await runtime.mesh({ box: [4, 1], to: [4, 0.1] });
      for (let round = 0; round < 2; round++) await mesh.adapt({ refine: true });
      await mesh.move("as_vector([0, 0.05*sin(x[0])])");
      const rho = await (await mesh.space("DG", 1)).function();
      await rho.interpolate("2 + cos(3*x[0])");
      const mass = () => mesh.assemble(ufl`${rho}*dx`);
      const [before, { cells }] = [await mass(), await mesh.adapt({ coarsen: true })];
      near(
        t,
        await mass(),
        before,
        "the mass is kept although the children did not fill their parent",
        1e-13,
      );
      // The ends of each input cell swap their upper and lower sides.
      const strip = await runtime.mesh({ box: [1, 1], to: [1, 0.01] });
      for (let round = 0; round < 4; round++) await strip.adapt({ refine: true });
      await strip.move("(0.3 + x[1])*as_vector([sin(4*x[0]), cos(4*x[0])]) - x");
      let error;
      for (let round = 0; round < 4 && !error; round++)
        await strip.adapt({ coarsen: true }).catch((thrown) => (error = thrown));
      t.match(error, { code: "INVERTED_CELL", message: /coarsening would make a cell at \(/ });
      t.same([strip.globalCells, mesh.globalCells], [8, cells]);
    });
  },
);
