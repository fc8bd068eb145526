import fs from "node:fs";
import path from "node:path";
import { RuntimeError, SolveError } from "../base/errors.js";
import type { RunFacts } from "../io/page/content.js";
import type { TraceHeader } from "../messages/trace/events.js";
import type { Harness } from "../program/runtime-options.js";
import { findCheckpoint, findMesh } from "../scenario/folders.js";
import type { LoadedScenario } from "../scenario/load.js";
import { type RunOptions, type RunReport, runScenarioWith } from "../scenario/run.js";
import { inputsOfSteps } from "../scenario/steps/index.js";
import type { Original } from "../trace/again.js";
import { checkPageFile, factsOf, writePage } from "./page-file.js";
import { Progress } from "./progress.js";
import { Recorder } from "./recorder.js";
import { rerun } from "./rerun.js";
import { TimelineBuilder } from "./timeline.js";
import { withoutDrawing } from "./without-drawing.js";

function inputsOf({ file, scenario }: LoadedScenario, out = "out"): Original["inputs"] {
  const folders = { scenario: path.dirname(file), out };
  const checkpoints = inputsOfSteps(scenario.steps ?? [])
    .map((name) => ({ name, file: findCheckpoint(folders, name) }))
    .filter((input) => fs.existsSync(input.file));
  if (!("file" in scenario.mesh)) return checkpoints;
  const name = scenario.mesh.file;
  return [...checkpoints, { name, file: findMesh(folders, name) }];
}

function outcomeOf(
  outcome: RunReport | Error,
): Pick<RunFacts, "status" | "error" | "digest" | "expectations"> {
  if (outcome instanceof Error)
    return { status: "failed", error: outcome.message, expectations: [] };
  const { digest, expectations } = outcome;
  const status = expectations.every(({ isMet }) => isMet) ? "finished" : "missed";
  return { status, digest, expectations };
}

/** Runs a scenario, and writes the page about it unless its input was bad or it was interrupted. */
export async function reportOnRun(
  file: string,
  page: string,
  options: RunOptions,
  harness: Harness,
): Promise<RunReport> {
  const { trace, signal, runtime, threads, nats, workers, waitSeconds } = options;
  checkPageFile(page, [file, trace]);
  // More commands would move the faults, and spoil the trace for a replay or a diff.
  const mayDraw = ({ faults }: TraceHeader): boolean => faults.length === 0 && trace === undefined;
  const watcher = new Recorder(mayDraw);
  const timeline = new TimelineBuilder(() => watcher.opened?.driver.hosts);
  const progress = new Progress(() => watcher.opened?.driver.partitions);
  const observe = withoutDrawing(
    (event) => {
      timeline.add(event);
      progress.add(event);
    },
    () => watcher.isDrawing,
  );
  const outcome = await runScenarioWith(file, options, { ...harness, watcher, observe }).catch(
    (error: unknown) => {
      const isFailure = error instanceof SolveError || error instanceof RuntimeError;
      if (isFailure && watcher.opened && !signal?.aborted) return error;
      throw error;
    },
  );

  const { driver, loaded } = watcher.opened as NonNullable<Recorder["opened"]>;
  const [{ header }, facts] = [driver, outcomeOf(outcome)];
  const { partitions, scenario } = header as Required<TraceHeader>;
  const place = { runtime, threads, nats, workers, waitSeconds, signal };
  const second = mayDraw(header)
    ? undefined
    : await rerun(
        { partitions, scenario, inputs: inputsOf(loaded, options.out) },
        facts.digest ?? progress,
        place,
      );
  const { results } = watcher;
  const scene = second ? second.results.scene : results.scene;
  const why = second?.whyNoScene ?? watcher.flaw ?? "The run failed before it could be collected.";
  const warnings = [...driver.warnings, ...(second?.warning ? [second.warning] : [])];
  // Faults go on until the hosts stop, and a host that crashes may take their events with it.
  const [{ faults }, events] = [driver, timeline.finish(header.partitions)];
  const counts = { ...events.counts, faults: faults.injected, recoveries: faults.recoveries };
  writePage(page, {
    run: { ...factsOf(header, file), ...facts, warnings },
    timeline: { ...events, counts },
    results: { ...results, scene },
    isRerun: second !== undefined,
    whyNoScene: scene ? undefined : why,
  });
  if (!(outcome instanceof Error))
    return { ...outcome, faults, messages: counts.messages, files: [page, ...outcome.files] };
  driver.warn(`the run failed; its page is ${page}`);
  throw outcome;
}
