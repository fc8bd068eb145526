import assert from "node:assert/strict";
import t from "tap";
import { seededRandom } from "../../../dist/base/random.js";
import { factorizeSparse } from "../../../dist/linalg/direct/lu.js";
import { Arena, Heap, HEAP_LIMIT_BYTES } from "../../../dist/linalg/heap.js";
import { range, sum } from "../../support/checks.js";
import {
  add,
  compress,
  connectedPeers,
  cutsFor,
  darcy,
  fromDense,
  grounded,
  mapEntries,
  neumann,
  noise,
  randomMatrix,
  recovers,
  run,
  shuffle,
  truss,
  verdictOn,
  zeros,
} from "./matrices.js";

const PARTITIONS = range(9).map((i) => i + 1);

/** Gaussian elimination with partial pivoting. */
function solveDensely(matrix, b) {
  const size = b.length;
  const rows = matrix.map((row, i) => [...range(size).map((j) => row.get(j) ?? 0), b[i]]);
  for (const k of range(size)) {
    rows.push(...rows.splice(k).sort((p, q) => Math.abs(q[k]) - Math.abs(p[k])));
    for (const row of rows.filter((_, i) => i !== k)) {
      const factor = row[k] / rows[k][k];
      for (let j = k; j <= size; j++) row[j] -= factor * rows[k][j];
    }
  }
  return rows.map((row, i) => row[size] / row[i]);
}

const symmetrized = (matrix) => {
  const result = zeros(matrix.length);
  matrix.forEach((row, i) => row.forEach((a, j) => (add(result, i, j, a), add(result, j, i, a))));
  return result;
};

/**
 * Dense blocks that all meet one of `hub` unknowns, so that partitions share fronts. The large entries pair
 * the unknowns at random, and so most pivots lie in another panel or another front.
 */
function arrow(blocks, width, hub, random, isSymmetric) {
  const size = blocks * width + hub;
  const blockOf = (i) => Math.min(blocks, Math.floor(i / width));
  const areJoined = (i, j) => blockOf(i) === blockOf(j) || blockOf(Math.max(i, j)) === blocks;
  const matrix = zeros(size);
  for (const i of range(size)) {
    for (const j of range(size)) if (areJoined(i, j)) add(matrix, i, j, (random() - 0.5) / 1000);
  }
  const order = shuffle(size, random);
  for (let k = 0; k < size; k += 2) {
    const [i, j] = [order[k], order[k + 1]];
    add(matrix, i, areJoined(i, j) ? j : i, 1);
    add(matrix, j, areJoined(i, j) ? i : j, isSymmetric ? 1 : -2);
  }
  return isSymmetric ? symmetrized(matrix) : matrix;
}

t.test("every factorisation agrees with dense elimination, on 1 to 9 partitions", async () => {
  const random = seededRandom(1);
  for (const partitions of PARTITIONS) {
    const general = randomMatrix(10 * partitions + 30, 3, random);
    const definite = grounded(neumann(4 + partitions));
    for (const [kind, matrix] of [
      ["lu", general],
      ["ldlt", symmetrized(general)],
      [
        "ldlt",
        mapEntries(darcy(6).matrix, (a, i, j) => (i === j ? a : Math.sign(a) * Math.sign(j - i))),
      ],
      ["cholesky", definite],
      ["cholesky", mapEntries(definite, (a) => -a)],
    ]) {
      const b = noise(matrix.length, random);
      const wanted = solveDensely(matrix, b);
      const size = Math.max(...wanted.map(Math.abs));
      for (const singleAbove of [0, Infinity]) {
        const cuts = cutsFor(matrix.length, partitions, random);
        const { x, factors } = await run(matrix, b, { kind, cuts, singleAbove });
        assert.equal(factors.kind, kind);
        x.forEach((found, i) => assert.ok(Math.abs(found - wanted[i]) < 1e-10 * size, kind));
      }
    }
  }
});

t.test("shared fronts pass on the pivots that they delay, in either precision", async () => {
  const random = seededRandom(2);
  for (const kind of ["lu", "ldlt"]) {
    const matrix = arrow(2, 40, 590, random, kind === "ldlt");
    for (const partitions of [2, 3, 9]) {
      const cuts = cutsFor(matrix.length, partitions, random);
      const singleAbove = partitions % 9 ? 0 : Infinity;
      const { isSingle } = await recovers(matrix, { kind, cuts, singleAbove, tolerance: 1e-11 });
      assert.equal(isSingle, singleAbove === 0);
    }
  }
});

