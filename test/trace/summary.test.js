import t from "tap";
import { chainOfCauses } from "../../dist/trace/causes.js";
import { summarizeTrace } from "../../dist/trace/summary.js";
import { near, range, sum } from "../support/checks.js";
import { heatScenario } from "../support/scenarios.js";
import { all, fileWith, isFirstSend, linesOf, open, traced } from "./traces.js";

const file = heatScenario();
const S = "scheduler";

/** A trace of one command, from rows of a time, what happens, the sender, the receiver and the type. */
function script(hosts, rows) {
  const header = {
    format: "halofem-trace",
    version: 1,
    run: "r",
    runtime: "threads",
    seed: 0,
    faults: [],
  };
  const events = rows.map(([time, event, from, to, type, more]) => {
    const stamp = { time, phase: "solve", epoch: 0, clock: 0 };
    if (event === "waits")
      return { event: "state", ...stamp, actor: to, state: "solve", awaits: { from, type } };
    if (event === "state") return { event, ...stamp, actor: S, state: from };
    const id = `0.${from === S ? "s" : from}.${to === S ? 9 : to}`;
    return {
      event,
      ...stamp,
      id,
      type,
      from,
      to,
      operation: 2,
      sequence: 0,
      bytes: 8,
      cause: null,
      ...more,
    };
  });
  const layout = { hosts, threads: hosts.length, partitions: hosts.flat().length };
  return open(fileWith(linesOf([{ ...header, ...layout }, ...events])));
}

t.test(
  "partitions on one thread take turns, and the critical path follows the thread",
  async (t) => {
    // 0 and 1 share a thread. 2 sends early, but its message must wait until 1 has computed.
    const summary = await summarizeTrace(
      await script(
        [[0, 1], [2]],
        [
          ...range(3).map((to) => [10, "send", S, to, "Command"]),
          [11, "deliver", S, 0, "Command"],
          [11, "deliver", S, 2, "Command"],
          [14, "waits", 2, 0, "Reduce"],
          [15, "deliver", S, 1, "Command"],
          [16, "send", 2, 0, "Reduce"],
          [17, "send", 2, S, "CommandDone"],
          [18, "deliver", 2, S, "CommandDone"],
          [45, "send", 1, S, "CommandDone"],
          [46, "deliver", 1, S, "CommandDone"],
          [46, "deliver", 2, 0, "Reduce"],
          [53, "send", 0, S, "CommandDone"],
          [55, "deliver", 0, S, "CommandDone"],
          [60, "state", "ended"],
        ],
      ),
    );
    t.has(summary.partitions, [
      {
        computingMs: 10,
        waitingMs: 32,
        crowdedMs: 30,
        idleMs: 18,
        criticalMs: 10,
        waitedMostFor: 2,
      },
      { computingMs: 30, waitingMs: 0, criticalMs: 30 },
      { computingMs: 6, waitingMs: 0, criticalMs: 0 },
    ]);
    t.has(summary.criticalPath.ms, { program: 15, computing: 40, transit: 5 });
    t.has(summary.criticalPath.longest[0], { activity: "computing", actor: 1, start: 15, ms: 30 });
    t.has(summary.phases, [{ phase: "solve", ms: 45, busiest: { partition: 1, computingMs: 30 } }]);
  },
);

t.test("a long path is summed up without loss, and far causes are found", async (t) => {
  const rounds = 35_000;
  const rows = range(2 * rounds).flatMap((i) => {
    const [from, to] = [i % 2, 1 - (i % 2)];
    const ids = { id: `0.${from}.${i + 10}`, cause: i === 2 * rounds - 1 ? "0.0.10" : null };
    return [
      [3 * i, "waits", from, to, "Reduce"],
      [3 * i + 1, "send", from, to, "Reduce", ids],
      [3 * i + 3, "deliver", from, to, "Reduce", ids],
    ];
  });
  const begin = range(2).flatMap((to) =>
    ["send", "deliver"].map((event) => [0, event, S, to, "Command"]),
  );
  const trace = await script([[0], [1]], [...begin, [0, "state", "solve"], ...rows]);
  const { criticalPath } = await summarizeTrace(trace);
  t.has(criticalPath, {
    messages: 2 * rounds + 1,
    ms: { computing: 2 * rounds, transit: 4 * rounds },
  });
  const { chain } = await chainOfCauses(trace, `0.1.${2 * rounds + 9}`, 5);
  t.same(
    chain.map(({ send }) => send.time),
    [1, 6 * rounds - 2],
  );
});

