import t from "tap";
import { seededRandom } from "../../../dist/base/random.js";
import { range } from "../../support/checks.js";
import {
  cutsFor,
  darcy,
  fromDense,
  mapEntries,
  neumann,
  noise,
  randomMatrix,
  recovers,
  run,
  verdictOn,
} from "./matrices.js";

const turned = (matrix, angleAt) =>
  mapEntries(matrix, (a, i, j) => [a * Math.cos(angleAt(i, j)), a * Math.sin(angleAt(i, j))]);
const shifted = (matrix, shift) => mapEntries(matrix, (a, i, j) => (i === j ? a - shift : a));
const ANGLES = {
  any: (i, j) => i + 2 * j,
  symmetric: (i, j) => Math.sin(i + j),
  // A unitary diagonal on both sides, which keeps the eigenvalues.
  gauge: (i, j) => i * i - j * j,
  hermitian: (i, j) => Math.sin(i + j) * Math.sign(i - j),
};
const HERMITIAN = { kind: "ldlt", isHermitian: true };

/** Without a diagonal, all its first pivots are pairs. */
function hollow(size, random) {
  const entries = range(size).map(() => noise(size, random));
  return fromDense(entries.map((row, i) => row.map((a, j) => (i === j ? 0 : a + entries[j][i]))));
}

t.test("dense matrices of each symmetry are solved, in both precisions", async (t) => {
  const random = seededRandom(1);
  for (const size of [2, 3, 5, 33, 70, 131]) {
    for (const singleAbove of [Infinity, 0]) {
      const options = { singleAbove, tolerance: 1e-8 };
      const outcomes = [
        await recovers(turned(hollow(size, random), ANGLES.any), options),
        await recovers(turned(hollow(size, random), ANGLES.symmetric), {
          ...options,
          kind: "ldlt",
        }),
        await recovers(turned(hollow(size, random), ANGLES.hermitian), {
          ...options,
          ...HERMITIAN,
        }),
      ];
      for (const { isSingle } of outcomes) t.equal(isSingle, singleAbove === 0);
    }
  }
});

t.test("pivots are delayed and fronts are shared on any partitioning", async () => {
  const random = seededRandom(2);
  const { matrix } = darcy(14);
  const saddle = mapEntries(matrix, (a, i, j) => (j < i ? matrix[j].get(i) : a));
  const waves = shifted(neumann(9, { dimension: 3 }), 5.9);
  for (const partitions of [1, 3, 5]) {
    const on = ({ length }) => ({ cuts: cutsFor(length, partitions, random) });
    await recovers(turned(randomMatrix(200, 3, random), ANGLES.any), on({ length: 200 }));
    for (const each of [saddle, waves]) {
      await recovers(turned(each, ANGLES.symmetric), { ...on(each), kind: "ldlt" });
      await recovers(turned(each, ANGLES.hermitian), { ...on(each), ...HERMITIAN });
    }
  }
  const wide = turned(hollow(600, random), ANGLES.hermitian);
  await recovers(wide, { cuts: [200, 400], ...HERMITIAN, tolerance: 1e-7 });
});

t.test("a Hermitian matrix has the inertia of the real one that it is similar to", async (t) => {
  const real = shifted(neumann(12), 3.1);
  const { negatives } = await verdictOn(real, { kind: "ldlt" });
  t.ok(negatives > 20);
  t.match(await verdictOn(turned(real, ANGLES.gauge), HERMITIAN), { negatives });
  const cholesky = { ...HERMITIAN, kind: "cholesky" };
  t.equal((await verdictOn(turned(real, ANGLES.gauge), cholesky)).kind, "indefinite");
  await recovers(turned(shifted(neumann(12), -1), ANGLES.gauge), cholesky);
});

t.test("a complex null vector is found once, and a pin holds it", async (t) => {
  for (const [angleAt, options] of [
    [ANGLES.any, {}],
    [(i, j) => i + j, { kind: "ldlt" }],
    [ANGLES.gauge, HERMITIAN],
  ]) {
    const matrix = turned(neumann(10), angleAt);
    t.match(await verdictOn(matrix, { ...options, cuts: [30] }), { kind: "singular", nullity: 1 });
    const { kind, x } = await run(matrix, Array(200).fill(1), { ...options, pinned: [7] });
    t.same([kind, Math.hypot(x[14], x[15])], ["factored", 0]);
  }
});
