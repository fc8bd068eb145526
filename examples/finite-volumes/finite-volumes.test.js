import { ufl } from "halofem";
import { chaos, crashAtEveryMessage, simulateProgram } from "halofem/testing";
import t from "tap";
import { drift } from "./program.js";

const FOREST = { forest: [1, 1], level: 2, refine: [{ where: "x[0] + x[1] < 0.8" }] };
const small = (runtime) => drift(runtime, { source: FOREST, time: 0.2 });
const simulate = (program, partitions) => simulateProgram(program, { partitions }).finish();

t.test("at a Courant number of 1, each step shifts the dye by one cell", async (t) => {
  const source = { box: [16, 16], cell: "quadrilateral" };
  const error = await simulate(async (runtime) => {
    const { mesh, u } = await drift(runtime, { source, wind: [1, 0], time: 0.5 });
    const exact = await u.space.function();
    await exact.interpolate(
      "conditional(abs(x[0] - 0.75) < 0.15 and abs(x[1] - 0.25) < 0.15, 1, 0)",
    );
    return mesh.assemble(ufl`abs(${u} - ${exact})*dx`);
  }, 5);
  t.equal(error, 0);
});

t.test(
  "it conserves mass and keeps its bounds, with the same bits on any partitioning",
  async (t) => {
    for (const source of [FOREST, { box: [6, 5] }, { box: [4, 4, 2] }]) {
      const wind = [1, 0.5, -0.25].slice(0, (source.box ?? source.forest).length);
      const run = (partitions) =>
        simulate(async (runtime) => {
          const { mesh, u, before, after, lost } = await drift(runtime, {
            source,
            wind,
            time: 0.8,
          });
          const cells = Array.from({ length: mesh.globalCells }, (_, cell) => cell);
          const values = (await mesh.evaluate(u, cells, [wind.map(() => 0.25)])).flat();
          return { values, defect: after + lost - before, lost };
        }, partitions);
      const { values, defect, lost } = await run(1);
      t.ok(Math.abs(defect) < 1e-15 && lost > 0.01);
      t.ok(Math.min(...values) > -1e-15 && Math.max(...values) <= 1);
      t.same((await run(5)).values, values);
    }
  },
);

t.test("the steps send nothing through the scheduler", async (t) => {
  const countsAfter = async (time) => {
    const run = simulateProgram((runtime) => drift(runtime, { source: FOREST, time }), {
      partitions: 3,
    });
    await run.finish();
    return [run.sent({ type: "VectorApply" }).length, run.sent({ to: "scheduler" }).length];
  };
  const [short, long] = [await countsAfter(0.2), await countsAfter(2)];
  t.ok(long[0] > 3 * short[0]);
  t.equal(long[1], short[1]);
});

t.test("a crash at any message changes no bit", async (t) => {
  const report = await crashAtEveryMessage(small, { partitions: 2 });
  t.same(report.failures, []);
  t.ok(report.crashes > 50);
});

t.test("nor do lost, repeated, late and damaged messages", async (t) => {
  t.has(await chaos(small, { seeds: 5, partitions: [3, 5] }), { passed: 5 });
});
