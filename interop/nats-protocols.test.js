import fs from "node:fs";
import path from "node:path";
import t from "tap";
import { stir } from "../examples/particles/program.js";
import { poisson } from "../examples/schwarz/program.js";
import { ring } from "../test/support/protocols.js";
import { withRuntime } from "../test/support/runtime.js";
import { command, startServer, startWorker } from "./nats-fleet.js";

const RING = "test/support/protocols.js";
const listing = (...files) => files.flatMap((file) => ["--protocol", file]);
const onWorkers = (nats, options, program) =>
  withRuntime({ nats, runtime: undefined, partitions: 3, onWarning() {}, ...options }, program);
const installRing = async (runtime) => (await runtime.mesh({ box: [3] })).install(ring);

await t.test("on workers that list the modules", async (t) => {
  const { url } = await startServer(t);
  const flags = listing(RING, "examples/particles/protocol.js", "examples/schwarz/protocol.js");
  const workers = await Promise.all([1, 2, 3].map(() => startWorker(t, url, { flags })));
  t.match(workers[0].log, /lists the protocol "ring" with the hash [0-9a-f]{12}/);

  await t.test("the examples give the simulator's bits, also under faults", async (t) => {
    const program = async (runtime) => [
      (await stir(runtime, { cells: 8, perCell: 3, steps: 4 })).count,
      await poisson(runtime, { cells: 6 }),
      await runtime.digest(),
    ];
    const faults = [
      { kind: "drop", rate: 0.3, type: "particles.Migrants" },
      { kind: "crash", partition: 1, phase: "solve", after: 20 },
    ];
    const there = await onWorkers(url, { workers: 2, faults, check: true }, program);
    t.same(there, await withRuntime({ partitions: 3 }, program));
  });

  await t.test("a throw brings its stack, and a state outlives its worker", (t) =>
    onWorkers(url, { workers: 3 }, async (runtime) => {
      const installed = await installRing(runtime);
      for (let round = 0; round < 8; round++) await installed.pass({ add: 1 });
      await t.rejects(installed.fail(2), { partition: 2, stack: /at explode .*protocols\.js/ });
      await workers[1].kill();
      t.same(await installed.pass({ add: 1 }), [511, 511, 511]);
      t.equal(runtime.faults.recoveries, 1);
    }),
  );
});

await t.test("a worker runs no module that it does not list, and no other version", async (t) => {
  const [{ url }, folder] = [await startServer(t), t.testdir()];
  const edited = path.join(folder, "edited.js");
  fs.writeFileSync(edited, fs.readFileSync(RING, "utf8").replace("total: 0", "total: 1"));
  for (const [flags, message] of [
    [[], /does not list the protocol "ring"; start it with --protocol FILE/],
    [
      listing(edited),
      /the run needs the protocol "ring" with the hash \w+, and the worker on .* has "ring" with/,
    ],
  ]) {
    const worker = await startWorker(t, url, { flags });
    await onWorkers(url, {}, async (runtime) => {
      await t.rejects(installRing(runtime), message);
      t.equal(await (await runtime.mesh({ box: [2] })).assemble("1*dx"), 1, "the run goes on");
    });
    await worker.kill("SIGTERM");
  }
  const missing = command(t, ["worker", "--nats", url, ...listing("nowhere.js")]);
  t.equal(await missing.ended, 2);
  t.match(missing.log, /^error: there is no module at .*nowhere\.js\n$/);
});
