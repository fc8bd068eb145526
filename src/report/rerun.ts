import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { remember } from "../base/arrays.js";
import { HalofemError } from "../base/errors.js";
import { withFile } from "../io/files.js";
import type { Results, RunFacts } from "../io/page/content.js";
import type { TraceHeader } from "../messages/trace.js";
import { type RunOptions, runScenarioWith } from "../scenario/run.js";
import { Recorder } from "./recorder.js";

export interface Rerun {
  readonly results: Results;
  readonly expectations: RunFacts["expectations"];
  readonly whyNoScene?: string;
  readonly warning?: string;
}

/** The run to repeat. */
export interface Original {
  readonly header: TraceHeader & Required<Pick<TraceHeader, "scenario">>;
  /** The files that it read, by their names in the scenario. */
  readonly inputs: ReadonlyMap<string, string>;
  readonly digest?: string;
}

export const withoutRerun = (whyNoScene: string): Rerun => ({
  results: { solveCount: 0, curves: [], reported: [] },
  expectations: [],
  whyNoScene,
});

async function runIn(
  scratch: string,
  { header, inputs, digest }: Original,
  options: Pick<RunOptions, "runtime" | "threads" | "signal">,
): Promise<Rerun> {
  const { file, text, overrides } = header.scenario;
  const { partitioner, ghosts, set } = overrides as RunOptions;
  const copy = path.join(scratch, "scenario.yaml");
  // Numbers stand for the scenario's paths, so that none leads out of the folder.
  const numbers = new Map<string, number>();
  const relocate = (name: string): string => {
    const number = remember(numbers, path.normalize(name), () => numbers.size);
    return path.join(scratch, `${number}${path.extname(name).replace(/[^\w.]/g, "")}`);
  };
  const watcher = new Recorder(() => true);
  try {
    withFile("write", copy, () => fs.writeFileSync(copy, text));
    for (const [name, input] of inputs)
      withFile("read", input, () => fs.copyFileSync(input, relocate(name)));
    const report = await runScenarioWith(
      copy,
      {
        ...{ ...options, partitions: header.partitions, partitioner, ghosts, set },
        ...{ faults: [], out: scratch, onWarning: () => undefined },
      },
      { relocate, watcher },
    );
    const warning =
      (digest ?? report.digest) === report.digest
        ? undefined
        : "The solution comes from a second run, whose digest is not this run's.";
    const { results, flaw: whyNoScene } = watcher;
    return { results, expectations: report.expectations, whyNoScene, warning };
  } catch (error) {
    if (!(error instanceof HalofemError) || options.signal?.aborted) throw error;
    const reason = `Running the scenario again failed: ${error.message.replaceAll(copy, file)}`;
    const { results } = watcher;
    return { results, expectations: [], whyNoScene: results.scene ? undefined : reason };
  }
}

/**
 * Runs a scenario again without faults, for its results: their bits are the same on any runtime.
 * It writes to no file of the user's.
 */
export async function rerun(
  original: Original,
  options: Pick<RunOptions, "runtime" | "threads" | "signal">,
): Promise<Rerun> {
  const folder = os.tmpdir();
  const scratch = withFile("write", folder, () => fs.mkdtempSync(path.join(folder, "halofem-")));
  try {
    return await runIn(scratch, original, options);
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
}
