import path from "node:path";
import { start } from "../dist/index.js";
import { StepLog } from "../dist/io/hdf5/log.js";
import { judgeRatio, median, scratch } from "./measure.js";

/** The milliseconds of the steps around 10 and around 1,000. */
async function earlyAndLate(appendStep) {
  const milliseconds = [];
  for (let step = 0; step < 1005; step++) {
    const begin = performance.now();
    await appendStep(step);
    milliseconds.push(performance.now() - begin);
  }
  return [10, 1000].map((step) => median(milliseconds.slice(step - 5, step + 5)));
}

/** The time to append step 1,000 over that of step 10, with 1,089 values a step. */
export async function append(runs) {
  const runtime = await start({ partitions: 1 });
  const mesh = await runtime.mesh({ box: [32, 32] });
  const u = await (await mesh.space("P", 1)).function();
  const tables = { u: { data: new Float64Array(33 * 33) } };
  const series = (file) => (time) => mesh.write(file, { u }, { time });
  const writers = {
    async h5(file) {
      const log = await StepLog.open(file, { format: "benchmark", version: 1 });
      return (time) => log.append({ time, info: "{}", tables, shared: new Map() });
    },
    xdmf: series,
    pvd: series,
  };
  for (const [extension, open] of Object.entries(writers)) {
    const results = [];
    // The first run only warms the compiler, which would otherwise flatter the late steps.
    for (let run = 0; run <= runs; run++)
      results.push(
        await earlyAndLate(await open(path.join(scratch, `${extension}-${run}.${extension}`))),
      );
    const [early, late] = [0, 1].map((i) => results.slice(1).map((pair) => pair[i]));
    judgeRatio(`.${extension}, step 1,000 over step 10 in ms`, [late, early], { most: 1.5 });
  }
  await runtime.stop();
}
