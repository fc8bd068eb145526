import assert from "node:assert/strict";
import fc from "fast-check";
import t from "tap";
import { Arena, Heap } from "../../dist/linalg/heap.js";
import { holds } from "../support/checks.js";

t.test("arrays start as zeros, never overlap, and give all their room back", (t) => {
  const action = fc.tuple(fc.constantFrom("make", "make", "free", "shrink"), fc.nat(20_000));
  return holds(
    t,
    [fc.array(action, { maxLength: 60, size: "max" })],
    (actions) => {
      const arena = new Arena(new Heap());
      const probe = arena.bytes(1);
      arena.free(probe);
      const live = [];
      actions.forEach(([kind, size], mark) => {
        if (kind === "make" || live.length === 0) {
          const array = arena.ints(size);
          assert.ok(array.every((value) => value === 0));
          live.push({ array: array.fill(mark + 1), mark: mark + 1 });
        } else if (kind === "free") {
          arena.free(live.splice(size % live.length, 1)[0].array);
        } else {
          const entry = live[size % live.length];
          entry.array = arena.shrink(entry.array, Math.min(size, entry.array.length));
        }
      });
      for (const { array, mark } of live) assert.ok(array.every((value) => value === mark));
      arena.release();
      assert.equal(arena.heap.usedBytes, 0);
      assert.equal(arena.bytes(2 ** 23).byteOffset, probe.byteOffset);
    },
    40,
  );
});

t.test("scratch space ends with its work, also when that fails", async (t) => {
  const arena = new Arena(new Heap());
  const work = (scratch) => {
    scratch.child().doubles(1000);
    throw new Error("failed");
  };
  await t.rejects(arena.temporarily(work), /failed/);
  t.equal(arena.heap.usedBytes, 0);
});

t.test("a second free and a request beyond the memory are refused", async (t) => {
  const arena = new Arena(new Heap());
  const array = arena.ints(4);
  arena.free(array);
  t.throws(() => arena.free(array), /invariant/);
  t.throws(() => arena.doubles(2 ** 30), { name: "InputError", message: /more partitions/ });
});
