import t from "tap";
import { defineProtocol } from "halofem/protocol";
import { markDrawer } from "../mesh/adapt/support.js";
import { near, range, sum } from "../support/checks.js";
import { hoard, ledger, ring } from "../support/protocols.js";
import { lagrangeOn, withRuntime } from "../support/runtime.js";

const listOf = async (installed) =>
  (await installed.list()).flat().sort((a, b) => a.index - b.index);

for (const cell of ["triangle", "quadrilateral"]) {
  t.test(`a protocol's data follow ${cell} cells, by what they stand for`, async (t) => {
    await withRuntime({ partitions: 3, check: true }, async (runtime) => {
      const mesh = await runtime.mesh(
        { box: [3, 2], cell },
        { ghosts: "vertex", partitioner: "scatter" },
      );
      const [installed, draw] = [await mesh.install(ledger), markDrawer(1)];
      const first = await listOf(installed);
      for (const coarsens of [0, 0, 0.8]) await mesh.adapt(draw(mesh, { refines: 0.3, coarsens }));
      const cells = await listOf(installed);
      t.equal(cells.length, mesh.globalCells);
      for (const { label, volume } of first) {
        const own = cells.filter((each) => each.label === label);
        near(t, sum(own.map((each) => each.volume)), volume, "the labels name the input's cells");
        t.ok(own.every(({ density }) => density === 1 + label));
        t.ok(own.every((each) => Math.abs(each.amount - each.volume / volume) < 1e-6));
      }
      for (let round = 0; round < 3; round++) await mesh.adapt({ coarsen: true });
      t.same(await listOf(installed), first);
    });
  });
}

t.test("a mistake in adapt names the protocol, and leaves the mesh and all on it", async (t) => {
  await withRuntime({ partitions: 2 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [2, 2] });
    const [installed, { uh }] = [await mesh.install(ledger), await lagrangeOn(mesh, 2)];
    await uh.interpolate("x[0]");
    const before = [await listOf(installed), await uh.values()];
    for (const [spoiler, message] of [
      [{ key: "labels", as: "amount" }, /ledger.adapt.*would round whole numbers/],
      [{ key: "amounts", as: "amount" }, /owned 4 cells, so carry needs 4 values, and not 8/],
      [{ key: "density", as: "dense" }, /unknown kind "dense"/],
      [{ key: "spoiler", as: "label" }, /carry takes a Float64Array/],
    ]) {
      await installed.spoil(spoiler);
      await t.rejects(mesh.adapt({ refine: true }), { name: "ProtocolError", message });
    }
    t.same([await listOf(installed), await uh.values()], before);
    await installed.spoil(null);
    t.has(await mesh.adapt({ refine: true }), { cells: 32 });
    near(t, await uh.at([0.3, 0.6]), 0.3);
  });
});

t.test("without adapt a state stays, unless it may go by cells", async (t) => {
  await withRuntime({ partitions: 2 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [2, 2] });
    const [passing, hoarding] = [await mesh.install(ring), await mesh.install(hoard)];
    await passing.pass({ add: 1 });
    await mesh.adapt({ refine: true });
    t.same(await passing.pass({ add: 0 }), range(2).fill(2));
    await t.rejects(
      hoarding.count(),
      /"hoard", which holds lists, is from before the mesh was adapted/,
    );
    await hoarding.free();
  });
  t.throws(() => defineProtocol({ name: "p", url: import.meta.url, adapt() {} }), /for a "state"/);
});
