// Random marks on random partitions, judged by brute force on the whole mesh.
import t from "tap";
import { seededRandom } from "../../../dist/base/random.js";
import { ufl } from "../../../dist/index.js";
import { ascending, near, range } from "../../support/checks.js";
import { DIMENSIONS, gmsh, GRADED_FOREST, isSimplex } from "../../support/meshes.js";
import { withRuntime } from "../../support/runtime.js";
import { CELLS, largestGap, markDrawer, randomPoints, unruly, wave, wholeOf } from "./support.js";

const SEEDS = Number(process.env.HALOFEM_ADAPT_SEEDS ?? 1);
const ROUNDS = 6;

/** The facets that only one simplex has, and that do not lie in a side of the unit box. */
function looseFacets({ points, cells }) {
  const counts = new Map();
  for (const corners of cells) {
    for (const left of range(corners.length)) {
      const key = ascending(corners.toSpliced(left, 1)).join();
      counts.set(key, (counts.get(key) ?? 0) + 1);
    }
  }
  const isOnSide = (key) =>
    points[0].some((_, axis) =>
      [0, 1].some((side) => key.split(",").every((vertex) => points[vertex][axis] === side)),
    );
  return [...counts].filter(([key, count]) => count !== (isOnSide(key) ? 1 : 2));
}

function boxesOf({ points, cells }) {
  return cells.map((corners) =>
    [Math.min, Math.max].map((pick) =>
      points[0].map((_, axis) => pick(...corners.map((vertex) => points[vertex][axis]))),
    ),
  );
}

/** The pairs of boxes that touch, and differ by more than a factor of two. */
function unbalanced(whole) {
  const boxes = boxesOf(whole);
  const sideOf = ([low, high]) => high[0] - low[0];
  const touch = (a, b) =>
    a[0].every((_, axis) => a[0][axis] <= b[1][axis] + 1e-12 && b[0][axis] <= a[1][axis] + 1e-12);
  return boxes.flatMap((a) => boxes.filter((b) => sideOf(a) > 2.1 * sideOf(b) && touch(a, b)));
}

/** Adapts at random, and returns the mesh and some values after each round. */
async function history(t, source, seed, partitions, partitioner) {
  return withRuntime({ partitions, seed, check: true }, async (runtime) => {
    const mesh = await runtime.mesh(source, { partitioner });
    const [{ dimension, cell }, draw] = [mesh, markDrawer(seed)];
    const points = randomPoints(seed, dimension);
    const [u, rho] = [await mesh.space("P", 2), await mesh.space("DG", 1)];
    const functions = [await u.function(), await rho.function()];
    const rounds = [];
    for (const round of range(ROUNDS)) {
      for (const f of functions) await f.interpolate(wave(dimension));
      const state = async () => [
        await mesh.at(functions, points),
        await mesh.assemble(ufl`${functions[1]}*dx`),
      ];
      const [before, marks] = [await state(), draw(mesh, { coarsens: round < 2 ? 0 : 0.93 })];
      const report = await mesh.adapt(marks);
      const [after, { owners, ...whole }] = [await state(), await wholeOf(mesh)];
      rounds.push({
        ...whole,
        values: after[0],
        refined: report.refined,
        coarsened: report.coarsened,
      });
      if (partitions === 1) continue;

      t.same(
        isSimplex(cell) ? looseFacets(whole) : unbalanced(whole),
        [],
        "conforming or balanced",
      );
      t.same(
        [whole.cells.length, whole.points.filter(Boolean).length],
        [report.cells, mesh.globalVertices],
      );
      t.equal(
        new Set(whole.points.map(String)).size,
        mesh.globalVertices,
        "no vertex is there twice",
      );
      near(t, await mesh.assemble("1*dx"), 1, "the cells fill the box", 1e-13);
      near(t, await mesh.assemble("1*ds"), 2 * dimension, "and have its surface", 1e-13);
      near(t, after[1], before[1], "the mass is kept", 1e-13);
      if (report.coarsened === 0)
        t.ok(largestGap(after[0], before[0]) < 1e-13, "refining is exact");
      const shares = range(partitions).map(
        (rank) => owners.filter((owner) => owner === rank).length,
      );
      t.ok(Math.max(...shares) - Math.min(...shares) <= 1, "the shares are even");
    }
    return rounds;
  });
}

const SOURCES = [
  ...CELLS.map((cell) => [
    cell,
    (seed) => gmsh(unruly(cell, { seed, jiggle: isSimplex(cell) ? 0.3 : 0 })),
  ]),
  ["quadtree", () => GRADED_FOREST],
  ["octree", () => ({ forest: [1, 1, 1], level: 1 })],
];

for (const [name, sourceOf] of SOURCES) {
  for (const seed of range(SEEDS).map((k) => k + 1)) {
    t.test(`${name}, seed ${seed}`, async (t) => {
      const [source, random] = [sourceOf(seed), seededRandom(seed, name.length)];
      const alone = await history(t, source, seed, 1);
      const partitions = 3 + Math.floor(5 * random());
      t.strictSame(await history(t, source, seed, partitions, "scatter"), alone, "the same bits");
      t.ok(alone.some(({ refined, coarsened }) => refined > 0 && coarsened > 0) || seed > 1);
    });
  }
}

for (const cell of CELLS) {
  t.test(`${cell} cells coarsen back to the input, and no further`, async (t) => {
    await withRuntime({ partitions: 4 }, async (runtime) => {
      const mesh = await runtime.mesh(gmsh(unruly(cell, { jiggle: 0.2 })), {
        partitioner: "scatter",
      });
      const [{ points, cells }, draw] = [await wholeOf(mesh), markDrawer(2)];
      const all = await mesh.adapt({ refine: true });
      t.equal(all.cells, cells.length * 2 ** DIMENSIONS[cell]);
      for (let round = 0; round < 3; round++) await mesh.adapt(draw(mesh, { coarsens: 0 }));
      for (let round = 0; round < 4; round++) await mesh.adapt({ coarsen: true });
      t.hasStrict(await wholeOf(mesh), { points, cells });
      t.same(await mesh.adapt({ coarsen: true }), {
        refined: 0,
        coarsened: 0,
        moved: 0,
        cells: cells.length,
      });
    });
  });
}
