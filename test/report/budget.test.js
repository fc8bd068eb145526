import { createHash } from "node:crypto";
import t from "tap";
import { Budget } from "../../dist/report/budget.js";
import { Thinned } from "../../dist/report/thinned.js";
import { range } from "../support/checks.js";

const MB = 1_000_000;

/** Bytes that do not compress. */
const noise = (bytes) =>
  new Int32Array(Uint8Array.from(createHash("shake128", { outputLength: bytes }).digest()).buffer);

/** The numbers of the frames that are kept, if `meshOf` gives each one's mesh. */
function keptOf(count, meshOf) {
  const run = { hasMoved: false, generation: 0 };
  const budget = new Budget(1, run);
  const series = new Thinned((frames) => budget.isExceededBy(frames));
  for (const number of range(count)) {
    const mesh = meshOf(number);
    run.generation = mesh.generation;
    series.offer({ number, mesh });
  }
  return series.items.map(({ number }) => number);
}

t.test("meshes that the run has left count, once each", async (t) => {
  const meshes = range(4).map((generation) => ({
    ...{ generation, pointCount: 10 },
    shapes: { points: noise(6 * MB) },
  }));
  t.same(
    keptOf(9, (i) => meshes[Math.floor(i / 3)]),
    range(9),
    "12 MB and the present one",
  );
  t.same(
    keptOf(4, (i) => meshes[i]),
    [0, 2],
    "18 MB",
  );
});

t.test("values count by the size of their own frame's mesh", async (t) => {
  const growing = (generation) => ({ generation, pointCount: generation * 0.2 * MB, shapes: {} });
  t.same(keptOf(9, growing), range(9), "14.4 MB");
  t.same(keptOf(11, growing), [0, 2, 4, 6, 8, 10]);
  t.same(
    keptOf(5, (generation) => ({ ...growing(generation), pointCount: 20 * MB })),
    [0, 4],
  );
});
