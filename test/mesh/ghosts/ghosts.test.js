import fc from "fast-check";
import t from "tap";
import { assemble, assembleMatrix, ufl } from "../../../dist/index.js";
import { cellsOf, forests } from "../../support/cells.js";
import { holds, near, sum } from "../../support/checks.js";
import {
  agreesWithAllPairs,
  boxesOverlap,
  boxesShareFacet,
  boxesTouch,
  commonCorners,
  ghostsOf,
  layouts,
  scaled,
  simplicesOverlap,
} from "../../support/ghosts.js";
import { box, gmsh, shuffledBox } from "../../support/meshes.js";
import { readTrace, scratchPath, solvePoisson, withRuntime } from "../../support/runtime.js";

const factors = fc.oneof(
  fc.constantFrom(0.5, 1, 1.3, 2, 3, 4.5).map((factor) => ({ given: factor, at: () => factor })),
  fc.tuple(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 0, max: 50 })).map(([a, b]) => ({
    given: `${a / 10} + ${b / 10.3}*x[0]**2`,
    at: ([x]) => a / 10 + (b / 10.3) * x ** 2,
  })),
);

t.test("on forests, each definition gives what comparing all pairs gives", (t) =>
  holds(
    t,
    [forests, layouts, factors],
    ({ source }, { partitions, partitioner, faults }, factor) =>
      withRuntime({ partitions, faults, onWarning() {} }, async (runtime) => {
        const mesh = await runtime.mesh(source, { partitioner });
        const definitions = [
          [{ overlap: factor.given }, (a, b) => boxesOverlap(scaled(a, factor), scaled(b, factor))],
          ["vertex", boxesTouch],
          ["facet", boxesShareFacet],
          ["none", () => false],
        ];
        for (const [ghosts, areNeighbours] of definitions) {
          await mesh.setGhosts(ghosts);
          if (!(await agreesWithAllPairs(mesh, partitions, areNeighbours))) return false;
        }
        return true;
      }),
    20,
  ),
);

t.test("on unstructured meshes too", (t) =>
  holds(
    t,
    [fc.constantFrom("triangle", "triangle", "tetrahedron"), fc.nat(1000), layouts, factors],
    (cell, seed, { partitions, partitioner, faults }, factor) =>
      withRuntime({ partitions, faults, onWarning() {} }, async (runtime) => {
        const source = gmsh(shuffledBox(cell, cell === "triangle" ? 6 : 2, { seed, jiggle: 0.2 }));
        const mesh = await runtime.mesh(source, { partitioner, ghosts: { overlap: factor.given } });
        if (
          !(await agreesWithAllPairs(mesh, partitions, (a, b) =>
            simplicesOverlap(scaled(a, factor), scaled(b, factor)),
          ))
        )
          return false;
        await mesh.setGhosts("facet");
        if (
          !(await agreesWithAllPairs(
            mesh,
            partitions,
            (a, b) => commonCorners(a, b) === mesh.dimension,
          ))
        )
          return false;
        await mesh.setGhosts("vertex");
        return agreesWithAllPairs(mesh, partitions, (a, b) => commonCorners(a, b) > 0);
      }),
    12,
  ),
);

t.test("a factor of 1.3 gives the vertex ghosts of a grid, and 1 gives none, at any scale", (t) =>
  withRuntime({ partitions: 5 }, async (runtime) => {
    const sources = [
      { forest: [3, 1], level: 3, from: [1e6, 0], to: [1e6 + 0.3, 0.1] },
      { forest: [1, 1, 1], level: 2, to: [1e-9, 1e-9, 1e-9] },
      gmsh(shuffledBox("quadrilateral", 5, { jiggle: 0.05 })),
      gmsh(shuffledBox("hexahedron", 3)),
      box("interval", 9),
    ];
    for (const source of sources) {
      const mesh = await runtime.mesh(source, { ghosts: "vertex" });
      const around = await ghostsOf(mesh, 5);
      await mesh.setGhosts({ overlap: 1.3 });
      t.same(await ghostsOf(mesh, 5), around);
      await mesh.setGhosts({ overlap: 1 });
      t.same((await ghostsOf(mesh, 5)).flat(), []);
    }
  }),
);

