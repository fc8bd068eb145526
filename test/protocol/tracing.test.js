import fs from "node:fs";
import t from "tap";
import { replayTrace, simulateProgram } from "../../dist/testing/index.js";
import { halofem, ROOT } from "../cli/command.js";
import { balls, ring, slabs } from "../support/protocols.js";
import { readTrace, scratchPath, withRuntime } from "../support/runtime.js";

async function passTwice(runtime) {
  const installed = await (await runtime.mesh({ box: [3] })).install(ring);
  await installed.pass({ add: 1 });
  return installed.pass({ add: 10 });
}

t.test("a test's rules know a protocol's messages by name, and see their fields", async (t) => {
  const run = simulateProgram(passTwice, { partitions: 3 });
  const held = run.hold({ type: "ring.Token", from: 0 });
  run.alter({ type: ring.types.Token, to: 0, when: ({ value }) => value > 5 }, () => ({
    value: 100,
  }));
  await run.settle();
  t.same(
    held.letters.map(({ message }) => message),
    [{ type: "ring.Token", value: 1 }],
  );
  held.release();
  run.drop({ type: "ring.Token", to: 2 });
  t.same(await run.finish(), [101, 12, 12]);
  t.throws(() => run.hold({ type: "Token" }), /unknown message type "Token"/);
});

t.test("so do faults, and one that is misspelt is refused", async (t) => {
  const faults = [{ kind: "drop", rate: 0.5, type: "ring.Token" }];
  const run = simulateProgram(passTwice, { partitions: 3, faults });
  t.same(await run.finish(), [12, 12, 12]);
  t.same(
    new Set(run.trace.flatMap(({ event, type }) => (event === "fault" ? type : []))),
    new Set(["ring.Token"]),
  );
  const misspelt = [{ kind: "drop", rate: 0.5, type: "ring.Tokn" }];
  await t.rejects(
    withRuntime({ faults: misspelt }, passTwice),
    /unknown message type "ring.Tokn".*"ring.Token"/,
  );
});

t.test("a trace from threads shows the commands and the messages, and is replayed", async (t) => {
  const trace = scratchPath("ring.jsonl");
  const faults = [{ kind: "crash", partition: 2, phase: "evaluate", after: 4 }];
  await withRuntime(
    { runtime: "threads", partitions: 3, trace, traceLevel: "all", faults },
    passTwice,
  );
  const { events } = readTrace(trace);
  const last = events.findLast(({ event, type }) => event === "send" && type === "ring.Token");
  t.same(last.payload, { value: 11 });
  t.notMatch(fs.readFileSync(trace, "utf8"), "protocols.js", "it names no module");
  t.has(await replayTrace(trace, passTwice), { isConfirmed: true });

  const ask = async (...words) => (await halofem(ROOT, "trace", ...words)).stdout;
  const page = scratchPath("ring.html");
  const [summary, list, why, diagram, viewed] = await Promise.all([
    ask("summary", trace),
    ask("filter", trace, "--type", "ring.Token"),
    ask("why", trace, last.id),
    ask("filter", trace, "--type", "ring.Token", "--mermaid"),
    halofem(ROOT, "trace", "view", trace, "--out", page),
  ]);
  t.match(summary, /^types.*\n +ring\.Token +\d+/m);
  t.match(list, /ring\.Token +\d+ B, value: 11/);
  t.match(why, `ring.Token ${last.id} belongs to the command ring.pass`);
  t.match(diagram, "ring.Token");
  t.has(viewed, { status: 0 });
  t.ok(fs.existsSync(page));
});

t.test("a trace explains a cell that a protocol has placed and offered", async (t) => {
  const trace = scratchPath("roles.jsonl");
  await withRuntime({ partitions: 2, trace, traceLevel: "structure" }, (runtime) =>
    runtime.mesh(
      { box: [4] },
      { partitioner: slabs, ghosts: { protocol: balls, input: { radius: 0.2 } } },
    ),
  );
  const { status, stdout } = await halofem(ROOT, "trace", "why", trace, "--cell", "1");
  t.equal(status, 0);
  t.match(
    stdout,
    /a protocol's partitioner[^]*each owner has chosen[^]*partition 1\n +offered in GhostOffer/,
  );
});
