import assert from "node:assert/strict";
import { seededRandom } from "../../../dist/base/random.js";
import { factorizeSparse } from "../../../dist/linalg/direct/lu.js";
import { Arena, Heap } from "../../../dist/linalg/heap.js";
import { decode, encode } from "../../../dist/messages/transport/codec.js";
import { range, sum } from "../../support/checks.js";

// A matrix is an array of rows, each a Map from column to value. A complex value is a pair, and a
// complex vector has its parts side by side.
export const zeros = (size) => range(size).map(() => new Map());
export const add = (matrix, i, j, value) => matrix[i].set(j, (matrix[i].get(j) ?? 0) + value);
export const mapEntries = (matrix, change) =>
  matrix.map((row, i) => new Map([...row].map(([j, value]) => [j, change(value, i, j)])));
export const fromDense = (rows) =>
  rows.map((row) => new Map([...row.entries()].filter(([, a]) => a)));
const widthOf = (matrix) => (matrix.some((row) => [...row.values()].some(Array.isArray)) ? 2 : 1);
const complexProduct = (row, x) => [
  sum([...row].map(([j, [a, b]]) => a * x[2 * j] - b * x[2 * j + 1])),
  sum([...row].map(([j, [a, b]]) => a * x[2 * j + 1] + b * x[2 * j])),
];
export const times = (matrix, x) =>
  widthOf(matrix) === 2
    ? matrix.flatMap((row) => complexProduct(row, x))
    : matrix.map((row) => sum([...row].map(([j, a]) => a * x[j])));
export const noise = (size, random) => range(size).map(() => 2 * random() - 1);

export function shuffle(size, random) {
  const keys = noise(size, random);
  return range(size).sort((a, b) => keys[a] - keys[b]);
}

export function compress(matrix, width = 1) {
  const starts = new Int32Array(matrix.length + 1);
  matrix.forEach((row, i) => (starts[i + 1] = starts[i] + row.size));
  const columns = new Int32Array(starts.at(-1));
  const values = new Float64Array(width * columns.length);
  matrix.forEach((row, i) => {
    columns.set([...row.keys()], starts[i]);
    values.set([...row.values()].flat(), width * starts[i]);
  });
  return { starts, columns, values, isComplex: width === 2 };
}

/** Pairs of neighbours on a lattice with `side` points along each axis. */
export function latticeEdges(side, dimension = 2) {
  const steps = range(dimension).map((axis) => side ** axis);
  return range(side ** dimension).flatMap((i) =>
    steps.filter((step) => Math.floor(i / step) % side < side - 1).map((step) => [i, i + step]),
  );
}

/** Adds `weight` times the outer product of a sparse vector with itself. */
export function addSquare(matrix, weight, entries) {
  for (const [i, a] of entries) for (const [j, b] of entries) add(matrix, i, j, weight * a * b);
}

export function neumann(side, { dimension = 2, conductance = (i) => 1 + Math.sin(i) / 3 } = {}) {
  const matrix = zeros(side ** dimension);
  for (const [i, j] of latticeEdges(side, dimension)) {
    addSquare(matrix, conductance(i), new Map().set(i, 1).set(j, -1));
  }
  return matrix;
}

export function grounded(matrix, weight = 1) {
  add(matrix, 0, 0, weight);
  return matrix;
}

/** A free plane truss, which has three rigid motions. */
export function truss(side, random) {
  const points = range(side ** 2).map((i) => [i % side, Math.floor(i / side)]);
  const moved = points.map((point) => point.map((x) => x + random() / 3));
  const braces = range(side ** 2).filter((i) => Math.max(...points[i]) < side - 1);
  const matrix = zeros(2 * side ** 2);
  for (const [i, j] of [...latticeEdges(side), ...braces.map((i) => [i, i + side + 1])]) {
    const along = [0, 1].map((axis) => moved[j][axis] - moved[i][axis]);
    const stretch = new Map();
    along.forEach((length, axis) => stretch.set(2 * i + axis, length).set(2 * j + axis, -length));
    addSquare(matrix, 1, stretch);
  }
  return matrix;
}

