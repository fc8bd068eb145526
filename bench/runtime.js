import { runScenario } from "../dist/index.js";
import {
  alternate,
  brief,
  emptyKernelCache,
  halofem,
  here,
  judge,
  median,
  middle,
  scenario,
  scratch,
  timed,
  variant,
} from "./measure.js";

const wholeOf = (results) => middle(results, ({ whole }) => whole);

/** A small scenario, whose kernels are all compiled afresh, against starting Node with a worker. */
export function startup(runs) {
  const baseline = () => timed([process.execPath, here("baseline.js")]);
  const warm = () => halofem(scenario("small"));
  const cold = () => {
    emptyKernelCache();
    return warm();
  };
  const [small, cached, bare] = alternate(5 * runs, cold, warm, baseline).map(wholeOf);
  judge(`${brief(small)} s / ${brief(bare)} s`, small / bare, { most: 3 });
  console.log(`  with its kernels cached: ${brief(cached)} s`);
}

/** The resident memory over 1,000 time steps. */
export async function steps() {
  const file = variant("heat-3d", {
    "repeat: 100": "repeat: 1000",
    "[60, 60, 60]": "[30, 30, 30]",
  });
  const sizes = [];
  await runScenario(file, {
    partitions: 2,
    out: scratch,
    onStep: () => sizes.push(process.memoryUsage.rss() / 2 ** 20),
  });
  const hundreds = Array.from({ length: 10 }, (_, i) =>
    median(sizes.slice(100 * i, 100 * (i + 1))),
  );
  console.log(`  MiB in each 100 steps: ${hundreds.map(brief).join(", ")}`);
  judge("the last hundred over the second", hundreds[9] / hundreds[1], { most: 1.1 });
}

/** One crash of a thread, halfway through 100 time steps. */
export function recovery(runs) {
  const file = scenario("heat-3d");
  const { partitions } = halofem(file);
  const flags = [
    "--fault",
    `{kind: crash, partition: 1, after: ${partitions[1].messagesSent >> 1}}`,
  ];
  const [clean, crashed] = alternate(
    runs,
    () => halofem(file),
    () => halofem(file, { flags }),
  );
  if (crashed[0].faults.recoveries !== 1 || crashed[0].digest !== clean[0].digest) {
    throw new Error("the crashed run did not recover to the same bits");
  }
  const [before, after] = [clean, crashed].map(wholeOf);
  judge(`${brief(after)} s / ${brief(before)} s`, after / before, { most: 1.15 });
}