t.test("the offers stay near the true count", async (t) => {
  const cases = [
    [{ forest: [1, 1], level: 7 }, 2, 1.3, 1.01],
    [
      { forest: [1, 1], level: 4, refine: [{ where: "x[0] + x[1] < 0.8", levels: 3 }] },
      5,
      "1.3 + 3*x[0]**4",
      2.5,
    ],
    [box("triangle", 100), 5, 1.3, 2.5],
  ];
  for (const [source, partitions, overlap, most] of cases) {
    const trace = scratchPath("trace.jsonl");
    const ghosts = await withRuntime({ partitions, trace }, async (runtime) => {
      const mesh = await runtime.mesh(source, { ghosts: { overlap } });
      return sum((await mesh.partitions()).map(({ ghostCells }) => ghostCells));
    });
    const sent = (type) =>
      readTrace(trace).events.filter((event) => event.event === "send" && event.type === type);
    // An offer takes a cell's number and three coordinates for each corner.
    const offers =
      sum(sent("GhostOffer").map(({ bytes }) => bytes)) / (4 + 24 * (source.forest ? 4 : 3));
    t.ok(offers >= ghosts && offers <= most * ghosts + partitions ** 2, "offers", {
      offers,
      ghosts,
    });
    t.ok(sent("CoverBroadcast").length > 0);
  }
});

t.test("Functions and matrices outlast a change of ghosts, and a crash after it", async (t) => {
  const run = (faults) =>
    withRuntime({ partitions: 3, check: true, faults }, async (runtime) => {
      const mesh = await runtime.mesh(
        { forest: [1, 1], level: 2, refine: [{ where: "x[0] < 0.3" }] },
        { ghosts: "facet" },
      );
      const { V, uh } = await solvePoisson(mesh, 2, 1);
      const A = await assembleMatrix(ufl`${uh}*jump(grad(${V.trial()}), n)*avg(${V.test()})*dS`);
      const products = [];
      for (const ghosts of ["facet", { overlap: 3 }, "vertex", { overlap: "1.5 + x[0]" }]) {
        await mesh.setGhosts(ghosts);
        products.push(
          [
            ...(await (await A.multiply(uh)).values()),
            await assemble(ufl`jump(grad(${uh}), n)**2*dS`),
          ].join(),
        );
      }
      t.equal(new Set(products).size, 1);
      await t.rejects(mesh.setGhosts("none"), /free it first/);
      await A.free();
      await mesh.setGhosts({ overlap: "0.5 + x[0]" });
      await t.rejects(mesh.assemble("1*dS"), /factor is not above 1 everywhere/);
      return runtime.digest();
    });
  t.equal(
    await run(
      [60, 120, 170].map((after, partition) => ({
        kind: "crash",
        partition,
        phase: "ghosts",
        after,
      })),
    ),
    await run([]),
  );
});

t.test("cell data is exchanged and averaged", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [4] }, { ghosts: "facet", partitioner: [2, 0, 2, 0] });
    await mesh.move(["x[0]*(4*x[0] - 1)"]);
    const { views } = await cellsOf(mesh, 3);
    const dataOf = (cells) => [...cells].flatMap((cell) => [cell, -cell - 1]);
    const all = await mesh.exchangeCellData(
      views.map(({ cells }) => dataOf(cells.inputIndices.subarray(0, cells.owned))),
      2,
    );
    t.same(
      all.map((values) => [...values]),
      views.map(({ cells }) => dataOf(cells.inputIndices)),
    );
    await t.rejects(mesh.exchangeCellData([[1], [], [1, 2]]), /partition 0 owns 2 cells/);

    // The cells have the lengths 1, 3, 5 and 7 quarters, and the values 1, 5, 13 and 25 eighths.
    const rho = await (await mesh.space("DG", 0)).function();
    await rho.interpolate("8*x[0]");
    await rho.averageFrom(rho);
    const means = await rho.at([[0.1], [0.5], [2], [3]]);
    [16 / 4, 81 / 9, 255 / 15, 240 / 12].forEach((wanted, i) =>
      near(t, means[i], wanted, `cell ${i}`),
    );
  }),
);

t.test("a factor that is not positive and finite is an error", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [2, 2] }, { ghosts: "vertex" });
    const before = await ghostsOf(mesh, 2);
    for (const overlap of [0, -1, NaN, Infinity, "x[0] - 0.5", "sqrt(x[0] - 0.5)"])
      await t.rejects(mesh.setGhosts({ overlap }), {
        name: "InputError",
        reason: /positive and finite/,
      });
    await t.rejects(mesh.setGhosts("vertx"), /did you mean "vertex"/);
    t.same(await ghostsOf(mesh, 2), before);
  }),
);
