import { setTimeout } from "node:timers/promises";
import t from "tap";
import { ProtocolError } from "../../dist/index.js";
import { simulateProgram } from "../../dist/testing/index.js";
import { range } from "../support/checks.js";
import { ring } from "../support/protocols.js";
import { lagrangeOn, withRuntime } from "../support/runtime.js";
import { answersOf, errorOf, protocolOf } from "./support.js";

t.jobs = 3;

const onRing = (options, work) =>
  withRuntime({ partitions: 3, ...options }, async (runtime) =>
    work(await (await runtime.mesh({ box: [3] })).install(ring)),
  );

for (const runtime of ["simulated", "threads"]) {
  t.test(
    `${runtime}: a throw reaches the caller with the user's stack, and undoes the command`,
    (t) =>
      onRing({ runtime }, async (installed) => {
        await installed.pass({ add: 1 });
        const error = await errorOf(installed.fail(1));
        t.ok(error instanceof ProtocolError);
        t.has(error, {
          partition: 1,
          message: "ring.fail failed on partition 1: the token is cold",
        });
        t.has(error.cause, { name: "RangeError", code: "COLD", message: "the token is cold" });
        const [, first, second, third] = error.stack.split("\n");
        t.match(first, /at explode .*support\/protocols\.js:\d+/);
        t.match(second, /at .*fail .*support\/protocols\.js:\d+/);
        t.match(third, /failures\.test\.js:\d+/, "and then the line of the call");
        t.same(await installed.pass({ add: 1 }), [3, 3, 3]);
      }),
  );

  t.test(`${runtime}: a deadlock says who waits for what, and the run goes on`, (t) =>
    onRing({ runtime }, async (installed) => {
      const error = await errorOf(installed.wait());
      t.equal(error.code, "STUCK");
      t.same(error.message.split("\n").slice(0, 4).sort(), [
        "  partition 0 waits in phase evaluate for ring.Token from partition 1, in a circle",
        "  partition 1 waits in phase evaluate for ring.Token from partition 2, in a circle",
        "  partition 2 waits in phase evaluate for ring.Token from partition 0, in a circle",
        "ring.wait is stuck in a deadlock: all that was sent has arrived",
      ]);
      t.same(await installed.pass({ add: 1 }), [1, 1, 1]);
    }),
  );
}

t.test("among many partitions, the wait that causes a deadlock comes first", async (t) => {
  const run = async ({ peers }) => {
    if (peers.rank === 19) return peers.send(18, { type: "Other" });
    await peers.receive(peers.rank + 1, "Note");
  };
  const { message } = await errorOf(answersOf(run, { partitions: 20 }));
  t.match(
    message.split("\n")[1],
    /partition 18 waits .* for p\d+\.Note from partition 19, which has finished the command; it has p\d+\.Other from there unread/,
  );
});

t.test("a promise that never settles is no hang", async (t) => {
  const run = ({ peers }) => (peers.rank > 0 ? new Promise(() => {}) : undefined);
  await t.rejects(
    answersOf(run, { partitions: 200 }),
    /from partition 1, which awaits a promise that is no message/,
  );
});

t.test("a timer takes no virtual time, and leaves a seed's trace as it is", async (t) => {
  let pause = 0;
  const protocol = protocolOf(async ({ peers }) => {
    if (pause > 0) await setTimeout(pause * peers.rank);
    return peers.allReduce("sum", peers.rank);
  });
  const traceAfter = async (ms) => {
    pause = ms;
    const run = simulateProgram(
      async (runtime) => (await (await runtime.mesh({ box: [3] })).install(protocol)).run(),
      { partitions: 3 },
    );
    t.same(await run.finish(), [3, 3, 3]);
    return run.trace;
  };
  t.same(await traceAfter(30), await traceAfter(0));
});

t.test("a message that nobody reads is an error, however late it arrives", async (t) => {
  const run = ({ peers }) =>
    void (peers.rank === 2 && [1, 2].forEach(() => peers.send(0, { type: "Note" })));
  for (const seed of range(5)) {
    const error = await errorOf(answersOf(run, { seed }));
    t.match(error, {
      code: "UNREAD_MESSAGE",
      partition: 0,
      message: /run ended on partition 0 without reading 2 p\d+\.Note messages from partition 2/,
    });
  }
});

