import fs from "node:fs";
import { setTimeout } from "node:timers/promises";
import t from "tap";
import { runScenario, start, ufl } from "../dist/index.js";
import { readTrace, scratchPath } from "../test/support/runtime.js";
import { heatScenario, runWithFiles } from "../test/support/scenarios.js";
import { command, startFleet, startServer, startWorker } from "./nats-fleet.js";

const HEAT = heatScenario({ steps: 12 });
const onThreads = (file, options) =>
  runWithFiles(file, { runtime: "threads", partitions: 4, ...options });
const clean = await onThreads(HEAT);

/** Runs the time loop on workers, and calls `disturb` as its eighth step begins. */
function disturbed(nats, disturb, options) {
  const onStep = (label) => label.startsWith("step 8 ") && disturb();
  return onThreads(HEAT, { nats, workers: 2, onStep, ...options });
}

await t.test("on one fleet", async (t) => {
  const { nats, workers } = await startFleet(t, [1, 2], { config: "max_payload: 65536" });

  await t.test("scenarios give the digest and the files that threads give", async (t) => {
    const core = fs.readdirSync("test/fixtures/core").filter((name) => name.endsWith(".yaml"));
    for (const file of [
      ...core.map((name) => `test/fixtures/core/${name}`),
      "scenarios/adaptive.yaml",
    ]) {
      const [here, there] = await Promise.all([onThreads(file), onThreads(file, { nats })]);
      t.ok(there.bits === here.bits, file);
      t.equal(there.threads, 3);
    }
  });

  await t.test("every kind of fault is injected, and survived", async (t) => {
    const faults = [
      ...["drop", "duplicate", "reorder", "corrupt"].map((kind) => ({ kind, rate: 0.02 })),
      { kind: "delay", rate: 0.02, ms: 3 },
      { kind: "cut", between: [0, 3], phase: "ownership", ms: 100 },
      { kind: "crash", partition: 0, phase: "solve", after: 30 },
      { kind: "stall", partition: 3, phase: "assemble", ms: 60_000 },
    ];
    const trace = scratchPath("run.jsonl");
    const run = await onThreads(HEAT, { nats, workers: 2, faults, trace });
    t.ok(run.bits === clean.bits);
    t.same([run.warnings, run.faults.recoveries], [[], 2]);
    const { header, events } = readTrace(trace);
    t.equal(header.runtime, "nats");
    const sent = new Set();
    const early = events.filter(({ event, id, epoch }) => {
      if (event === "send") sent.add(id);
      return event === "deliver" && epoch === 2 && !sent.has(id);
    });
    t.same(early, [], "the workers' events merge with each send before its delivery");
    t.equal(events.filter(({ kind }) => kind === "crash").length, 1);
  });

  await t.test("a trace from workers is replayed in the simulator", async (t) => {
    const file = scratchPath("run.jsonl");
    await onThreads("scenarios/plate.yaml", { nats, trace: file, traceLevel: "structure" });
    t.same(readTrace(file).header.hosts.flat(), [0, 1, 2, 3]);
    const asked = command(t, ["trace", "why", file, "--vertex", 5]);
    const replay = command(t, ["trace", "replay", file]);
    t.same([await asked.ended, await replay.ended], [0, 0], asked.log + replay.stdout);
  });

  await t.test("a link that is cut for good is named", async (t) => {
    const faults = [{ kind: "cut", between: [0, 3] }];
    await t.rejects(onThreads(HEAT, { nats, faults }), {
      exitCode: 3,
      message: /partition [03] waits in phase mesh/,
    });
  });

  await t.test(
    "a message of 50 MB goes each way, in pieces under the server's limit",
    async (t) => {
      const runtime = await start({ nats, workers: 1, partitions: 1 });
      t.teardown(() => runtime.stop());
      const mesh = await runtime.mesh({ box: [262_000] });
      const u = await (await mesh.space("DG", 7, [3])).function();
      const values = Float64Array.from({ length: 262_000 * 24 }, (_, i) => i);
      await u.setValues(values);
      t.ok(
        values.byteLength >= 50e6 &&
          Buffer.from((await u.values()).buffer).equals(Buffer.from(values.buffer)),
      );
    },
  );

  await t.test("two runs at once do not meet, and a third waits its turn", async (t) => {
    const runs = await Promise.all(
      [1, 1, 2].map((count) => onThreads(HEAT, { nats, workers: count, waitSeconds: 120 })),
    );
    t.same(
      runs.map(({ bits }) => bits === clean.bits),
      [true, true, true],
    );
  });

  await t.test("too few workers are counted, and none is kept", async (t) => {
    const holder = await start({ nats, workers: 1 });
    await t.rejects(start({ nats, workers: 3, waitSeconds: 1 }), {
      exitCode: 3,
      message:
        /needs 3 workers, and found 1 free .* within 1 s; 1 worker served other runs; start more/,
    });
    await holder.stop();
    await (await start({ nats, workers: 2, waitSeconds: 1 })).stop();
  });

  await t.test("a program that blocks its thread keeps its workers", async (t) => {
    const runtime = await start({ nats, partitions: 3 });
    t.teardown(() => runtime.stop());
    const mesh = await runtime.mesh({ box: [6] });
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 4500);
    t.equal(await mesh.assemble(ufl`1*ds`), 2);
    t.equal(runtime.faults.recoveries, 0);
  });

  await t.test("workers free a run whose scheduler is killed", async (t) => {
    const joined = workers[0].log.split("joined").length;
    const run = command(t, [
      "run",
      heatScenario({ steps: 1e6, writes: false }),
      "--nats",
      nats,
      "--workers",
      2,
      "--out",
      scratchPath("out"),
    ]);
    await workers[0].says(/joined/, joined);
    await setTimeout(300);
    await run.kill();
    for (const worker of workers) await worker.says(/its scheduler has vanished/);
    t.equal((await onThreads(HEAT, { nats, workers: 2 })).digest, clean.digest);
  });

  t.notMatch(workers.map(({ log }) => log).join(), /refused/);
});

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