for (const runtime of ["simulated", "threads"]) {
  t.test(`the summary of a ${runtime} run with faults agrees with a count`, async (t) => {
    const faults = [
      { kind: "drop", rate: 0.05, phase: "assemble" },
      { kind: "crash", partition: 1, phase: "solve", after: 5 },
    ];
    const trace = await traced(file, { runtime, threads: 2, faults });
    const [summary, events] = [await summarizeTrace(trace), await all(trace)];
    const trafficOf = (keep) => {
      const sends = events.filter((event) => event.event === "send" && keep(event));
      const first = sends.filter(isFirstSend);
      const bytes = sum(first.map((send) => send.bytes));
      return { messages: first.length, bytes, retransmissions: sends.length - first.length };
    };
    t.has(summary, {
      ...trafficOf(() => true),
      events: events.length,
      digest: trace.report.digest,
    });
    t.ok(summary.retransmissions > 0);
    for (const [table, keys] of Object.entries({
      types: ["type"],
      phases: ["phase"],
      pairs: ["from", "to"],
    })) {
      const rows = summary[table];
      t.has(
        rows,
        rows.map((row) => trafficOf((e) => keys.every((key) => e[key] === row[key]))),
        table,
      );
      t.equal(sum(rows.map(({ bytes }) => bytes)), summary.bytes);
    }
    t.equal(sum(summary.faults.map(({ count }) => count)), trace.report.faults.injected);
    t.match(summary.recoveries, [{ epoch: 1, phase: "solve", ms: Number }]);
    t.same([summary.blocked, summary.undelivered], [[], []]);
    near(t, sum(Object.values(summary.criticalPath.ms)), summary.ms, "the path spans the run");
    for (const ranks of trace.header.hosts)
      t.ok(sum(ranks.map((rank) => summary.partitions[rank].computingMs)) <= summary.ms);
  });
}

t.test("a delayed message is the longest stretch of the critical path", async (t) => {
  const delay = { kind: "delay", rate: 1, ms: 400, type: "GhostReply", from: 0, to: 1 };
  const { criticalPath, phases, partitions } = await summarizeTrace(
    await traced(file, { faults: [delay] }),
  );
  t.has(criticalPath.longest[0], {
    actor: 1,
    message: { type: "GhostReply", from: 0, faults: ["delay"] },
  });
  near(t, criticalPath.longest[0].ms, 400, "its length", 0.01);
  t.equal(phases.toSorted((a, b) => b.ms - a.ms)[0].phase, "ghosts");
  t.equal(partitions[1].waitedMostFor, 0);
});

t.test("a stuck run shows the lost message, who waits for it, and its causes", async (t) => {
  const drop = { kind: "drop", rate: 1, type: "GhostReply", from: 0, to: 1 };
  const trace = await traced(file, { faults: [drop] });
  const { undelivered, blocked, error } = await summarizeTrace(trace);
  t.equal(error, trace.report.message);
  t.has(undelivered, [{ type: "GhostReply", from: 0, to: 1, faults: ["drop"] }]);
  t.has(
    blocked.find(({ partition }) => partition === 1),
    { type: "GhostReply", from: 0 },
  );

  const sends = (await all(trace)).filter(({ event }) => event === "send");
  const wanted = [];
  for (let id = undelivered[0].id; id; id = wanted[0].cause)
    wanted.unshift(sends.find((send) => send.id === id));
  const whole = await chainOfCauses(trace, undelivered[0].id, 1000);
  t.same([whole.chain.map(({ send }) => send), whole.earlier], [wanted, null]);
  const attempts = sends.filter(({ id }) => id === undelivered[0].id).length;
  t.strictSame(whole.chain.at(-1), {
    ...{ send: wanted.at(-1), command: "setGhosts", attempts },
    faults: [{ kind: "drop", count: attempts }],
  });
  t.equal((await chainOfCauses(trace, undelivered[0].id, 2)).earlier, wanted.at(-4).id);
});
