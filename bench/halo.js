import { startWith } from "../dist/api/runtime.js";
import { HostPool } from "../dist/hosts/threads/pool.js";
import "./halo-host.js";
import protocol from "./halo-protocol.js";
import { brief, judgeRatio, median } from "./measure.js";

/** The partitions, the box, and the rounds of one command. */
const CASES = [
  [2, [100, 100], 4000],
  [2, [60, 60, 60], 1000],
  [8, [40, 40, 40], 200],
];
const TURNS_PER_RUN = 10;

class Pool extends HostPool {
  run(task, options) {
    return super.run(task, { ...options, filename: new URL("halo-host.js", import.meta.url).href });
  }
}

/** A protocol's halo exchanges beside the solvers' own, on 2 threads. A round goes in reverse and then forward. */
export async function halo(runs) {
  for (const [partitions, box, rounds] of CASES) {
    const runtime = await startWith({ partitions, threads: 2 }, { pool: new Pool(2) });
    const mesh = await runtime.mesh({ box });
    const [u, installed] = [
      await (await mesh.space("P", 1)).function(),
      await mesh.install(protocol),
    ];
    const { id } = u.toValue().fields[0];
    const jobs = [
      () => runtime.driver.runner.run("repeatExchange", { id, rounds }),
      () => installed.scatter({ u, rounds }),
      () => installed.byHand({ u, rounds }),
    ];
    const times = jobs.map(() => []);
    // The first turns warm the code up.
    for (let turn = -3; turn < TURNS_PER_RUN * runs; turn++)
      for (const [i, job] of jobs.entries()) {
        const microseconds = (1000 * Math.max(...(await job()))) / rounds;
        if (turn >= 0) times[i].push(microseconds);
      }
    const calls = [];
    for (let call = 0; call < 2000; call++) {
      const start = performance.now();
      await installed.nothing();
      calls.push(1000 * (performance.now() - start));
    }
    console.log(
      `  ${box.join(" x ")} on ${partitions} partitions; an empty command takes ${brief(median(calls))} µs`,
    );
    judgeRatio("scatterReverse and scatterForward, µs a round", [times[1], times[0]], {
      most: 1.2,
    });
    judgeRatio("the same by send and receive", [times[2], times[0]], { most: 1.2 });
    await runtime.stop();
  }
}
