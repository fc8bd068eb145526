import t from "tap";
import { seededRandom } from "../../../dist/base/random.js";
import { factorizeSparse } from "../../../dist/linalg/direct/lu.js";
import { PlanCache } from "../../../dist/linalg/direct/plan.js";
import { Arena, Heap, HEAP_LIMIT_BYTES } from "../../../dist/linalg/heap.js";
import { range } from "../../support/checks.js";
import {
  add,
  compress,
  connectedPeers,
  darcy,
  fromDense,
  grounded,
  heaps,
  mapEntries,
  neumann,
  noise,
  randomMatrix,
  recovers,
  run,
  times,
  truss,
  verdictOn,
  zeros,
} from "./matrices.js";

t.test("the smallest systems are solved", async (t) => {
  t.match(await run([], [], { cuts: [0, 0] }), { kind: "factored", x: [] });
  t.same((await run(fromDense([[-4]]), [2])).x, [-0.5]);
  t.same((await run([new Map([[1, 2]]), new Map([[0, 4]])], [2, 2])).x, [0.5, 1]);
});

t.test("random unsymmetric matrices and permutations are solved", async () => {
  const random = seededRandom(3);
  for (let size = 1; size < 400; size += 1 + (size >> 3)) {
    for (const perRow of [0, 1, 3, 20]) await recovers(randomMatrix(size, perRow, random));
  }
});

t.test("dense matrices are solved, whatever their size is modulo a tile or a panel", async () => {
  const random = seededRandom(4);
  for (const size of [2, 3, 5, 31, 32, 33, 34, 67, 300]) {
    await recovers(fromDense(range(size).map(() => noise(size, random))), { tolerance: 1e-8 });
  }
});

t.test("saddle points, indefinite and reducible matrices are solved", async () => {
  await recovers(darcy(40).matrix);
  await recovers(mapEntries(neumann(30), (a, i, j) => (i === j ? a - 3.9 : a)));
  const upwind = mapEntries(neumann(30), (a, i, j) => (j > i ? 0 : a + (i === j)));
  await recovers(upwind);
  await recovers(upwind.map((row) => new Map([...row].filter(([, a]) => a !== 0))));
  const shifted = darcy(5).matrix.map((row) => new Map([...row].map(([j, a]) => [j + 49, a])));
  await recovers([...grounded(neumann(7)), ...shifted]);
});

t.test("a constraint on the mean, which couples every unknown, is solved", async () => {
  const matrix = [...neumann(40), new Map()];
  for (const i of range(1600)) {
    add(matrix, i, 1600, 1);
    add(matrix, 1600, i, 1);
  }
  await recovers(matrix);
});

t.test("neither the verdict nor the accuracy depends on units", async (t) => {
  const random = seededRandom(5);
  for (const hasOutlet of [true, false]) {
    const { matrix, fluxes } = darcy(20, { hasOutlet });
    const byField = (flux, pressure) => matrix.map((_, i) => (i < fluxes ? flux : pressure));
    const scattered = () => noise(matrix.length, random).map((power) => 1e10 ** power);
    for (const [rowUnits, units] of [
      [byField(1e10, 1e-10), byField(1e10, 1e-10)],
      [byField(1e-10, 1e10), byField(1e-10, 1e10)],
      [byField(1, 1e20), byField(1e20, 1)],
      [byField(1e-100, 1e-100), byField(1e100, 1e100)],
      [scattered(), scattered()],
    ]) {
      const scaled = mapEntries(matrix, (a, i, j) => a / rowUnits[i] / units[j]);
      if (hasOutlet) await recovers(scaled, { units, tolerance: 1e-7 });
      else t.match(await verdictOn(scaled), { kind: "singular", nullity: 1 });
    }
  }
});

t.test("singular matrices are reported with their nullity", async (t) => {
  const nullityOf = async (matrix) => (await verdictOn(matrix)).nullity;
  t.equal(await nullityOf(zeros(1)), 1);
  t.equal(await nullityOf(mapEntries(neumann(20), () => 0)), 400);
  t.equal(await nullityOf(fromDense([0.1, 0.4, 0.7].map((a) => [a, a + 0.1, a + 0.2]))), 1);
  for (const side of [2, 5, 150]) t.equal(await nullityOf(neumann(side)), 1);
  for (const side of [3, 40]) t.equal(await nullityOf(truss(side, seededRandom(6))), 3);
  const unused = mapEntries(grounded(neumann(6)), (a, _, j) => (j === 17 ? 0 : a));
  t.match(await verdictOn(unused), { kind: "singular", column: 17, nullity: 1 });
  const { matrix, fluxes } = darcy(30, { hasOutlet: false });
  t.ok((await verdictOn(matrix)).column >= fluxes, "the column is a pressure");
  const withoutBalance = mapEntries(matrix, (a, i) => (i < fluxes ? a : 0));
  t.match(await verdictOn(withoutBalance), { column: fluxes, nullity: 900 });
  const stripes = neumann(20, { conductance: (i) => (i % 20 === 9 ? 0 : 1) });
  t.equal(await nullityOf(stripes.map((row, i) => (row.get(i) ? row : new Map([[i, 1]])))), 2);
});

