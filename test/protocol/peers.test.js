import fc from "fast-check";
import t from "tap";
import * as z from "zod";
import { holds, range, sum } from "../support/checks.js";
import { ring } from "../support/protocols.js";
import { withRuntime } from "../support/runtime.js";
import { answersOf, errorOf } from "./support.js";

t.test("a token goes round a ring, on any runtime and on one partition too", async (t) => {
  for (const options of [
    { partitions: 1 },
    { partitions: 5 },
    { partitions: 3, runtime: "threads" },
  ]) {
    await withRuntime(options, async (runtime) => {
      const installed = await (await runtime.mesh({ box: [2] })).install(ring);
      const each = range(options.partitions);
      t.same(
        await installed.pass({ add: 1 }),
        each.map(() => 1),
      );
      const before = (rank) => (rank + each.length - 1) % each.length;
      t.same(
        await installed.pass((rank) => ({ add: 10 * rank })),
        each.map((rank) => 2 + 10 * before(rank)),
      );
    });
  }
});

t.test("reductions, scans and gathers agree with a loop over all partitions", async (t) => {
  const table = fc.array(fc.tuple(fc.integer(), fc.integer()), { minLength: 1, maxLength: 9 });
  const FOLDS = { sum, min: (all) => Math.min(...all), max: (all) => Math.max(...all) };
  const check = async (rows, operation) => {
    const answers = await answersOf(
      async ({ peers }, own) => ({
        all: [...(await peers.allReduce(operation, own))],
        one: await peers.allReduce(operation, own[0]),
        before: [...(await peers.exclusiveScan(operation, own))],
        gathered: [...(await peers.allGather(own.slice(peers.rank % 3)))],
      }),
      { partitions: rows.length, input: (rank) => rows[rank], source: { box: [1] } },
    );
    const fold = (some) => [0, 1].map((k) => FOLDS[operation](some.map((row) => row[k])));
    const gathered = rows.flatMap((row, rank) => row.slice(rank % 3));
    const wanted = rows.map((_, rank) => ({
      all: fold(rows),
      one: fold(rows)[0],
      before: fold(rows.slice(0, rank)),
      gathered,
    }));
    t.strictSame(answers, wanted);
  };
  await holds(t, [table, fc.constantFrom("sum", "min", "max")], check, 12);
});

t.test("a scan loses no digits to a large value of its own", async (t) => {
  const scan = ({ peers }) => peers.exclusiveScan("sum", [1e-20, 1, 1e20][peers.rank]);
  t.same(await answersOf(scan), [0, 1e-20, 1]);
});

t.test("an exchange brings each partition what was sent to it, by rising sender", async (t) => {
  const lengths = fc.integer({ min: 1, max: 7 }).chain((size) => {
    const row = fc.array(fc.option(fc.constantFrom(0, 1, 700, 70_000)), {
      minLength: size,
      maxLength: size,
    });
    return fc.array(row, { minLength: size, maxLength: size });
  });
  const check = async (table) => {
    const answers = await answersOf(
      async ({ peers }, row) => {
        const outgoing = row.flatMap((length, to) =>
          length === null ? [] : [[to, { values: new Uint16Array(length).fill(peers.rank) }]],
        );
        const arriving = peers.exchange("Note", outgoing.reverse());
        for (const [, { values }] of outgoing) values.fill(99);
        return [...(await arriving)].map(([from, { values }]) => [
          from,
          values.length,
          values.every((v) => v === from),
        ]);
      },
      { partitions: table.length, input: (rank) => table[rank], source: { box: [1] } },
    );
    const wanted = table.map((_, to) =>
      table.flatMap((row, from) => (row[to] === null ? [] : [[from, row[to], true]])),
    );
    t.same(answers, wanted);
  };
  await holds(t, [lengths], check, 10);
});

t.test("plain data comes through as it was", async (t) => {
  const arrays = [
    Int8Array,
    Uint8Array,
    Int16Array,
    Uint16Array,
    Int32Array,
    Uint32Array,
    Float32Array,
    Float64Array,
  ];
  const data = {
    arrays: arrays.map((Type) => Type.of(1, 2, 3)),
    odd: [NaN, -0, -Infinity, null, true, 'a "ü" \u{1f600}'],
    nested: { list: [[], {}] },
  };
  const [answer] = await answersOf(
    async ({ peers }, input) => {
      peers.send(0, { type: "Note", ...input });
      const note = await peers.receive(0, "Note");
      return { note, size: input.arrays[7].buffer.byteLength };
    },
    { partitions: 1, input: data },
  );
  t.strictSame(answer, { note: { type: "Note", ...data }, size: 24 });
  t.ok(Object.is(answer.note.odd[1], -0));
});

