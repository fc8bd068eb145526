// When a run keeps its workers and when it lets them go, and servers that differ.
import fs from "node:fs";
import { setTimeout } from "node:timers/promises";
import { connect } from "@nats-io/transport-node";
import t from "tap";
import { start } from "../dist/index.js";
import { forgetful } from "../test/hosts/forgetful.js";
import { scratchPath } from "../test/support/runtime.js";
import { command, Process, startFleet, startServer, startWorker } from "./nats-fleet.js";

async function listenToAll(t, url, subject) {
  const client = await connect({ servers: url });
  t.teardown(() => client.close());
  client.subscribe(subject, { callback() {} });
  await client.flush();
}

function endlessRun(t, nats) {
  const file = scratchPath("endless.yaml");
  const steps = "[{ repeat: 1e9, steps: [{ report: { area: assemble(1*dx) } }] }]";
  fs.writeFileSync(file, `mesh: { box: [2] }\nsteps: ${steps}\n`);
  return command(t, ["run", file, "--nats", nats, "--out", scratchPath("out")]);
}

function program(t, options) {
  const file = scratchPath("main.mjs");
  fs.writeFileSync(file, forgetful(options));
  return new Process(t, [process.execPath, file]);
}

/** Longer than a worker waits for a scheduler that has vanished. */
const ABSENCE_MS = 5500;

for (const subject of ["halofem.>", ">"]) {
  await t.test(`a listener on ${subject} keeps no worker for a killed run`, async (t) => {
    const { nats, workers } = await startFleet(t, [1]);
    await listenToAll(t, nats, subject);
    const run = endlessRun(t, nats);
    await workers[0].says(/joined/);
    await run.kill();
    await (await start({ nats, waitSeconds: 8 })).stop();
    t.match(workers[0].log, /its scheduler has vanished/);
  });
}

await t.test("nor does a listener cost a busy program its workers", async (t) => {
  const { nats } = await startFleet(t, [1]);
  await listenToAll(t, nats, "halofem.>");
  const runtime = await start({ nats, recovery: "off" });
  t.teardown(() => runtime.stop());
  const mesh = await runtime.mesh({ box: [2] });
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ABSENCE_MS);
  t.equal(await mesh.assemble("1*dx"), 1);
});

await t.test("a suspended run keeps its workers, and Ctrl-C frees them", async (t) => {
  const { nats, workers } = await startFleet(t, [1]);
  const run = endlessRun(t, nats);
  await workers[0].says(/joined/);
  run.child.kill("SIGSTOP");
  await setTimeout(ABSENCE_MS);
  t.notMatch(workers[0].log, /left the run/);
  run.child.kill("SIGCONT");
  t.equal(await run.kill("SIGINT"), 130);
  await workers[0].says(/left the run/);
});

await t.test("a program that forgets to stop ends, and frees its workers", async (t) => {
  const { nats, workers } = await startFleet(t, [1, 1]);
  const run = program(t, { nats });
  t.equal(await run.ended, 0, run.log);
  t.equal(run.stdout, "1.000\n0.500\n");
  for (const worker of workers) t.match(await worker.says(/left the run.*/), [/no more work/]);
});

await t.test("the servers of a cluster may differ in max_payload", async (t) => {
  const cluster = (routes) => `cluster { name: c, listen: "127.0.0.1:-1", routes: [${routes}] }`;
  const large = await startServer(t, { config: cluster("") });
  const [, port] = await large.says(/route connections on \S+:(\d+)/);
  const small = await startServer(t, {
    config: `max_payload: 2048\n${cluster(`"nats://127.0.0.1:${port}"`)}`,
  });
  await large.says(/Route connection created/);
  await Promise.all([large, small].map(({ url }) => startWorker(t, url)));

  /** Whole Functions cross between the partitions and the program. */
  async function digestOn(options, halfway) {
    const runtime = await start({ partitions: 2, onWarning() {}, ...options });
    t.teardown(() => runtime.stop());
    const mesh = await runtime.mesh({ box: [60, 60] }, { partitioner: "scatter" });
    await halfway?.();
    const u = await (await mesh.space("P", 2)).function();
    await u.interpolate(([x, y]) => x * y);
    const digest = await runtime.digest();
    await runtime.stop();
    return digest;
  }
  const expected = await digestOn({});
  for (const { url } of [large, small])
    t.equal(await digestOn({ nats: url, workers: 2 }), expected);
  const moved = await digestOn({ nats: large.url, workers: 2 }, () => large.kill());
  t.equal(moved, expected, "also once the run has had to move to the smaller");
});
