import t from "tap";
import { seededRandom } from "../../dist/base/random.js";
import { solve, ufl } from "../../dist/index.js";
import { near, range } from "../support/checks.js";
import { lagrangeOn, withRuntime } from "../support/runtime.js";

t.test("a chain that is cut at random has a mean of zero on each of its links", async (t) => {
  for (const partitions of [1, 2, 7, 19]) {
    const random = seededRandom(partitions);
    const count = 60;
    // Each vertex keeps a cell that conducts.
    const cuts = range(count).filter(
      (cell) => cell % 2 === 1 && cell < count - 1 && random() < 0.25,
    );
    const partitioner = range(count).map(() => Math.floor(random() * partitions));
    await withRuntime({ partitions, onWarning() {} }, async (runtime) => {
      const mesh = await runtime.mesh({ box: [count], to: [count] }, { partitioner });
      const { V, u, v, uh } = await lagrangeOn(mesh, 1);
      const k = cuts.reduce(
        (rest, cut) => ufl`conditional(abs(x[0] - ${cut + 0.5}) < 0.5, 0, ${rest})`,
        1,
      );
      await solve(ufl`${k}*${u}.dx(0)*${v}.dx(0)*dx == ${k}*${v}.dx(0)*dx`, uh, { zeroMean: V });
      const ends = [-1, ...cuts, count];
      for (const [i, last] of ends.slice(1).entries()) {
        // A vertex at an end of the chain has half the weight.
        const links = range(last - ends[i]).map((step) => ends[i] + 1 + step);
        const weights = links.map((x) => (x % count === 0 ? 0.5 : 1));
        const mean =
          links.reduce((sum, x, j) => sum + x * weights[j], 0) / weights.reduce((a, b) => a + b);
        near(t, await uh.at([last]), last - mean, `${partitions} partitions, up to ${last}`, 1e-7);
      }
    });
  }
});