t.test("a command that catches the abort cannot hide another's failure", async (t) => {
  const run = async ({ peers }) => {
    if (peers.rank === 2) throw "a bare text";
    await peers.receive(2, "Note").catch(() => undefined);
  };
  await t.rejects(answersOf(run), /failed on partition 2: a bare text/);
});

t.test("a function that nobody awaits is named, and leaves no rejection behind", async (t) => {
  const run = ({ peers }) =>
    range(peers.size).forEach(async (other) => {
      peers.send(other, { type: "Note" });
      await peers.receive(other, "Note");
      peers.send(other, { type: "Other" });
    });
  for (const seed of range(3))
    await t.rejects(answersOf(run, { seed }), /without waiting for receive/);
});

t.test("what a command was given is of no use after its end", async (t) => {
  let kept;
  await answersOf((context) => void (kept = context), { partitions: 1 });
  for (const use of [
    () => kept.peers.send(0, { type: "Note" }),
    () => kept.mesh.cells.centres,
    () => kept.mesh.locate([0, 0]),
  ])
    t.throws(use, /of no use after its end/);
});

t.test("with check, a command that is not deterministic is caught", async (t) => {
  let calls = 0;
  const more = { state: () => ({ n: 0 }) };
  const cases = [
    [() => Math.random(), "it left another answer"],
    [() => Date.now(), "it left another answer"],
    [({ state }) => void (state.n = ++calls), "it left another state"],
    [
      async ({ peers }) => {
        peers.send(peers.rank, { type: "Note", time: performance.now() });
        await peers.receive(peers.rank, "Note");
      },
      /it sent another p\d+\.Note to partition \d/,
    ],
    [
      ({ peers }) => peers.allReduce("sum", Math.random()).then(() => 0),
      /it sent another Reduce to partition/,
    ],
  ];
  for (const [run, message] of cases) {
    await t.resolves(answersOf(run, { more }));
    t.match(await errorOf(answersOf(run, { more, check: true })), {
      code: "NOT_DETERMINISTIC",
      message,
    });
  }
  const random = { state: () => ({ n: Math.random() }) };
  await t.rejects(
    answersOf(() => 0, { more: random, check: true }),
    /state is not deterministic/,
  );
  const sorting = ({ mesh }) => void mesh.cells.centres.sort();
  await t.rejects(answersOf(sorting, { check: true }), /it has changed "cells.centres"/);

  await withRuntime({ partitions: 2, check: true }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [3] });
    const noise = protocolOf({
      writes: ["f"],
      run: (_, { f }) => void f.values.fill(Math.random()),
    });
    const [installed, { uh: f }] = [await mesh.install(noise), await lagrangeOn(mesh, 1)];
    await t.rejects(installed.run({ f }), /it left other values in "f"/);
    t.same([...(await f.values())], [0, 0, 0, 0]);
  });
});

t.test("the check changes no bit and sends none of the protocol's messages again", async (t) => {
  const outcomeWith = async (check) => {
    const run = simulateProgram(
      async (runtime) => {
        const mesh = await runtime.mesh({ box: [3, 2] });
        const [installed, { uh }] = [await mesh.install(ring), await lagrangeOn(mesh, 2)];
        await uh.interpolate("x[0]");
        await installed.blend({ from: uh, into: uh, weight: "x[1]" });
        return [await installed.pass({ add: 1 }), await runtime.digest()];
      },
      { partitions: 3, check },
    );
    return [await run.finish(), run.sent({ type: "ring.Token" }).length];
  };
  t.same(await outcomeWith(true), await outcomeWith(false));
});

t.test("an error that nobody catches on a thread ends the run, with the user's stack", (t) =>
  onRing({ runtime: "threads" }, async (installed) => {
    const error = await errorOf(installed.stray());
    t.match(error, {
      name: "ProtocolError",
      message: /left an error uncaught .* the token is cold/,
    });
    t.match(error.stack, /at explode .*support\/protocols\.js:\d+/);
  }),
);
