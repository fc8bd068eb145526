import fc from "fast-check";
import t from "tap";
import { formatCell } from "../../../dist/cli/trace/accounts.js";
import { assemble, ufl } from "../../../dist/index.js";
import { flawInLayer } from "../../../dist/program/ghost-invariant.js";
import { explainCell } from "../../../dist/trace/structure/cell.js";
import { collectStructure } from "../../../dist/trace/structure/collect.js";
import { forests } from "../../support/cells.js";
import { holds, near, range } from "../../support/checks.js";
import {
  agreesWithAllPairs,
  boxesShareFacet,
  boxesTouch,
  commonCorners,
  ghostsOf,
  layouts,
} from "../../support/ghosts.js";
import {
  DIMENSIONS,
  gmsh,
  isSimplex,
  mapped,
  secondOrder,
  shuffledBox,
} from "../../support/meshes.js";
import { scratchPath, solvePoisson, withRuntime } from "../../support/runtime.js";
import { open } from "../../trace/traces.js";

const RUNS = 5;
const depths = fc.integer({ min: 2, max: 4 });

async function hasLayers(mesh, partitions, layers, steps) {
  for (const [by, areNext] of Object.entries(steps)) {
    await mesh.setGhosts({ layers, by });
    if (!(await agreesWithAllPairs(mesh, partitions, areNext, layers))) return false;
  }
  return true;
}

t.test("on forests, layers are what a search through all pairs gives", (t) =>
  holds(
    t,
    [forests, layouts, depths],
    ({ source }, { partitions, partitioner, faults }, layers) =>
      withRuntime({ partitions, faults, check: true, onWarning() {} }, async (runtime) => {
        const mesh = await runtime.mesh(source, { partitioner });
        await (await mesh.space("P", 2)).function();
        return hasLayers(mesh, partitions, layers, { facet: boxesShareFacet, vertex: boxesTouch });
      }),
    RUNS,
  ),
);

t.test("on curved and moved meshes from files too", (t) =>
  holds(
    t,
    [fc.constantFrom(...Object.keys(DIMENSIONS)), fc.nat(1000), layouts, depths],
    (cell, seed, { partitions, partitioner, faults }, layers) =>
      withRuntime({ partitions, faults, check: true, onWarning() {} }, async (runtime) => {
        const dimension = DIMENSIONS[cell];
        const count = cell === "tetrahedron" ? 2 : [9, 5, 3][dimension - 1];
        const straight = shuffledBox(cell, count, { seed, jiggle: 0.1 });
        const curved = mapped(secondOrder(straight), (x) => x.map((at) => at + at ** 2 / 9));
        const mesh = await runtime.mesh(gmsh(seed % 2 ? curved : straight), { partitioner });
        await mesh.move("x/3");
        const inFacet = isSimplex(cell) ? dimension : 2 ** (dimension - 1);
        return hasLayers(mesh, partitions, layers, {
          facet: (a, b) => commonCorners(a, b) === inFacet,
          vertex: (a, b) => commonCorners(a, b) > 0,
        });
      }),
    RUNS,
  ),
);

t.test("layers reach past other partitions, and the trace tells the way", async (t) => {
  const trace = scratchPath("trace.jsonl");
  await withRuntime({ partitions: 5, trace, traceLevel: "structure" }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [6] }, { partitioner: [0, 1, 2, 4, 4, 4] });
    await mesh.setGhosts({ layers: 1000, by: "vertex" });
    t.same((await ghostsOf(mesh, 5))[0], [1, 2, 3, 4, 5]);
    await mesh.setGhosts({ layers: 3 });
    t.same(await ghostsOf(mesh, 5), [[1, 2, 3], [0, 2, 3, 4], [0, 1, 3, 4, 5], [], [0, 1, 2]]);
    const [first] = await mesh.exchangeCellData([[10], [11], [12], [], [13, 13, 13]]);
    t.same([...first], [10, 11, 12, 13]);
    const rho = await (await mesh.space("DG", 0)).function();
    await rho.interpolate("12*x[0]");
    await rho.averageFrom(rho);
    near(t, await rho.at([0]), (1 + 3 + 5 + 7) / 4, "the mean of four cells");

    const census = await runtime.driver.runner.run("auditGhosts", { mesh: mesh.session.id });
    const flawUnder = (steps) => flawInLayer(census.map((part) => ({ ...part, steps })));
    t.match([2, 3, 4].map(flawUnder), [
      /too many, of cell 3/,
      undefined,
      /lacks a ghost of cell 4/,
    ]);
  });
  const account = explainCell(await collectStructure(await open(trace)), 3);
  t.same(account.problems, []);
  t.match(
    formatCell(account),
    /3 layers by facet[^]*partition 0, .*\n +3 steps away: 0 → 1 → 2 → 3/,
  );
});

t.test("solves and dS have the same bits under any layers, and after crashes", async (t) => {
  const run = (ghosts, faults = []) =>
    withRuntime({ partitions: 4, faults }, async (runtime) => {
      const source = { forest: [1, 1], level: 2, refine: [{ where: "x[0] < 0.3" }] };
      const { uh } = await solvePoisson(await runtime.mesh(source, { ghosts }), 2, 1);
      const jumps = await assemble(ufl`jump(grad(${uh}), n)**2*dS`);
      t.equal(runtime.faults.recoveries, faults.length);
      return [jumps, await runtime.digest()];
    });
  const clean = await run("facet");
  t.same(await run({ layers: 2, by: "vertex" }), clean);
  for (const partition of range(4)) {
    const crash = { kind: "crash", partition, phase: "ghosts", after: 5 + 11 * partition };
    t.same(await run({ layers: 3, by: "facet" }, [crash]), clean);
  }
});

t.test("bad layers are refused", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [4] });
    for (const layers of [0, 1.5, 1001, "2"])
      await t.rejects(mesh.setGhosts({ layers, by: "facet" }), {
        name: "InputError",
        reason: /layers/,
      });
    await t.rejects(mesh.setGhosts({ layers: 2, by: "facets" }), /did you mean "facet"/);
  }),
);
