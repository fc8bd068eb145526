import { chaos, crashAtEveryMessage, simulateProgram } from "halofem/testing";
import t from "tap";
import { poisson } from "./program.js";

const small = (runtime) => poisson(runtime, { cells: 2 });

t.test("CG finds the exact solution, at once on one subdomain", async (t) => {
  const run = (partitions, options) =>
    simulateProgram((runtime) => poisson(runtime, { cells: 32, ...options }), {
      partitions,
    }).finish();
  const [jacobi, whole, split] = [
    await run(4, { preconditioner: "jacobi" }),
    await run(1),
    await run(4),
  ];
  t.has(whole.report, { method: "cg", preconditioner: "schwarz.preconditioner", iterations: 1 });
  t.ok(whole.error < 1e-11 && split.error < 1e-11);
  t.ok(
    split.report.iterations < jacobi.report.iterations / 3,
    `${split.report.iterations} iterations`,
  );
});

t.test("the rows pass between the partitions, and never through the scheduler", async (t) => {
  const bytesWith = async (cells) => {
    const run = simulateProgram((runtime) => poisson(runtime, { cells }), { partitions: 2 });
    await run.finish();
    const sum = (filter) => run.sent(filter).reduce((total, { bytes }) => total + bytes, 0);
    return [sum({ type: "schwarz.Rows" }), sum({ to: "scheduler" })];
  };
  const [coarse, fine] = [await bytesWith(4), await bytesWith(24)];
  t.ok(fine[0] > 4 * coarse[0]);
  t.ok(fine[1] < coarse[1] + 1000, "only the history of the residual grows");
});

t.test("a crash at any message changes no bit", async (t) => {
  const report = await crashAtEveryMessage(small, { partitions: 2 });
  t.same(report.failures, []);
  t.ok(report.crashes > 100);
});

t.test("nor do lost, repeated, late and damaged messages", async (t) => {
  t.has(await chaos(small, { seeds: 5, partitions: [3, 5] }), { passed: 5 });
});
