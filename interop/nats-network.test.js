// Three network namespaces, joined by virtual cables. Nothing listens on this machine's own network.
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { setTimeout } from "node:timers/promises";
import t from "tap";
import { scratchPath } from "../test/support/runtime.js";
import { heatScenario, runWithFiles } from "../test/support/scenarios.js";
import { command, PATH, startServer, startWorker } from "./nats-fleet.js";

const ip = (words) => execFileSync("ip", words.split(" "), { env: { PATH } });
const [hub, ...machines] = ["hub", "a", "b"].map((name) => `halofem-${process.pid}-${name}`);
const inside = (namespace) => ["ip", "netns", "exec", namespace];

t.test("a run survives a link that is cut and healed, briefly or for long", async (t) => {
  for (const namespace of [hub, ...machines]) {
    ip(`netns add ${namespace}`);
    t.teardown(() => ip(`netns delete ${namespace}`));
    ip(`-n ${namespace} link set lo up`);
  }
  ip(`-n ${hub} link add bridge0 type bridge`);
  ip(`-n ${hub} address add 192.0.2.1/24 dev bridge0`);
  ip(`-n ${hub} link set bridge0 up`);
  machines.forEach((machine, i) => {
    ip(`-n ${hub} link add cable${i} type veth peer name eth0 netns ${machine}`);
    ip(`-n ${hub} link set cable${i} master bridge0 up`);
    ip(`-n ${machine} address add 192.0.2.${i + 2}/24 dev eth0`);
    ip(`-n ${machine} link set eth0 up`);
  });
  const { url } = await startServer(t, { host: "192.0.2.1", prefix: inside(hub) });
  const workers = await Promise.all(
    machines.map((machine) => startWorker(t, url, { prefix: inside(machine) })),
  );
  const file = heatScenario({ steps: 40 });
  const { digest } = await runWithFiles(file, { partitions: 2 });

  async function runThrough(outage) {
    const out = scratchPath("out");
    const run = command(
      t,
      [
        "run",
        file,
        "--json",
        "--partitions",
        2,
        "--nats",
        url,
        "--workers",
        2,
        "--wait",
        60,
        "--out",
        out,
      ],
      { prefix: inside(hub) },
    );
    while (!fs.existsSync(path.join(out, "heat.pvd")) && run.child.exitCode === null)
      await setTimeout(2);
    ip(`-n ${hub} link set cable1 nomaster`);
    t.equal(run.stdout, "", "the run is not over when the link is cut");
    await outage(run);
    ip(`-n ${hub} link set cable1 master bridge0`);
    t.equal(await run.ended, 0, run.log);
    return JSON.parse(run.stdout);
  }

  t.has(await runThrough((run) => run.says(/lost the worker/)), {
    digest,
    faults: { recoveries: 1 },
  });
  await workers[1].says(/left the run/);
  t.has(await runThrough(() => setTimeout(500)), { digest }, "the healed worker serves again");
});
