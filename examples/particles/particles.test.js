import { start } from "halofem";
import { chaos, crashAtEveryMessage, simulateProgram } from "halofem/testing";
import t from "tap";
import { stir } from "./program.js";

const SMALL = { cells: 4, perCell: 2, dt: 0.2, steps: 2 };

/** Each particle's place, by its id. */
const placesAfter = (options) => async (runtime) => {
  const { particles } = await stir(runtime, options);
  const all = (await particles.list()).flatMap(({ ids, points }) =>
    Array.from(ids, (id, i) => [id, points[2 * i], points[2 * i + 1]]),
  );
  return all.sort(([a], [b]) => a - b);
};

const simulate = (program, partitions) => simulateProgram(program, { partitions });

t.test("the particles keep to their streamlines, on any partitioning and runtime", async (t) => {
  const options = { cells: 8, perCell: 2, dt: 0.05, steps: 20 };
  const before = await simulate(placesAfter({ ...options, steps: 0 }), 1).finish();
  const after = await simulate(placesAfter(options), 1).finish();
  const stream = ([, x, y]) => Math.sin(Math.PI * x) * Math.sin(Math.PI * y);
  t.equal(after.length, 32);
  for (const [i, place] of after.entries()) {
    t.ok(Math.abs(stream(place) - stream(before[i])) < 2e-3, "the stream function is conserved");
    t.ok(Math.hypot(place[1] - before[i][1], place[2] - before[i][2]) > 0.05, "and it has moved");
  }
  t.same(await simulate(placesAfter(options), 7).finish(), after);
  const runtime = await start({ partitions: 3 });
  t.teardown(() => runtime.stop());
  t.same(await placesAfter(options)(runtime), after);
});

t.test("they pass between the partitions, and never through the scheduler", async (t) => {
  const bytesWith = async (perCell) => {
    const run = simulate((runtime) => stir(runtime, { ...SMALL, perCell }), 3);
    await run.finish();
    const sum = (filter) => run.sent(filter).reduce((total, { bytes }) => total + bytes, 0);
    // Snapshots, which are in the phase "io", hold the particles as they hold any Function.
    return [
      sum({ type: "particles.Migrants" }),
      sum({ type: "Command" }) + sum({ type: "CommandDone", phase: "evaluate" }),
    ];
  };
  const [few, many] = [await bytesWith(10), await bytesWith(90)];
  t.ok(many[0] > 4 * few[0]);
  t.ok(many[1] < 1.01 * few[1]);
});

t.test("a crash at any message changes no bit", async (t) => {
  const report = await crashAtEveryMessage(placesAfter(SMALL), { partitions: 2 });
  t.same(report.failures, []);
  t.ok(report.crashes > 50);
});

t.test("nor do lost, repeated, late and damaged messages", async (t) => {
  t.has(await chaos(placesAfter(SMALL), { seeds: 5, partitions: [3, 5] }), { passed: 5 });
});
