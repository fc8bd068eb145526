import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { Simulation } from "../actors/hosts/simulation.js";
import type { Harness } from "../actors/program/driver.js";
import { remember } from "../base/arrays.js";
import { HalofemError, InputError } from "../base/errors.js";
import { sha256OfFile, withFile } from "../io/files.js";
import type { Fault } from "../messages/faults/fault.js";
import { type InputFile, isFirstSend, type TraceHeader } from "../messages/trace.js";
import { type RunOptions, runScenarioWith } from "../scenario/run.js";
import { type Course, courseOf, isBookkeeping } from "./course.js";
import { diffTraces, type TraceDiff } from "./diff.js";
import { readTrace, type Trace } from "./read.js";

export interface InputCheck {
  readonly name: string;
  readonly file: string;
  readonly hasChanged: boolean;
}

/** The recorded run is the first of the two. */
export interface Replay extends TraceDiff {
  /** No input has changed, and the replay sent all that was recorded and has the same digest. */
  readonly isConfirmed: boolean;
  readonly inputs: InputCheck[];
}

/** Looks where the run found the file, and beside the trace, in case both have been moved. */
async function findInput(trace: Trace, { name, file, sha256 }: InputFile): Promise<InputCheck> {
  const folder = path.dirname(trace.file);
  const places = [file, path.resolve(folder, name), path.join(folder, path.basename(file))];
  const found = places.filter((place) => fs.existsSync(place));
  for (const place of found)
    if ((await sha256OfFile(place)) === sha256) return { name, file: place, hasChanged: false };
  if (found.length > 0) return { name, file: found[0], hasChanged: true };
  const reason = `the run read ${JSON.stringify(file)}, which is gone; put it there, or beside the trace`;
  throw new InputError(reason, { file: trace.file });
}

/** Maps every name into `folder`, even one that is absolute or climbs out with `..`. */
function relocateInto(folder: string): (name: string) => string {
  const places = new Map<string, string>();
  return (name) =>
    remember(places, path.normalize(name), () =>
      path.join(folder, `${places.size}-${path.basename(name).replace(/[^\w.-]/g, "_")}`),
    );
}

/**
 * A simulation repeats itself from its seed. Elsewhere, timing decides which stalls and deaths cost
 * an epoch, so those faults are left out, and `steer` ends each epoch where the recorded one ended.
 */
function faultsToInject({ runtime, faults }: TraceHeader, { lastEpoch }: Course): Fault[] {
  if (runtime === "simulated") return [...faults];
  return faults.filter(({ kind }) => kind !== "stall" && (kind !== "crash" || lastEpoch === 0));
}

function steer(header: TraceHeader, course: Course, stop: () => void): Harness {
  let simulation: Simulation;
  let [epoch, counted] = [0, 0];
  const wasStopped = course.outcome?.digest === undefined;
  return {
    simulate: (partitions, seed) => (simulation = new Simulation(partitions, seed)),
    observe(event) {
      if (!isFirstSend(event) || event.type !== "Command" || event.to !== 0) return;
      if (event.epoch > epoch) [epoch, counted] = [event.epoch, 0];
      const recorded = course.epochs.get(epoch) ?? { counted: 0, interrupted: undefined };
      const counts = !isBookkeeping(event.command);
      const isBeyond =
        counted >= recorded.counted && (counts || event.command === recorded.interrupted);
      if (isBeyond && epoch < course.lastEpoch && header.runtime !== "simulated")
        simulation.crash(0);
      // What a killed run never got to may take hours, and confirms nothing.
      if (wasStopped && epoch >= course.lastEpoch && counted > recorded.counted)
        queueMicrotask(stop);
      if (counts) counted++;
    },
  };
}

/** Runs the header's scenario with all its files in `scratch`, and returns the new trace. */
async function runAgain(
  trace: Trace,
  course: Course,
  inputs: readonly InputCheck[],
  scratch: string,
  signal?: AbortSignal,
): Promise<Trace> {
  const { header } = trace;
  const { text, overrides } = header.scenario as NonNullable<TraceHeader["scenario"]>;
  const { partitioner, ghosts, set } = overrides as RunOptions;
  const [scenario, log] = ["scenario.yaml", "trace.jsonl"].map((name) => path.join(scratch, name));
  const relocate = relocateInto(scratch);
  withFile("write", scenario, () => fs.writeFileSync(scenario, text));
  // Copies, because a scenario may add to a checkpoint that it has read.
  for (const { name, file } of inputs)
    withFile("read", file, () =>
      fs.copyFileSync(file, relocate(name), fs.constants.COPYFILE_FICLONE),
    );

  const ending = new AbortController();
  const stop = (): void => ending.abort();
  const { partitions, seed, recovery, check, level: traceLevel } = header;
  const options: RunOptions = {
    ...{ partitions, seed, recovery, check, partitioner, ghosts, set, traceLevel },
    runtime: "simulated",
    faults: faultsToInject(header, course),
    trace: log,
    out: scratch,
    signal: ending.signal,
    onWarning: () => undefined,
  };
  signal?.addEventListener("abort", stop);
  try {
    await runScenarioWith(scenario, options, { ...steer(header, course, stop), relocate });
  } catch (error) {
    if (!(error instanceof HalofemError)) throw error;
    // A run that began has its failure in its trace, where it is compared like all else.
    if (!fs.existsSync(log))
      throw new InputError(`the header cannot be run: ${error.reason}`, { file: trace.file });
  } finally {
    signal?.removeEventListener("abort", stop);
  }
  signal?.throwIfAborted();
  return readTrace(log, { signal });
}

/** Runs a traced scenario again in the simulator, and compares. It writes to no file of the user's. */
export async function replayTrace(trace: Trace, signal?: AbortSignal): Promise<Replay> {
  const { file, header } = trace;
  if (!header.scenario) {
    const reason =
      "a program made this trace, and only a scenario's can be replayed; run the program again, and use `halofem trace diff`";
    throw new InputError(reason, { file });
  }
  if ((header.scenario.overrides as RunOptions).resume)
    throw new InputError("the run was resumed, so the trace lacks its beginning", { file });
  const course = await courseOf(trace);
  const inputs = [];
  for (const input of course.inputs) inputs.push(await findInput(trace, input));

  const scratch = withFile("write", os.tmpdir(), () =>
    fs.mkdtempSync(path.join(os.tmpdir(), "halofem-replay-")),
  );
  try {
    const again = await runAgain(trace, course, inputs, scratch, signal);
    const diff = await diffTraces([trace, again], [course]);
    const [digest, replayed] = diff.outcomes.map((outcome) => outcome?.digest);
    const isConfirmed =
      inputs.every(({ hasChanged }) => !hasChanged) &&
      !diff.parting &&
      (digest === undefined ? diff.shorter !== 1 : diff.isSame);
    const error = diff.outcomes[1]?.error
      ?.split(path.join(scratch, "scenario.yaml"))
      .join(header.scenario.file);
    const outcomes: Replay["outcomes"] = [diff.outcomes[0], { digest: replayed, error }];
    return { isConfirmed, inputs, ...diff, outcomes };
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
}
