import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { chaos, crashAtEveryMessage, simulateProgram } from "halofem/testing";
import t from "tap";
import { programSubject } from "../../dist/testing/chaos/subject.js";
import { Baseline } from "../../dist/testing/chaos/baseline.js";
import { faultsFor } from "../../dist/testing/chaos/plan.js";
import { differenceOfResults, flattenResult } from "../../dist/testing/chaos/result.js";
import { holds, range } from "../support/checks.js";
import { solvePoisson } from "../support/runtime.js";
import { heatScenario } from "../support/scenarios.js";
import { integrating, returning } from "./programs.js";

const recoveries = (runtime) => runtime.faults.recoveries;
const few = { seeds: 8, partitions: 2, check: false };

t.test("a sound program passes, with its solver's report, timings and handles", async (t) => {
  const counts = new Set();
  const program = async (runtime) => {
    counts.add(runtime.partitions);
    const { uh, report } = await solvePoisson(await runtime.mesh({ box: [2, 2] }), 1, 1);
    const result = { uh, report, values: await uh.values(), odd: [NaN], spent: runtime.seconds };
    await runtime.stop();
    return { ...result, nested: [{ now: performance.now() }] };
  };
  const report = await chaos(program, { seeds: 6, partitions: [1, 3], ignore: ["now"] });
  t.same([report.passed, report.failures, [...counts].sort()], [6, [], [1, 3]]);
  t.ok(report.faults.injected >= 6 && report.faults.recoveries > 0);
});

t.test("a result that depends on recoveries is shrunk to one fault, and repeats", async (t) => {
  const program = returning((runtime) => ({ n: Float64Array.of(7, recoveries(runtime)) }));
  const { seeds, passed, failures } = await chaos(program, { ...few, seeds: 50 });
  t.same([seeds - passed, failures.length], [3, 3], "the campaign ends after three");
  for (const { kind, reason, faults, options } of failures) {
    t.same([kind, faults.length], ["result", 1]);
    t.equal(reason, "result.n[1] is 1, and with seed 0 and no faults it is 0");
    t.equal((await simulateProgram(program, options).finish()).n[1], 1);
  }
});

t.test("a Function that depends on recoveries shows in the digest", async (t) => {
  const program = async (runtime) => void (await integrating(recoveries)(runtime));
  const { failures } = await crashAtEveryMessage(program, {
    partitions: 2,
    filter: { phase: "mesh", from: 1 },
  });
  t.same([...new Set(failures.map(({ kind }) => kind))], ["digest"]);
});

for (const [name, test] of Object.entries({ chaos, crashAtEveryMessage })) {
  const failuresOf = async (program, more) =>
    (await test(program, { partitions: 2, check: false, ...more })).failures;

  t.test(`${name} does not blame faults for a counter or a shared result`, async (t) => {
    let runs = 0;
    t.match(await failuresOf(returning(() => ++runs)), [
      { kind: "unrepeatable", reason: /the second time, result is 3, and the first time it was 1/ },
    ]);
    const shared = [];
    const failures = await failuresOf(returning(() => (shared.push(0), shared)));
    t.match(failures, [{ kind: "unrepeatable", reason: /result.length is 3/ }]);
    t.same([failures.length, failures[0].faults], [1, []]);
  });

  t.test(`${name} tells of a clean run that throws or never ends`, async (t) => {
    const error = new RangeError("mine");
    const [thrown, ...others] = await failuresOf(returning(() => Promise.reject(error)));
    t.same([thrown.kind, thrown.faults, thrown.error === error, others], ["error", [], true, []]);
    t.equal(
      thrown.reason,
      "without any fault, on 2 partitions, the program throws RangeError: mine",
    );
    const waiting = returning(() => new Promise(() => undefined));
    t.match(await failuresOf(waiting, { idleSeconds: 0.2 }), [
      { kind: "idle", reason: /without any fault.*no work for 0.2 s/ },
    ]);
  });

  t.test(`${name} refuses what it could not check, and can be stopped`, async (t) => {
    const sound = returning(() => 1);
    for (const [program, options, message] of [
      [async () => 1, {}, /sends no message/],
      [returning((runtime) => [runtime.digest()]), {}, /result\[0\] is a Promise; is an "await"/],
      [{}, {}, /must be a program/],
      [sound, { partition: 2 }, /unknown key "partition"/],
      [sound, { partitions: 0 }, /at least 1/],
    ])
      await t.rejects(test(program, options), { name: "InputError", message });
    const stop = new AbortController();
    const stopping = returning(() => stop.abort());
    await t.rejects(test(stopping, { signal: stop.signal }), { name: "AbortError" });
  });
}

t.test("a failure that does not repeat is not blamed on its faults", async (t) => {
  let runs = 0;
  const { failures } = await chaos(
    returning(() => ++runs === 2),
    { ...few, seeds: 1 },
  );
  t.match(failures, [{ kind: "unrepeatable", reason: /passed when it was repeated/ }]);
});