/** Fluxes on a lattice's edges, then pressures. Without an outlet, the pressure is not fixed. */
export function darcy(side, { hasOutlet = true } = {}) {
  const edges = [...latticeEdges(side), ...(hasOutlet ? [[0]] : [])];
  const matrix = zeros(edges.length + side ** 2);
  edges.forEach((cells, flux) => {
    add(matrix, flux, flux, 1 + Math.sin(flux) / 3);
    cells.forEach((cell, end) => {
      add(matrix, flux, edges.length + cell, end ? -0.7 : 0.7);
      add(matrix, edges.length + cell, flux, end ? 0.3 : -0.3);
    });
  });
  return { matrix, fluxes: edges.length };
}

/** Regular because of one large entry in each row and column, which is rarely on the diagonal. */
export function randomMatrix(size, perRow, random) {
  const matrix = zeros(size);
  shuffle(size, random).forEach((column, i) => {
    for (const value of noise(perRow, random)) add(matrix, i, Math.floor(size * random()), value);
    add(matrix, i, Math.floor(size * random()), 0);
    add(matrix, i, column, perRow + 1);
  });
  return matrix;
}

export function connectedPeers(size) {
  const lines = new Map();
  const slot = (key, side) => {
    if (!lines.has(key)) lines.set(key, { slots: [], sent: 0, received: 0 });
    const line = lines.get(key);
    const fresh = {};
    fresh.promise = new Promise((resolve) => (fresh.resolve = resolve));
    return (line.slots[line[side]++] ??= fresh);
  };
  return range(size).map((rank) => ({
    rank,
    size,
    send: (to, message) =>
      slot(`${rank} ${to} ${message.type}`, "sent").resolve(decode(encode(message))),
    receive: (from, type) => slot(`${from} ${rank} ${type}`, "received").promise,
  }));
}

export const heaps = range(9).map(() => new Heap());

/** Factorises with the rows divided at `cuts`, solves for `b` in place, and checks the heaps. */
export async function run(matrix, b, { cuts = [], plans = [], ...options } = {}) {
  const [bounds, width] = [[0, ...cuts, matrix.length], widthOf(matrix)];
  const outcomes = await Promise.all(
    connectedPeers(bounds.length - 1).map(async (peers, rank) => {
      const own = (list, each = 1) => list.slice(each * bounds[rank], each * bounds[rank + 1]);
      const arena = new Arena(heaps[rank]);
      const { solve, ...verdict } = await factorizeSparse(
        peers,
        arena,
        compress(own(matrix), width),
        {
          ...options,
          plans: plans[rank],
        },
      );
      const x = Float64Array.from([...own(b, width), 42]);
      const bytes = arena.heap.usedBytes;
      if (solve) await solve(peers, x, x);
      else assert.equal(arena.heap.usedBytes, 0);
      assert.equal(x.at(-1), 42);
      arena.release();
      assert.equal(arena.heap.usedBytes, 0);
      return { verdict, bytes, x: [...x.slice(0, -1)] };
    }),
  );
  for (const { verdict } of outcomes) assert.deepEqual(verdict, outcomes[0].verdict);
  const held = outcomes.map(({ bytes }) => bytes);
  return { ...outcomes[0].verdict, held, x: outcomes.flatMap(({ x }) => x) };
}

export const verdictOn = (matrix, options) =>
  run(matrix, noise(widthOf(matrix) * matrix.length, seededRandom(1)), options);

/** Checks that a known solution, whose entries are about as large as `units`, is found again. */
export async function recovers(
  matrix,
  {
    tolerance = 1e-9,
    units = range(widthOf(matrix) * matrix.length).map(() => 1),
    ...options
  } = {},
) {
  const wanted = noise(units.length, seededRandom(2)).map((value, i) => value * units[i]);
  const outcome = await run(matrix, times(matrix, wanted), options);
  const { kind, x } = outcome;
  assert.equal(kind, "factored");
  x.forEach((found, i) => {
    const error = Math.abs(found - wanted[i]) / units[i];
    assert.ok(error <= tolerance, `entry ${i} of ${x.length} is off by ${error}`);
  });
  return outcome;
}

/** Uneven shares of `size` rows, of which some are empty. */
export function cutsFor(size, partitions, random) {
  const cut = () => Math.max(0, Math.min(size, Math.floor(size * (1.4 * random() - 0.2))));
  return range(partitions - 1)
    .map(cut)
    .sort((a, b) => a - b);
}