t.test("a receiver gets what any Standard Schema makes of a message", async (t) => {
  const doubling = {
    "~standard": { version: 1, vendor: "test", validate: ({ n }) => ({ value: { n: 2 * n } }) },
  };
  const messages = { A: doubling, B: z.strictObject({ n: z.number().default(7) }) };
  const run = async ({ peers }) => {
    peers.send(0, { type: "A", n: 4 });
    peers.send(0, { type: "B" });
    return [await peers.receive(0, "B"), await peers.receive(0, "A")];
  };
  t.same(await answersOf(run, { partitions: 1, more: { messages } }), [
    [
      { type: "B", n: 7 },
      { type: "A", n: 8 },
    ],
  ]);
});

t.test("what is awaited at once still ends in one order, under any schedule", async (t) => {
  const run = async ({ peers }) => {
    const order = [];
    for (const to of range(peers.size)) for (const n of [1, 2]) peers.send(to, { type: "Note", n });
    await Promise.all([
      ...[...range(peers.size), ...range(peers.size)].map(async (from) => {
        const { n } = await peers.receive(from, "Note");
        order.push(`${from}.${n}`);
      }),
      peers.allReduce("sum", 1).then((total) => order.push(total)),
      peers.allReduce("max", peers.rank).then((most) => order.push(most)),
    ]);
    return order.join(" ");
  };
  for (const seed of range(6))
    t.same(new Set(await answersOf(run, { seed })), new Set(["0.1 1.1 2.1 0.2 1.2 2.2 3 2"]));
});

t.test("a wrong call says what is wrong", async (t) => {
  const messages = {
    Note: z.object({ at: z.object({ n: z.number() }).optional(), any: z.any().optional() }),
  };
  const cyclic = {};
  cyclic.self = cyclic;
  const cases = [
    [(peers) => peers.send(3, { type: "Note" }), "the partitions are 0 to 2, not 3"],
    [(peers) => peers.receive("1", "Note"), 'the partitions are 0 to 2, not "1"'],
    [(peers) => peers.send(0, { type: "Not" }), 'did you mean "Note"'],
    [(peers) => peers.send(0, "Note"), "send takes a partition and a message"],
    [
      (peers) => peers.send(0, { type: "Note", at: { n: "1" } }),
      /Note does not fit its schema at "at.n"/,
    ],
    [(peers) => peers.send(0, { type: "Note", any: [new Map()] }), /Note.any\[0\] is a Map/],
    [(peers) => peers.send(0, { type: "Note", any: [1n] }), "is a bigint"],
    [(peers) => peers.send(0, { type: "Note", any: [undefined] }), "is undefined"],
    [(peers) => peers.send(0, { type: "Note", any: { $number: "1" } }), "reserved"],
    [(peers) => peers.send(0, { type: "Note", any: cyclic }), "holds itself"],
    [(peers) => peers.exchange("Note", { 0: {} }), "exchange takes a Map"],
    [
      (peers) =>
        peers.exchange("Note", [
          [0, {}],
          [0, {}],
        ]),
      "lists partition 0 twice",
    ],
    [(peers) => peers.allReduce("mean", 1), "unknown reduction"],
    [(peers) => peers.allReduce("sum", ["1"]), "must be a list or a typed array of numbers"],
    [
      (peers) => peers.allReduce("sum", range(1 + peers.rank)),
      /it is in allReduce\(sum, \d\), and partition \d in allReduce\(sum, \d\)/,
    ],
    [(peers) => peers.allReduce(peers.rank ? "sum" : "max", 1), "the same collective calls"],
    [
      (peers) => void peers.allReduce("sum", 1),
      'without waiting for allReduce(sum, 1); is an "await" missing?',
    ],
    [
      (peers) => ({ total: peers.allReduce("sum", 1) }),
      'its answer.total is a Promise (is an "await" missing?)',
    ],
  ];
  for (const [call, message] of cases) {
    const error = await errorOf(
      answersOf(({ peers }) => call(peers), { more: { messages }, source: { box: [1] } }),
    );
    t.match(error, { name: "ProtocolError", code: "PROTOCOL_FAILURE", message });
  }
});