t.test("the factors of a cube are spread over all partitions", async (t) => {
  const matrix = grounded(neumann(24, { dimension: 3 }));
  const cuts = range(3).map((i) => ((i + 1) * matrix.length) / 4);
  const { held, factors } = await recovers(matrix, {
    kind: "cholesky",
    cuts,
    singleAbove: Infinity,
  });
  t.ok(sum(held) > 8 * factors.entries);
  t.ok(Math.max(...held) < 0.35 * sum(held), `${held} bytes`);
});

t.test("the factors' figures are those of a dense matrix's formulas", async (t) => {
  const matrix = fromDense(range(90).map((i) => range(90).map((j) => (i === j ? 100 : 1))));
  const figuresOf = async (kind) => (await verdictOn(matrix, { kind, cuts: [40] })).factors;
  t.same(await figuresOf("lu"), { kind: "lu", entries: 90 ** 2, flops: (2 * 90 ** 3) / 3 });
  t.same(await figuresOf("ldlt"), { kind: "ldlt", entries: 45 * 91, flops: 90 ** 3 / 3 });
});

t.test("the nullity depends neither on the partitions nor on the first precision", async (t) => {
  const random = seededRandom(3);
  for (const partitions of PARTITIONS) {
    for (const kind of ["lu", "ldlt", "cholesky"]) {
      for (const [matrix, nullity] of [
        [neumann(14), 1],
        [truss(9, random), 3],
      ]) {
        const cuts = cutsFor(matrix.length, partitions, random);
        const singleAbove = partitions % 2 ? 0 : Infinity;
        t.match(await verdictOn(matrix, { kind, cuts, singleAbove }), {
          kind: "singular",
          nullity,
        });
      }
    }
  }
});

t.test("single precision gives way where the condition is too large for it", async (t) => {
  const shifted = (shift) => mapEntries(neumann(30), (a, i, j) => (i === j ? a + shift : a));
  const options = { kind: "ldlt", cuts: [400], singleAbove: 0 };
  t.equal((await recovers(shifted(1e-2), { ...options, tolerance: 1e-12 })).isSingle, true);
  t.equal((await recovers(shifted(1e-9), { ...options, tolerance: 1e-5 })).isSingle, false);
  const matrix = shifted(1);
  const b = noise(900, seededRandom(4));
  const { x } = await run(matrix, b, options);
  for (const unit of [0, 2 ** -600, 2 ** 600]) {
    const scaled = await run(
      matrix,
      b.map((entry) => unit * entry),
      options,
    );
    t.ok(
      scaled.x.every((entry, i) => entry === unit * x[i]),
      `a load in units of ${unit}`,
    );
  }
});

t.test("Cholesky takes either sign beside fixed dofs, and nothing indefinite", async (t) => {
  const kindOf = async (matrix) => (await verdictOn(matrix, { kind: "cholesky", cuts: [1] })).kind;
  const isFixed = (i) => i % 10 === 0;
  const held = (sign) =>
    mapEntries(neumann(10), (a, i, j) => (isFixed(i) || isFixed(j) ? Number(i === j) : sign * a));
  t.same([await kindOf(held(1)), await kindOf(held(-1))], ["factored", "factored"]);
  t.equal(
    await kindOf(mapEntries(neumann(10), (a, i, j) => (i === j ? a - 0.05 : a))),
    "indefinite",
  );
  t.equal(await kindOf([new Map([[1, 1]]), new Map([[0, 1]])]), "indefinite");
});

t.test("if one heap is short, all refuse alike and keep nothing", async (t) => {
  const matrix = arrow(2, 40, 590, seededRandom(5), false);
  const shares = [matrix.slice(0, 445), [], matrix.slice(445)].map((rows) => compress(rows));
  const heaps = shares.map(() => new Heap());
  const kinds = new Set();
  // Some of these pass the forecast, and run out in the middle of the elimination.
  for (const mebibytes of [0.5, 2, 3, 4, 6, 64]) {
    const arenas = heaps.map((heap) => new Arena(heap));
    arenas[1].reserve(Float64Array, (HEAP_LIMIT_BYTES - mebibytes * 2 ** 20) / 8);
    const before = heaps.map(({ usedBytes }) => usedBytes);
    const [first, ...others] = await Promise.all(
      connectedPeers(3).map((peers, rank) => factorizeSparse(peers, arenas[rank], shares[rank])),
    );
    for (const { kind, bytes } of others) t.same([kind, bytes], [first.kind, first.bytes]);
    if (!first.solve)
      t.same(
        heaps.map(({ usedBytes }) => usedBytes),
        before,
      );
    kinds.add(first.kind);
    for (const arena of arenas) arena.release();
  }
  t.same([...kinds], ["too large", "factored"]);
});
