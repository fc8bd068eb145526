// Workers and servers that die or do not fit.
import fs from "node:fs";
import { setTimeout } from "node:timers/promises";
import t from "tap";
import { runScenario, start } from "../dist/index.js";
import { scratchPath } from "../test/support/runtime.js";
import { startFleet, startServer, startWorker } from "./nats-fleet.js";
import { clean, HEAT, onThreads } from "./nats-heat.js";

/** Runs the time loop on workers, and calls `disturb` as its fifth step begins. */
function disturbed(nats, disturb, options) {
  const onStep = (label) => label.startsWith("step 5 ") && disturb();
  return onThreads(HEAT, { nats, workers: 2, onStep, ...options });
}

await t.test(
  "a killed worker's partitions go to a newcomer, and then to the survivor",
  async (t) => {
    const { nats, workers } = await startFleet(t, [1, 1]);
    const runtimeOf = (victim) => disturbed(nats, () => victim.child.kill("SIGKILL"));
    const first = runtimeOf(workers[0]);
    await Promise.all(workers.map((worker) => worker.says(/joined/)));
    const newcomer = await startWorker(t, nats);
    const runs = [await first];
    t.match(newcomer.log, /joined/);
    runs.push(await runtimeOf(workers[1]));
    for (const { bits, faults, warnings } of runs) {
      t.ok(bits === clean.bits);
      t.equal(faults.recoveries, 1);
      t.match(warnings, [/lost the worker/]);
    }
    const last = disturbed(nats, () => newcomer.child.kill("SIGTERM"), {
      workers: 1,
      waitSeconds: 1,
    });
    await t.rejects(last, { exitCode: 3, message: /needs 1 worker, and found 0 free/ });
    t.equal(await newcomer.ended, 0, "a worker that is told to stop ends in good order");
  },
);

await t.test("a restart of the server is survived, and its end is reported", async (t) => {
  const { nats, server } = await startFleet(t, [1, 1]);
  let restarted;
  const restart = async () => {
    await server.kill();
    await setTimeout(3000);
    restarted = await startServer(t, { port: server.port });
  };
  const run = await disturbed(nats, () => void restart());
  t.ok(run.bits === clean.bits);
  await t.rejects(
    disturbed(nats, () => restarted.child.kill("SIGKILL"), { waitSeconds: 1 }),
    {
      exitCode: 3,
      message: /lost the NATS server at 127.0.0.1:\d+, and it did not come back within 1 s/,
    },
  );
  await t.rejects(runScenario(HEAT, { nats, waitSeconds: 0.5 }), {
    exitCode: 3,
    message: /cannot reach a NATS server .* within 0.5 s: connection refused/,
  });
});

await t.test("a worker of another version is named, and not used", async (t) => {
  const folder = scratchPath("other");
  for (const name of ["package.json", "dist"])
    fs.cpSync(name, `${folder}/${name}`, { recursive: true });
  fs.symlinkSync(fs.realpathSync("node_modules"), `${folder}/node_modules`);
  const shapes = JSON.parse(fs.readFileSync("dist/shapes.json"));
  fs.writeFileSync(`${folder}/dist/shapes.json`, JSON.stringify({ ...shapes, version: "9.9.9" }));
  const { url } = await startServer(t);
  await startWorker(t, url, { bin: `${folder}/dist/bundle/cli.cjs` });
  await t.rejects(start({ nats: url, waitSeconds: 0.5 }), {
    exitCode: 3,
    message: /1 worker had version "9.9.9", and this is "\d/,
  });
});
