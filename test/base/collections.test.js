import assert from "node:assert/strict";
import fc from "fast-check";
import t from "tap";
import { sortByKey } from "../../dist/base/sort.js";
import { TupleTable } from "../../dist/base/tuple-table.js";
import { holds, range, rows } from "../support/checks.js";

function checkSort(list) {
  const [keys, items] = [Float64Array.from(list), Int32Array.from(list.keys())];
  sortByKey(keys, items);
  const order = range(list.length).sort((a, b) => list[a] - list[b]);
  assert.deepEqual([...items], order);
  assert.ok(order.every((item, i) => keys[i] === list[item]));
}

t.test("sorting by key equals a stable comparison sort", async (t) => {
  const anyFinite = fc.double({ noNaN: true, noDefaultInfinity: true });
  const tiny = fc.nat(99).map((steps) => steps * Number.MIN_VALUE);
  for (const key of [fc.nat(5), fc.nat(2 ** 30), anyFinite, tiny]) {
    await holds(t, [fc.array(key, { maxLength: 400, size: "max" })], checkSort, 40);
  }
});

t.test("a tuple table numbers tuples as a Map does", (t) => {
  const entries = fc.array(fc.oneof(fc.nat(3), fc.integer()), { maxLength: 600, size: "max" });
  return holds(t, [fc.integer({ min: 1, max: 4 }), entries], (width, list) => {
    const flat = Int32Array.from(list.slice(list.length % width));
    const [table, numbers] = [new TupleTable(width), new Map()];
    rows(flat, width).forEach((tuple, i) => {
      const key = tuple.join();
      assert.equal(table.find(flat, i * width), numbers.get(key) ?? -1);
      if (!numbers.has(key)) numbers.set(key, numbers.size);
      assert.equal(table.add(flat, i * width), numbers.get(key));
    });
    assert.equal(table.keys.join(), [...numbers.keys()].join());
  });
});
