import t from "tap";
import { simulateProgram, simulateScenario } from "halofem/testing";
import { scratchPath, solvePoisson } from "../support/runtime.js";
import { heatScenario, runWithFiles } from "../support/scenarios.js";

const file = heatScenario();
const clean = await runWithFiles(file, { partitions: 3 });
const simulate = (options) =>
  simulateScenario(file, { partitions: 3, out: scratchPath("out"), ...options });

t.test("a held message keeps the run waiting until it is released", async (t) => {
  const run = simulate();
  const held = run.hold({ type: "GhostReply", to: 1 });
  await run.settle();
  t.ok(held.letters.length > 0 && held.letters.every(({ message }) => message.indices.length > 0));
  t.same([run.delivered({ type: "GhostReply", to: 1 }), run.sent({ phase: "space" })], [[], []]);
  held.release();
  t.equal((await run.finish()).digest, clean.digest);
  t.equal(run.delivered({ type: "GhostReply", to: 1 }).length, held.letters.length);
});

t.test("a message that is never released ends the run with a diagnosis", async (t) => {
  const run = simulate();
  run.hold({ type: "DofRange", from: 0, to: 1 });
  await t.rejects(run.finish(), /partition 1 waits in phase space for DofRange from partition 0/);
});

t.test("a dropped message is sent again", async (t) => {
  const run = simulate();
  run.drop({ type: "MatrixApply" });
  t.equal((await run.finish()).digest, clean.digest);
  t.ok(run.sent({ type: "MatrixApply" }).some(({ attempt }) => attempt === 2));
});

t.test("an altered message gets past the checksum, and the invariants notice", async (t) => {
  const spoil = (run) => {
    const filter = {
      type: "VectorApply",
      phase: "evaluate",
      when: ({ mode }) => mode === "insert",
    };
    run.alter(filter, ({ values }) => void (values[0] += 1));
    return run.finish();
  };
  t.not((await spoil(simulate())).digest, clean.digest);
  await t.rejects(
    spoil(simulate({ check: true })),
    /after phase evaluate: a ghost on partition \d is/,
  );
});

t.test("the invariants notice wrong indices and ranges", async (t) => {
  const ranges = simulate({ check: true });
  ranges.alter({ type: "DofRange" }, (message) => ({ ...message, count: message.count + 1 }));
  await t.rejects(ranges.finish(), /the dof ranges do not tile the whole/);

  const indices = simulate({ check: true });
  indices.alter({ type: "OwnerIndices" }, (message) => void (message.indices[0] ^= 1));
  await t.rejects(indices.finish(), /disagree on the index of a vertex/);
});

t.test("a program can be stepped, and crashed at a chosen message", async (t) => {
  const program = async (runtime) => {
    await solvePoisson(await runtime.mesh({ box: [6, 6] }), 1, 1);
    return { digest: await runtime.digest(), ...runtime.faults };
  };
  const run = simulateProgram(program, { partitions: 2 });
  t.same(run.trace, [], "nothing happens by itself");
  t.has(await run.runUntil({ type: "OwnershipGrant" }), { event: "deliver", phase: "ownership" });
  t.same(run.sent({ phase: "assemble" }), []);
  run.crash({ type: "MatrixApply", from: 1 });
  const { digest } = await simulateProgram(program, { partitions: 2 }).finish();
  t.has(await run.finish(), { digest, recoveries: 1 });
  t.equal(await run.step(), false);
  await t.rejects(run.runUntil({ type: "Reduce" }), /the run ended before/);
});

t.test("what a callback throws reaches the test as it is", async (t) => {
  const mistake = new Error("the test's own");
  for (const type of ["Command", "CommandDone", "Reduce"]) {
    const run = simulate();
    run.alter({ type }, () => {
      throw mistake;
    });
    t.equal(await run.finish().catch((error) => error), mistake, type);
  }
  const run = simulate();
  run.crash({ type: "Reduce" }, 9);
  await t.rejects(run.finish(), /there is no partition 9/);
});

t.test("a misspelt filter is refused", async (t) => {
  const run = simulate();
  t.throws(() => run.drop({ type: "Reduse" }), /did you mean "Reduce"/);
  t.throws(() => run.hold({ tpye: "Reduce" }), /did you mean "type"/);
  t.throws(() => run.sent({ phase: "slove" }), /did you mean "solve"/);
});