t.test("a run that is stuck says who waits for what", async (t) => {
  const baseline = await Baseline.of(programSubject(integrating(), {}), { seed: 0, partitions: 2 });
  t.match(await baseline.attempt(0, [{ kind: "cut", between: [0, 1] }]), {
    kind: "stuck",
    reason: /partition \d waits in phase mesh for \w+ from partition \d/,
  });
});

t.test("every seed strikes even a short program", async (t) => {
  const struck = [];
  const program = returning((runtime) => void struck.push(runtime.faults.injected > 0));
  const { failures } = await chaos(program, { seeds: 30, partitions: 1, check: false });
  t.same([failures, struck], [[], [false, ...range(30).map(() => true)]]);
});

t.test("faults are aimed at a rare type of any name as often as at a common one", async (t) => {
  const phase = "solve";
  const sends = range(1000).map((i) => ({
    ...{ type: i === 500 ? "ring.Token" : "ring.Noise", from: 0, to: 1, phase },
    moment: { partition: 0, phase, after: i + 1 },
  }));
  const faults = range(400).flatMap((seed) => faultsFor(seed, sends));
  const shareOf = (key, value) =>
    faults.filter((fault) => fault[key] === value).length /
    faults.filter((fault) => key in fault).length;
  for (const share of [shareOf("type", "ring.Token"), shareOf("after", 501)])
    t.ok(Math.abs(share - 0.5) < 0.1, `${share}`);
});

t.test("the sweep crashes at each message, and finds just those that matter", async (t) => {
  // Only a crash within the second integral changes the result.
  const program = async (runtime) => {
    const mesh = await runtime.mesh({ box: [4] });
    await mesh.assemble("1*dx");
    const before = recoveries(runtime);
    await mesh.assemble("1*dx");
    return recoveries(runtime) - before;
  };
  const clean = simulateProgram(program, { partitions: 2 });
  await clean.finish();
  const own = clean.sent().filter(({ from }) => from !== "scheduler");
  const last = own.filter(({ operation }) => operation === own.at(-1).operation);
  const { messages, crashes, failures } = await crashAtEveryMessage(program, { partitions: 2 });
  t.same([messages, crashes], [clean.sent().length, own.length]);
  t.same(failures.map(({ message }) => message.id).sort(), last.map(({ id }) => id).sort());
  for (const { options, message } of failures) {
    const again = simulateProgram(program, options);
    t.equal(await again.finish(), 1);
    t.equal(again.trace.find(({ event }) => event === "fault").id, message.id);
  }

  const filter = [{ type: "Command", to: 1 }, { type: "Reduce" }];
  const count = clean.sent(filter[0]).length + clean.sent(filter[1]).length;
  const thinned = await crashAtEveryMessage(program, { partitions: 2, filter, every: 3 });
  t.equal(thinned.messages, Math.ceil(count / 3));
  await t.rejects(crashAtEveryMessage(program, { partitions: 1, filter: { phase: "solve" } }), {
    name: "InputError",
    message: /no message matches.*on 1 partition, the run sends Command, CommandDone/,
  });
});

t.test("both take a scenario's file", async (t) => {
  const file = heatScenario({ cells: 1, steps: 1, degree: 1 });
  t.has(await chaos(file, { seeds: 1, partitions: 2 }), { seeds: 1, passed: 1 });
  const swept = await crashAtEveryMessage(file, { partitions: 2, every: 100 });
  t.same([swept.crashes > 1, swept.failures], [true, []]);
});

t.test("results are compared deeply and by their bits", async (t) => {
  const pathOf = (a, b) => differenceOfResults(flattenResult(a), flattenResult(b))?.path;
  const circle = (n) => {
    const node = { n };
    return Object.assign(node, { self: node });
  };
  for (const [a, b, path] of [
    [{ a: NaN, b: Float32Array.of(NaN) }, { b: Float32Array.of(NaN), a: NaN }, undefined],
    [Float64Array.of(1, 0), Float64Array.of(1, -0), "result[1]"],
    [Float64Array.of(1), Float32Array.of(1), "result"],
    [[{ x: 1 }], [{ x: 1 + 2 ** -52 }], "result[0].x"],
    [{ a: 1, b: 1 }, { b: 1 }, "result.a"],
    [{ b: 1 }, { a: 1, b: 1 }, "result.a"],
    [{ seconds: 1 }, { seconds: 2 }, "result.seconds"],
    [new Map([["k", [1]]]), new Map([["k", [2]]]), "result[0][1][0]"],
    [new Set([1]), new Set([1, 2]), "result[1]"],
    [new Date(1), new Date(2), "result[0]"],
    [new Error("a"), new Error("b"), "result.message"],
    [/a/, /b/, "result[0]"],
    [Uint8Array.of(1).buffer, Uint8Array.of(2).buffer, "result[0]"],
    [circle(1), circle(2), "result.n"],
    [1n, 1, "result"],
  ])
    t.equal(pathOf(a, b), path);
  const value = fc.jsonValue({ maxDepth: 3 });
  await holds(
    t,
    [value, value],
    (a, b) => !pathOf(a, structuredClone(a)) && !pathOf(a, b) === isDeepStrictEqual(a, b),
    300,
  );
});
