import t from "tap";
import { chaos, crashAtEveryMessage } from "../../dist/testing/index.js";
import { range } from "../support/checks.js";
import { collectGarbage, commandsOf, storesOf } from "../support/partitions.js";
import { ring } from "../support/protocols.js";
import { lagrangeOn, withRuntime } from "../support/runtime.js";
import { answersOf, errorOf, protocolOf } from "./support.js";

const passing =
  (rounds, add = 1) =>
  async (runtime) => {
    const installed = await (await runtime.mesh({ box: [2] })).install(ring);
    let totals;
    for (let round = 0; round < rounds; round++) totals = await installed.pass({ add });
    return { totals, digest: await runtime.digest() };
  };

t.test("the state is part of the digest, whether or not it has a snapshot", async (t) => {
  const digests = [];
  for (const [rounds, add] of [
    [1, 1],
    [1, 2],
    [7, 1],
    [7, 2],
  ])
    digests.push((await withRuntime({ partitions: 2 }, passing(rounds, add))).digest);
  t.equal(new Set(digests).size, 4);
  await withRuntime({ partitions: 2 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [2] });
    const [{ uh }, installed] = [await lagrangeOn(mesh, 1), await mesh.install(ring)];
    await installed.pass({ add: 1 });
    const [before, sent] = [await runtime.digest(), commandsOf(runtime)];
    for (let i = 0; i < 7; i++) await uh.scale(1);
    t.ok(sent.some(({ name, inputs }) => name === "save" && inputs[0].kind === "state"));
    t.equal(await runtime.digest(), before);
    await installed.free();
    t.equal(await runtime.digest(), before, "nor does freeing change it");
    await t.rejects(installed.pass({ add: 1 }), { code: "FREED" });
  });
});

t.test("it survives a crash at any message, from a snapshot or from the start", async (t) => {
  const report = await crashAtEveryMessage(passing(8), { partitions: 2 });
  t.same(report.failures, []);
  t.has(await chaos(passing(8), { seeds: 8 }), { passed: 8 });
});

t.test("and the loss of a thread, which imports the protocol again", async (t) => {
  const faults = [{ kind: "crash", partition: 1, phase: "evaluate", after: 16 }];
  const found = await withRuntime(
    { runtime: "threads", partitions: 3, faults },
    async (runtime) => ({
      ...(await passing(10)(runtime)),
      ...runtime.faults,
    }),
  );
  t.same(found, {
    ...(await withRuntime({ partitions: 3 }, passing(10))),
    injected: 1,
    recoveries: 1,
  });
});

t.test("a recovery repeats only the commands since the last snapshot", async (t) => {
  await withRuntime({ partitions: 2 }, async (runtime) => {
    await passing(50)(runtime);
    const replay = runtime.driver.runner.scheduler.journal.replay();
    t.ok(replay.filter(({ label }) => label === "ring.pass").length <= 6);
  });
});

t.test(
  "each installation has a state of its own, which goes with it or with its mesh",
  async (t) => {
    await withRuntime({ partitions: 2 }, async (runtime) => {
      const held = () => storesOf(runtime.driver.cluster)[0].states.size;
      const mesh = await runtime.mesh({ box: [2] });
      const [first, second] = [await mesh.install(ring), await mesh.install(ring)];
      const { pass } = await mesh.install(ring);
      await mesh.install(ring);
      for (let i = 0; i < 7; i++) await first.pass({ add: 1 });
      await collectGarbage();
      t.same(
        [await second.pass({ add: 5 }), await pass({ add: 6 })],
        [
          [5, 5],
          [6, 6],
        ],
      );
      t.equal(held(), 3, "the one that was dropped is gone");
      await second.free();
      t.equal(held(), 2);
      await mesh.free();
      t.equal(held(), 0);
      await t.rejects(first.pass({ add: 1 }), { code: "FREED" });
    });
  },
);

t.test("the first state may follow from the mesh", async (t) => {
  const state = ({ mesh, rank, size }) => ({
    heat: new Float32Array(mesh.cells.owned),
    at: [rank, size],
  });
  const answers = await answersOf(({ state }) => [state.heat.length, ...state.at], {
    partitions: 2,
    more: { state },
  });
  t.same(answers, [
    [16, 0, 2],
    [16, 1, 2],
  ]);
});

t.test("a state keeps copies of the runtime's arrays", async (t) => {
  const keeper = protocolOf(
    {
      writes: ["f"],
      run({ mesh, state }, { f }) {
        state.kept ??= { values: f.values, centres: mesh.cells.centres };
        state.isKept = (state.isKept ?? 0) + 1;
        if (state.isKept === 2) state.kept.centres.fill(9);
        if (state.isKept === 2) f.values.fill(7);
        return [state.kept.values[0], state.kept.centres[0], mesh.cells.centres[0]];
      },
    },
    { state: () => ({}) },
  );
  await withRuntime({ partitions: 1 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [1] });
    const [{ uh: f }, installed] = [await lagrangeOn(mesh, 1), await mesh.install(keeper)];
    await installed.run({ f });
    t.same(await installed.run({ f }), [[0, 9, 0.5]]);
  });
});

t.test("a state that a snapshot could not give back is refused at once", async (t) => {
  const cases = [
    [(state) => (state.seen = new Set()), "state.seen is a Set"],
    [(state) => (state.a.count = 4), "state.a has the key count, which is no index"],
    [(state) => ((state.list = [0])[-1] = 2), "state.list has the key -1"],
    [(state) => (state.f = range), "state.f is a function"],
    [(state) => (state.list = Array(2)), "state.list[0] is undefined"],
    [(state) => (state.b = state.a), "state.b shares its memory with state.a"],
    [(state) => (state.b = state.a.subarray(1)), "state.b shares its memory with state.a"],
    [(state) => (state.list = Array(2).fill({})), "state.list[1] shares its memory"],
  ];
  const more = { state: () => ({ a: new Int32Array(3) }) };
  for (const [change, message] of cases)
    t.match(await errorOf(answersOf(({ state }) => void change(state), { more })), {
      name: "ProtocolError",
      message,
    });
  await t.rejects(
    answersOf(({ state }) => void (state.n = 1)),
    /not extensible/,
  );
  await t.rejects(
    answersOf(() => 1, { more: { state: () => {} } }),
    /the state must be a map/,
  );
});

t.test("a map without a prototype is at once what a snapshot would make of it", async (t) => {
  const run = ({ state }) => "constructor" in (state.map ??= Object.create(null));
  const protocol = protocolOf(run, { state: () => ({}) });
  await withRuntime({ partitions: 1 }, async (runtime) => {
    const installed = await (await runtime.mesh({ box: [1] })).install(protocol);
    t.same([await installed.run(), await installed.run()], [[false], [true]]);
  });
});