t.test("entries that are not finite end in a verdict", async (t) => {
  for (const value of [NaN, Infinity]) {
    const matrix = grounded(neumann(12));
    add(matrix, 70, 71, value);
    t.equal((await verdictOn(matrix)).kind, "singular");
  }
});

t.test("ill-conditioned matrices are told from singular ones", async (t) => {
  const isInside = (i) => Math.hypot((i % 60) - 30, i / 60 - 30) < 15;
  const inclusion = () => neumann(60, { conductance: (i) => (isInside(i) ? 1e10 : 1.1) });
  await recovers(grounded(inclusion()), { tolerance: 1e-2 });
  t.equal((await verdictOn(inclusion())).kind, "singular");
  await recovers(grounded(neumann(60), 1e12));
});

t.test("pinned dofs remove a null space, and are 0 in the solution", async (t) => {
  const matrix = neumann(12);
  const wanted = noise(144, seededRandom(7)).with(5, 0);
  const { x } = await run(matrix, times(matrix, wanted), { pinned: [5, 5], cuts: [3] });
  t.equal(x[5], 0);
  t.ok(x.every((found, i) => Math.abs(found - wanted[i]) < 1e-11));
});

t.test("too many flops are refused", async (t) => {
  const matrix = grounded(neumann(20));
  const { flops } = (await verdictOn(matrix, { cuts: [100] })).factors;
  const limited = (mostFlops) => verdictOn(matrix, { mostFlops, cuts: [100] });
  t.match(await limited(flops - 1), { kind: "too costly", flops });
  t.equal((await limited(flops)).kind, "factored");
});

t.test("the top of a heap serves as well as the bottom, and a full one is refused", async (t) => {
  const ballast = new Arena(new Heap());
  const [peers] = connectedPeers(1);
  const { matrix } = darcy(30);
  ballast.reserve(Float64Array, (HEAP_LIMIT_BYTES - 2 ** 24) / 8);
  const x = Float64Array.from(noise(matrix.length, seededRandom(1)));
  await (await factorizeSparse(peers, ballast, compress(matrix))).solve(peers, x, x);
  t.strictSame([...x], (await verdictOn(matrix)).x);
  const { usedBytes } = ballast.heap;
  const refusal = await factorizeSparse(peers, ballast, compress(grounded(neumann(180))));
  t.equal(refusal.kind, "too large");
  t.equal(ballast.heap.usedBytes, usedBytes);
});

t.test("the order needs far less room than the band of the natural order", async (t) => {
  for (const [side, dimension] of [
    [120, 2],
    [20, 3],
  ]) {
    const size = side ** dimension;
    const loners = range(5000).map((i) => new Map([[size + i, 1]]));
    const matrix = [...grounded(neumann(side, { dimension })), ...loners];
    const { entries } = (await verdictOn(matrix, { kind: "cholesky" })).factors;
    t.ok(entries < 0.35 * size * side ** (dimension - 1), `${entries} entries`);
  }
});

t.test("a matrix that is dense enough to be dissected is solved", async () => {
  const scalar = grounded(neumann(11, { dimension: 3 }));
  const matrix = zeros(6 * scalar.length);
  const random = seededRandom(9);
  matrix.forEach((row, i) => {
    for (const node of scalar[Math.floor(i / 6)].keys()) {
      noise(6, random).forEach((value, component) => row.set(6 * node + component, value));
    }
  });
  await recovers(matrix, { tolerance: 1e-6 });
});

t.test("a cached plan is used for its own pattern only, and changes no bit", async (t) => {
  const plans = [new PlanCache(), new PlanCache()];
  const random = seededRandom(8);
  const [first, second] = range(2).map(() => randomMatrix(60, 3, random));
  const changed = mapEntries(first, (a, i) => a * (2 + Math.sin(i)));
  // Only one partition can tell this from the first.
  const third = first.with(59, new Map([...range(60).map((j) => [j, 0.01]), ...first[59]]));
  for (const matrix of [first, changed, second, first, third, second]) {
    const cuts = [30];
    t.strictSame(await verdictOn(matrix, { plans, cuts }), await verdictOn(matrix, { cuts }));
  }
  const [[peers], cache] = [connectedPeers(1), new PlanCache()];
  const planOf = (matrix) => cache.planFor(peers, new Arena(heaps[0]), compress(matrix));
  const [older, newer] = [await planOf(first), await planOf(second)];
  t.ok((await planOf(changed)) === older);
  await planOf(third);
  t.ok((await planOf(second)) !== newer, "two are kept");
});
