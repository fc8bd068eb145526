import t from "tap";
import { chaos, crashAtEveryMessage } from "halofem/testing";
import { ufl } from "../../../dist/index.js";
import { ledger } from "../../support/protocols.js";
import { lagrangeOn, withRuntime } from "../../support/runtime.js";

/** Every message of an adaptation occurs in its second one, which refines, coarsens and moves cells. */
const program = (cell) => async (runtime) => {
  const options = {
    tags: { facets: { left: "x[0] == 0" } },
    ghosts: "facet",
    partitioner: "scatter",
  };
  const mesh = await runtime.mesh({ box: [3, 1], cell }, options);
  const [{ uh }, installed] = [await lagrangeOn(mesh, 1), await mesh.install(ledger)];
  await uh.interpolate("sin(3*x[0]) + x[1]");
  await mesh.adapt({ refine: "x[0] < 0.6", weights: "1 + 9*x[1]" });
  await mesh.adapt({ refine: "x[0] > 0.7", coarsen: true, weights: ufl`${uh}**2` });
  return [await mesh.assemble(ufl`${uh}*ds("left")`), await installed.list()];
};

for (const cell of ["triangle", "quadrilateral"]) {
  t.test(`a crash at any message of adapting ${cell} cells changes no bit`, async (t) => {
    const filter = ["mesh", "ownership", "ghosts", "space"].map((phase) => ({ phase }));
    const every = Number(process.env.HALOFEM_ADAPT_SEEDS) ? 1 : 3;
    const report = await crashAtEveryMessage(program(cell), { partitions: 2, filter, every });
    t.same(report.failures, []);
    t.ok(report.crashes > 50, `${report.crashes} crashes`);
  });

  t.test("nor do lost, repeated, late and damaged messages", async (t) => {
    t.has(await chaos(program(cell), { seeds: 3, partitions: [3, 5] }), { passed: 3 });
  });
}

t.test("threads give the bits of the simulator", async (t) => {
  const run = (options) =>
    withRuntime({ partitions: 3, ...options }, async (runtime) => [
      await program("triangle")(runtime),
      await runtime.digest(),
    ]);
  const faults = [{ kind: "crash", partition: 1, phase: "mesh", after: 70 }];
  t.strictSame(await run({ runtime: "threads", faults }), await run({}));
});
