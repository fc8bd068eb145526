import assert from "node:assert/strict";
import fc from "fast-check";
import t from "tap";
import { seededRandom } from "../../dist/base/random.js";
import { Arena, Heap } from "../../dist/linalg/heap.js";
import { multiplyPacked, pack, transposePacked } from "../../dist/linalg/multigrid/packed-rows.js";
import { holds, range } from "../support/checks.js";
import { times, transposed } from "../support/dense.js";

const COLUMNS = 14;

/** Sparse rows of blocks and their dense copy. Small whole numbers make every product exact. */
function randomRows(arena, lengths, height, width, draw) {
  const dense = range(lengths.length * height).map(() => new Array(COLUMNS * width).fill(0));
  const [starts, columns, values] = [[0], [], []];
  lengths.forEach((length, row) => {
    for (const k of range(length)) {
      const column = (row + 3 * k) % COLUMNS;
      columns.push(column);
      for (const i of range(height)) {
        for (const j of range(width))
          values.push((dense[row * height + i][column * width + j] = draw()));
      }
    }
    starts.push(columns.length);
  });
  const [rowStarts, rowColumns] = [starts, columns].map((all) => arena.copy(Int32Array.from(all)));
  const entries = arena.copy(Float64Array.from(values));
  return {
    dense,
    rows: { starts: rowStarts, columns: rowColumns, values: entries, height, width },
  };
}

/** Kernels read past the ends of arrays, where anything may lie: here NaN, and wild indices. */
function dirtyArena() {
  const arena = new Arena(new Heap());
  arena.free(arena.ints(2 ** 18).fill(0x7fffffff));
  return arena;
}

const side = fc.constantFrom(1, 2, 3, 6, 9);
const shape = fc.oneof(fc.constantFrom([1, 1], [3, 3]), fc.tuple(side, side));
const lengths = fc.array(fc.nat(COLUMNS), { minLength: 1, maxLength: 9 });

t.test("sparse products equal dense ones, for any shape of block and length of row", (t) =>
  holds(
    t,
    [shape, lengths, fc.nat()],
    ([height, width], lengths, seed) => {
      const random = seededRandom(seed);
      const draw = () => Math.floor(9 * random()) - 4;
      const arena = dirtyArena();
      const { dense, rows } = randomRows(arena, lengths, height, width, draw);
      const [x, z] = [dense[0], dense].map((line) => line.map(draw));
      const same = (found, wanted) => assert.ok(wanted.every((value, i) => found[i] === value));

      const y = arena.doubles(z.length);
      const operands = [rows.values, height, width, 0, arena.copy(Float64Array.from(x)), y];
      arena.kernels.overRows(
        "multiplyRows",
        lengths.length,
        rows.starts,
        rows.columns,
        ...operands,
      );
      same(y, times(dense, x));

      const ones = arena.doubles(Math.max(x.length, z.length)).fill(1);
      const packed = pack(arena, rows, lengths.length, { rows: ones, columns: ones });
      for (const [sparse, full, vector] of [
        [packed, dense, x],
        [transposePacked(arena, packed, COLUMNS), transposed(dense), z],
      ]) {
        const product = arena.floats(full.length);
        multiplyPacked(arena, sparse, [arena.copy(Float32Array.from(vector)), product]);
        same(product, times(full, vector));
      }
    },
    200,
  ),
);
