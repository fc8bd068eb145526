import { connect } from "@nats-io/transport-node";
import { startFleet } from "../interop/nats-fleet.js";
import { brief, halofem, judgeRatio, median, scenario } from "./measure.js";

/** The seconds that one message takes from one client to another, by its bytes. */
async function latencies(url, sizes) {
  const [asker, echo] = await Promise.all([connect({ servers: url }), connect({ servers: url })]);
  echo.subscribe("echo", { callback: (_, message) => message.respond(message.data) });
  await echo.flush();
  const seconds = [];
  for (const size of sizes) {
    const [bytes, times] = [new Uint8Array(size), []];
    for (let round = 0; round < 1000; round++) {
      const start = performance.now();
      await asker.request("echo", bytes);
      times.push((performance.now() - start) / 2000);
    }
    seconds.push(median(times));
  }
  await Promise.all([asker.close(), echo.close()]);
  return seconds;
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
    const [small, large] = await latencies(fleet.nats, [32, 200_000]);
    console.log(
      `  one way through the server: ${brief(1e6 * small)} µs for 32 B, ${brief(1e6 * large)} µs for 200 kB`,
    );
  } finally {
    await Promise.all(cleanups.map((cleanup) => cleanup()));
  }
}
