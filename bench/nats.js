import fs from "node:fs";
import { connect } from "@nats-io/transport-node";
import { start } from "../dist/index.js";
import { startFleet } from "../interop/nats-fleet.js";
import { brief, halofem, judgeRatio, median, scenario } from "./measure.js";

const SIZES = [32, 200_000];
const ROUNDS = 4000;

/** Linux counts in hundredths of a second. */
function processorSeconds({ pid }) {
  const fields = fs.readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

/** What one message takes from one client to another, and what it costs the server. */
async function measureServer({ url, child }) {
  const [asker, echo] = await Promise.all([connect({ servers: url }), connect({ servers: url })]);
  echo.subscribe("echo", { callback: (_, message) => message.respond(message.data) });
  await echo.flush();
  for (const size of SIZES) {
    const [bytes, times, before] = [new Uint8Array(size), [], processorSeconds(child)];
    for (let round = 0; round < ROUNDS; round++) {
      const start = performance.now();
      await asker.request("echo", bytes);
      times.push(500 * (performance.now() - start));
    }
    const cost = (1e6 * (processorSeconds(child) - before)) / (2 * ROUNDS);
    console.log(
      `  ${size} B: ${brief(median(times))} µs one way, ${brief(cost)} µs of the server's processor`,
    );
  }
  await Promise.all([asker.close(), echo.close()]);
}

/** What the scheduler's thread can take in, and what a command costs with nothing to compute. */
async function measureScheduler(url) {
  const runtime = await start({ nats: url, workers: 2, partitions: 2 });
  const mesh = await runtime.mesh({ box: [250_000] });
  const u = await (await mesh.space("DG", 7, [3])).function();
  const millisecondsOf = async (rounds, work) => {
    const times = [];
    for (let round = 0; round < rounds; round++) {
      const began = performance.now();
      await work();
      times.push(performance.now() - began);
    }
    return median(times);
  };
  const transfer = await millisecondsOf(5, () => u.values());
  const command = await millisecondsOf(2000, () => mesh.partitions());
  await runtime.stop();
  console.log(`  to the scheduler: ${brief(48_000 / transfer)} MB/s`);
  console.log(`  one way between a partition and the scheduler: ${brief(500 * command)} µs`);
}

/** poisson-p1 on 2 workers of one thread each, against 2 threads. Needs nats-server. */
export async function nats(runs) {
  const cleanups = [];
  try {
    const fleet = await startFleet({ teardown: (cleanup) => cleanups.push(cleanup) }, [1, 1]);
    const flags = ["--nats", fleet.nats, "--workers", 2];
    const [remote, local] = [[], []];
    for (let run = 0; run < runs; run++) {
      remote.push(halofem(scenario("poisson-p1"), { flags }));
      local.push(halofem(scenario("poisson-p1")));
    }
    if (remote[0].digest !== local[0].digest) throw new Error("the digests differ");
    const wholes = [remote, local].map((results) => results.map(({ whole }) => whole));
    judgeRatio("2 workers over 2 threads, s", wholes, { most: 1.3 });
    await measureServer(fleet.server);
    await measureScheduler(fleet.nats);
  } finally {
    await Promise.all(cleanups.map((cleanup) => cleanup()));
  }
}
