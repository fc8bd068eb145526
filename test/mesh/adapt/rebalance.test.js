import t from "tap";
import { simulateProgram } from "halofem/testing";
import { setLocalShare } from "../../../dist/base/machine.js";
import { ufl } from "../../../dist/index.js";
import { near, range, sum } from "../../support/checks.js";
import { commandsOf, heldBy } from "../../support/partitions.js";
import { lagrangeOn, solvePoisson, withRuntime } from "../../support/runtime.js";
import { wholeOf } from "./support.js";

t.test("weights share the load out evenly, on any mesh, and Functions go along", async (t) => {
  for (const partitioner of ["hilbert", "graph", "scatter"]) {
    await withRuntime({ partitions: 4, check: true }, async (runtime) => {
      const mesh = await runtime.mesh({ box: [12, 12], cell: "quadrilateral" }, { partitioner });
      const { uh } = await lagrangeOn(mesh, 2);
      await uh.interpolate("1 + 9*x[0]**2");
      const loads = async () => {
        const weights = await mesh.evaluate(uh, range(mesh.globalCells), [[0.5, 0.5]]);
        const { owners } = await wholeOf(mesh);
        return range(4).map((rank) =>
          sum(weights.flat().filter((_, cell) => owners[cell] === rank)),
        );
      };
      for (const refine of [false, "x[1] < 0.2"]) {
        await mesh.adapt({ refine, weights: uh });
        const all = await loads();
        t.ok(Math.max(...all) - Math.min(...all) <= 20, `${partitioner}: ${all.map(Math.round)}`);
        near(t, await mesh.assemble(ufl`(${uh} - 1 - 9*x[0]**2)**2*dx`), 0, "the Function", 1e-26);
      }
      await mesh.adapt({ weights: 0 });
      const counts = (await mesh.partitions()).map(({ ownedCells }) => ownedCells);
      t.ok(Math.max(...counts) - Math.min(...counts) <= 1, "no weight at all counts cells");
    });
  }
});

t.test(
  "a small change moves few cells, and no partition is sent more than its share",
  async (t) => {
    let report;
    const run = simulateProgram(
      async (runtime) => {
        const mesh = await runtime.mesh({ box: [40, 40] });
        report = await mesh.adapt({ refine: "x[0] + x[1] < 0.06" });
      },
      { partitions: 8 },
    );
    await run.finish();
    const added = report.cells - 3200;
    t.ok(
      added > 0 && report.moved > 0 && report.moved <= (added * 8) / 2 + 8,
      `${report.moved} for ${added}`,
    );
    const types = new Set(run.sent({ phase: "mesh" }).map(({ type }) => type));
    t.ok(
      ["AdaptClosure", "AdaptCounts", "AdaptLoad", "AdaptCells"].every((type) => types.has(type)),
    );
    // A cell takes over 20 bytes.
    const largest = Math.max(...run.sent({ type: "AdaptCells" }).map(({ bytes }) => bytes));
    t.ok(largest < (20 * 3200) / 8, `${largest} bytes`);
  },
);

t.test("cycles compile nothing, and leave nothing of their meshes behind", async (t) => {
  for (const cell of ["triangle", "quadrilateral"]) {
    await withRuntime({ partitions: 2 }, async (runtime) => {
      const mesh = await runtime.mesh({ box: [4, 4], cell });
      const { uh } = await solvePoisson(mesh, 2, 1);
      const use = async () => {
        await mesh.assemble(ufl`jump(grad(${uh}), n)**2*dS`);
        await uh.at([0.3, 0.3]);
        await mesh.adapt({ refine: "x[0] > 2", coarsen: "x[0] > 2" });
      };
      const cycle = async () => {
        for (const [refine, coarsen] of [
          ["x[0] < 0.3", false],
          [false, true],
        ]) {
          await mesh.adapt({ refine, coarsen });
          await use();
        }
        const { journal } = runtime.driver.runner.scheduler;
        return { ...heldBy(runtime), replayed: journal.replay().length };
      };
      await use();
      const sent = commandsOf(runtime);
      const first = await cycle();
      const compiled = () => sent.filter(({ phase }) => phase === "compile").length;
      t.equal(compiled(), 2, "the two conditions");
      await cycle();
      t.same(await cycle(), first, cell);
      t.equal(compiled(), 2);
    });
  }
});

t.test("a refinement that cannot fit is refused before it is built", async (t) => {
  await withRuntime({ partitions: 3 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [4, 4, 4] });
    const { uh } = await lagrangeOn(mesh, 1);
    await uh.interpolate("x[0]");
    const [held, sent] = [heldBy(runtime).bytes, commandsOf(runtime)];
    // As if this machine had to hold the mesh a billion times.
    setLocalShare(1e9);
    const refusal = {
      code: "OUT_OF_MEMORY",
      message: /^the adapted mesh of 3072 cells would need at least/,
    };
    await t.rejects(mesh.adapt({ refine: true }), refusal).finally(() => setLocalShare(1));
    near(t, await mesh.assemble(ufl`${uh}*dx`), 0.5);
    t.same([mesh.globalCells, heldBy(runtime).meshes], [384, 1]);
    t.ok(heldBy(runtime).bytes < 1.2 * held);
    t.notOk(
      sent.some(({ name }) => name === "distributeCells"),
      "nothing was rebuilt",
    );
    t.has(await mesh.adapt({ refine: true }), { cells: 3072 });
  });
});
