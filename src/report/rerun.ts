import { HalofemError } from "../base/errors.js";
import type { Results, RunFacts } from "../io/page/content.js";
import type { RunOptions } from "../scenario/run.js";
import { type Original, withCopy } from "../trace/again.js";
import { Recorder } from "./recorder.js";

export interface Rerun {
  readonly results: Results;
  readonly expectations: RunFacts["expectations"];
  readonly whyNoScene?: string;
  readonly warning?: string;
}

export const withoutRerun = (whyNoScene: string): Rerun => ({
  results: { solveCount: 0, curves: [], reported: [] },
  expectations: [],
  whyNoScene,
});

/** Runs a scenario again without faults, for its results: their bits are the same on any runtime. */
export function rerun(
  original: Original,
  digest: string | undefined,
  options: Pick<RunOptions, "runtime" | "threads" | "nats" | "workers" | "waitSeconds" | "signal">,
): Promise<Rerun> {
  return withCopy(original, async (copy) => {
    const watcher = new Recorder(() => true);
    try {
      const report = await copy.run({ ...options, faults: [] }, { watcher });
      const warning =
        (digest ?? report.digest) === report.digest
          ? undefined
          : "The solution comes from a second run, whose digest is not this run's.";
      const { results, flaw: whyNoScene } = watcher;
      return { results, expectations: report.expectations, whyNoScene, warning };
    } catch (error) {
      if (!(error instanceof HalofemError) || options.signal?.aborted) throw error;
      const reason = `Running the scenario again failed: ${copy.reword(error.message)}`;
      const { results } = watcher;
      return { results, expectations: [], whyNoScene: results.scene ? undefined : reason };
    }
  });
}
