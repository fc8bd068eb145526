import type { RealOrComplex } from "../base/complex.js";
import { isFirstSend, type TraceSink } from "../messages/trace/events.js";
import type { Harness } from "../program/runtime-options.js";
import { type RunOptions, type RunReport, runScenarioWith } from "../scenario/run.js";
import { runStudy } from "../scenario/sweep/run.js";

/** A trace also has the messages of partitions that were lost, and the report should agree with it. */
const runTraced: typeof runScenarioWith = async (file, options, harness) => {
  let messages = 0;
  const observe: TraceSink = (event) => {
    if (isFirstSend(event)) messages++;
    harness.observe?.(event);
  };
  const report = await runScenarioWith(file, options, { ...harness, observe });
  return { ...report, messages };
};

/** @internal What makes a page is loaded only if one is asked for. */
export async function runAndReport(
  file: string,
  options: RunOptions,
  harness: Harness,
): Promise<RunReport> {
  // Whatever else is no name of a file gets its error with the other options.
  const { report: page, trace }: RunOptions = options ?? {};
  if (typeof page === "string")
    return (await import("./of-run.js")).reportOnRun(file, page, options, harness);
  return runStudy(file, options, {
    ...harness,
    runOne: trace === undefined ? undefined : runTraced,
  });
}

/**
 * Runs a scenario file, or its sweep. A missed expectation is no error here: the report lists it. `T` is the
 * type of the reported numbers, which for a complex scenario is `RealOrComplex`.
 */
export function runScenario<T extends RealOrComplex = number>(
  file: string,
  options: RunOptions = {},
): Promise<RunReport<T>> {
  return runAndReport(file, options, {}) as Promise<RunReport<T>>;
}
