import fc from "fast-check";
import t from "tap";
import { ufl } from "../../../dist/index.js";
import { holds, range, sum } from "../../support/checks.js";
import { withRuntime } from "../../support/runtime.js";
import { wholeOf } from "./support.js";

/** The intervals that are split, when cell `i` has `values[i]`. */
async function marked(runtime, values, marksOf) {
  const mesh = await runtime.mesh(
    { box: [values.length], to: [values.length] },
    { partitioner: "scatter" },
  );
  const eta = await (await mesh.space("DG", 0)).function();
  await eta.interpolate(([x]) => values[Math.floor(x)]);
  await mesh.adapt(marksOf(eta));
  const { points } = await wholeOf(mesh);
  await mesh.free();
  return range(values.length).filter((cell) => points.some(([x]) => x === cell + 0.5));
}

function byBruteForce(values, share) {
  const sorted = values.toSorted((a, b) => b - a);
  const count = range(values.length + 1).find(
    (n) => sum(sorted.slice(0, n)) >= share * sum(sorted),
  );
  return range(values.length).filter((cell) => count > 0 && values[cell] >= sorted[count - 1]);
}

await withRuntime({ partitions: 4 }, async (runtime) => {
  const largest = (values, share) =>
    marked(runtime, values, (eta) => ({ refine: { largest: eta, share } }));

  await t.test(
    "the largest are the fewest that make up the share, with those that tie",
    async (t) => {
      const value = fc
        .tuple(fc.nat(9), fc.integer({ min: -12, max: 12 }))
        .map(([m, e]) => m * 2 ** e);
      const [values, share] = [
        fc.array(value, { minLength: 1, maxLength: 20 }),
        fc.nat(16).map((k) => k / 16),
      ];
      const agrees = async (given, part) =>
        String(await largest(given, part)) === String(byBruteForce(given, part));
      await holds(t, [values, share], agrees, 40);
      t.same(await largest([1, 2, 3, 4], 0.4), [3], "a share that no double holds");
      t.same(await largest([0, 0, 0], 0.5), []);
      t.same(await largest([1e300, 0, 1e-300], 1), [0, 2]);
      t.same(await largest([5e-324, 1e-323, 0], 0.5), [1]);
      t.same(await largest([1, 1 + 1e-12, 0.5], 0.1), [0, 1], "values that differ by rounding tie");
    },
  );

  await t.test("the smallest are coarsened, and refining wins", async (t) => {
    const mesh = await runtime.mesh({ box: [4], to: [4] });
    await mesh.adapt({ refine: true });
    const report = await mesh.adapt({
      coarsen: { smallest: "x[0]", share: 0.3 },
      refine: "x[0] < 0.5",
    });
    t.has(report, { refined: 1, coarsened: 2, cells: 8 });
    await mesh.tag("cells", "far", "x[0] > 2.9");
    t.has(await mesh.adapt({ coarsen: { cells: "far" }, refine: false }), {
      coarsened: 2,
      cells: 7,
    });
  });

  await t.test("bad marks are refused, and the mesh stays", async (t) => {
    const mesh = await runtime.mesh({ box: [4] });
    const refuses = (options, message) =>
      t.rejects(mesh.adapt(options), { name: "InputError", message });
    await refuses(
      { refine: { largest: "x[0] - 0.2", share: 0.5 } },
      /is -0.075 in the cell at \(0.125\)/,
    );
    await refuses(
      { refine: { largest: "sqrt(0.5 - x[0])", share: 0.5 } },
      /is NaN in the cell at \(0.625\)/,
    );
    await refuses({ refine: { largest: "h", share: 50 } }, /between 0 and 1, and this is 50/);
    await refuses(
      { refine: { largest: "h", share: ufl`${mesh.constant(-1)}` } },
      /between 0 and 1/,
    );
    await refuses({ refine: { largest: "[h, h]", share: 1 } }, /must be a scalar/);
    await refuses({ refine: { largest: "h" } }, /share/);
    await refuses({ refine: "x[0]" }, /expected a condition/);
    await refuses({ refine: { cells: "steel" } }, /unknown cell tag "steel"/);
    await refuses({ refine: { inputIndices: [4] } }, /inputIndices/);
    await refuses({ refine: true, weights: "x[0] - 0.1" }, /a weight must be .* at \(0.0625\)/);
    await refuses({ refine: true, maxLevel: -1 }, /maxLevel/);
    await refuses({ refin: true }, /did you mean "refine"/);
    t.same([mesh.globalCells, await mesh.assemble("1*dx"), runtime.faults.recoveries], [4, 1, 0]);
    const { mesh: ends } = await mesh.topology.boundary();
    await t.rejects(ends.adapt({ refine: true }), /a mesh of points cannot be refined/);
    t.has(await ends.adapt({ weights: "1 + x[0]" }), { cells: 2 });
  });
});
