import fs from "node:fs";
import path from "node:path";
import * as z from "zod";
import { IDLE_SECONDS, type Program, runProgram } from "../api/run-program.js";
import { START_KEYS } from "../api/runtime.js";
import { HalofemError, InputError, messageOf } from "../base/errors.js";
import { keys, validate } from "../base/validate.js";
import { Simulation } from "../hosts/simulation.js";
import type { Fault } from "../messages/faults/fault.js";
import {
  isFirstSend,
  PROTOCOL_VERSION,
  protocolOf,
  type TraceHeader,
} from "../messages/trace/events.js";
import type { Harness, RuntimeOptions } from "../program/runtime-options.js";
import type { RunOptions } from "../scenario/run.js";
import { findInput, type InputCheck, withCopy, withScratch } from "./again.js";
import { type Course, courseOf, type EpochCourse, isBookkeeping } from "./course.js";
import { headline } from "./describe-diff.js";
import { diffTraces, type TraceDiff } from "./diff.js";
import { readTrace, type ReadTraceOptions, type Trace } from "./read.js";

export interface ReplayOptions extends ReadTraceOptions {
  /** How long a program may wait on the wall clock while its partitions have no work. Default: 10. */
  readonly idleSeconds?: number;
}

/** The recorded run is the first of the two. */
export interface Replay extends TraceDiff {
  /** No input has changed, and the replay sent all that was recorded and has the same digest. */
  readonly isConfirmed: boolean;
  /** The verdict in words, with the command in which the runs part. */
  readonly summary: string;
  readonly inputs: InputCheck[];
}

/** @internal */
export const REPLAY_NAMES = ["the trace", "the replay"] as const;

/** @internal */
export const REPLAY_KEYS = {
  idleSeconds: z.number().positive().optional(),
  signal: z.instanceof(AbortSignal).optional(),
  onWarning: START_KEYS.onWarning,
};

/** Whether the header's seed and faults fix the whole run. */
const isSeeded = ({ runtime }: TraceHeader, { hasTestCrash }: Course): boolean =>
  runtime === "simulated" && !hasTestCrash;

/**
 * A simulation repeats itself from its seed. Elsewhere, timing decides which stalls and deaths cost
 * an epoch, so those faults are left out, and `steer` ends each epoch where the recorded one ended.
 */
function faultsToInject(header: TraceHeader, course: Course): Fault[] {
  const [{ faults }, { lastEpoch }] = [header, course];
  if (isSeeded(header, course)) return [...faults];
  return faults.filter(({ kind }) => kind !== "stall" && (kind !== "crash" || lastEpoch === 0));
}

const NEVER_BEGUN: EpochCourse = { rebuilt: 0, completed: 0, counted: 0 };

function steer(header: TraceHeader, course: Course, stop: () => void): Harness {
  let simulation: Simulation;
  let [epoch, counted] = [0, 0];
  // An earlier protocol gave other commands, so its counts say nothing of where this run is.
  if (protocolOf(header) !== PROTOCOL_VERSION && course.outcome) return {};
  const wasStopped = course.outcome?.digest === undefined;
  return {
    simulate: (partitions, seed) => (simulation = new Simulation(partitions, seed)),
    observe(event) {
      if (!isFirstSend(event) || event.type !== "Command" || event.to !== 0) return;
      if (event.epoch > epoch) [epoch, counted] = [event.epoch, 0];
      const recorded = course.epochs.get(epoch) ?? NEVER_BEGUN;
      const counts = !isBookkeeping(event.command);
      const isBeyond =
        counted >= recorded.counted && (counts || event.command === recorded.interrupted);
      const lostHost = epoch < course.lastEpoch && !recorded.hasFailed;
      if (isBeyond && lostHost && !isSeeded(header, course)) simulation.crash(0);
      // What a killed run never got to may take hours, and confirms nothing.
      if (wasStopped && epoch >= course.lastEpoch && counted > recorded.counted)
        queueMicrotask(stop);
      if (counts) counted++;
    },
  };
}

/** A scenario or a program, ready to run again. */
interface Rerun {
  /** For the new trace. */
  readonly folder: string;
  run(options: RuntimeOptions, harness: Harness, signal: AbortSignal): Promise<unknown>;
}

/** Returns how the new run differs, and the files that it read. */
async function runAgain(
  trace: Trace,
  course: Course,
  rerun: Rerun,
  signal?: AbortSignal,
): Promise<{ diff: TraceDiff; read: Course["inputs"] }> {
  const { header } = trace;
  const log = path.join(rerun.folder, "trace.jsonl");
  const ending = new AbortController();
  const stop = (): void => ending.abort();
  const { partitions, seed, recovery, check, level: traceLevel } = header;
  const options: RuntimeOptions = {
    ...{ partitions, seed, recovery, check, traceLevel },
    runtime: "simulated",
    faults: faultsToInject(header, course),
    trace: log,
    onWarning: () => undefined,
  };
  signal?.throwIfAborted();
  signal?.addEventListener("abort", stop);
  try {
    await rerun.run(options, steer(header, course, stop), ending.signal);
  } catch (error) {
    // A run that began has its failure in its trace, where it is compared like all else.
    const hasBegun = fs.existsSync(log);
    if (!(error instanceof HalofemError)) {
      if (header.scenario || !hasBegun) throw error;
    } else if (!hasBegun)
      throw new InputError(`the header cannot be run: ${error.reason}`, { file: trace.file });
  } finally {
    signal?.removeEventListener("abort", stop);
  }
  signal?.throwIfAborted();
  const again = await readTrace(log, { signal });
  const second = await courseOf(again);
  return { diff: await diffTraces([trace, again], [course, second]), read: second.inputs };
}

/** What a replay has found, before it is judged. */
interface Findings {
  readonly diff: TraceDiff;
  readonly inputs: InputCheck[];
  /** Of the replay. */
  readonly error?: string;
  /** The replay had to end with the trace's error, and did not. */
  readonly endsOtherwise?: boolean;
}

async function replayScenario(
  trace: Trace,
  scenario: NonNullable<TraceHeader["scenario"]>,
  { signal }: ReplayOptions,
): Promise<Findings> {
  const { file, header } = trace;
  if ((scenario.overrides as RunOptions).resume)
    throw new InputError("the run was resumed, so the trace lacks its beginning", { file });
  const course = await courseOf(trace);
  const inputs: InputCheck[] = [];
  for (const input of course.inputs) {
    const found = await findInput(file, input);
    const loss = `the run read ${JSON.stringify(input.file)}, which is gone; put it there, or beside the trace`;
    if (!found) throw new InputError(loss, { file });
    inputs.push(found);
  }
  return withCopy({ partitions: header.partitions, scenario, inputs }, async (copy) => {
    const run: Rerun["run"] = (options, harness, signal) =>
      copy.run({ ...options, signal }, harness);
    const { diff } = await runAgain(trace, course, { folder: copy.folder, run }, signal);
    const failure = diff.outcomes[1]?.error;
    return { diff, inputs, error: failure === undefined ? undefined : copy.reword(failure) };
  });
}

/** Later lines may hold a stack. */
const firstLine = (text?: string): string | undefined => text?.split("\n")[0];

async function replayProgram(
  trace: Trace,
  program: Program,
  { signal, idleSeconds = IDLE_SECONDS }: ReplayOptions,
): Promise<Findings> {
  const course = await courseOf(trace);
  const { digest, error: recorded } = course.outcome ?? {};
  let thrown: string | undefined;
  // A `stop()` in a `finally` knows of no error and records the digest, so the replay does the same.
  const asRecorded: Program = async (runtime) => {
    try {
      await program(runtime);
    } catch (error) {
      if (digest === undefined) throw error;
      thrown = messageOf(error);
    }
  };
  const run: Rerun["run"] = (options, harness, signal) =>
    runProgram(asRecorded, options, { ...harness, signal, idleSeconds });
  const { diff, read } = await withScratch((folder) =>
    runAgain(trace, course, { folder, run }, signal),
  );
  // A program names its own files, so those that it has read this time are the ones to check.
  const inputs: InputCheck[] = [];
  for (const [i, input] of course.inputs.entries()) {
    const { name, file, sha256 } = input;
    const check = read[i]
      ? { name, file: read[i].file, hasChanged: read[i].sha256 !== sha256 }
      : await findInput(trace.file, input);
    inputs.push(check ?? { name, file, hasChanged: true });
  }
  const error = diff.outcomes[1]?.error ?? thrown;
  const mustFail = recorded !== undefined && isSeeded(trace.header, course);
  return {
    diff,
    inputs,
    error,
    endsOtherwise: mustFail && firstLine(error) !== firstLine(recorded),
  };
}

function judge({ diff, inputs, error, endsOtherwise }: Findings): Replay {
  const [digest, replayed] = diff.outcomes.map((outcome) => outcome?.digest);
  const changed = inputs.filter(({ hasChanged }) => hasChanged);
  const agreesAsFarAsItGot = diff.isByOutcome
    ? error !== undefined && error === diff.outcomes[0]?.error
    : diff.shorter !== 1 && !endsOtherwise;
  const isConfirmed =
    changed.length === 0 &&
    !diff.parting &&
    (digest === undefined ? agreesAsFarAsItGot : diff.isSame);

  const [ofMessages, ofOutcome] =
    digest === undefined
      ? ["the payloads, as far as the run got", "the error"]
      : ["the payloads and the digest", "the digest"];
  const verdict = isConfirmed
    ? `Confirmed: ${diff.isByOutcome ? ofOutcome : ofMessages}.`
    : "Not confirmed.";
  const summary = [
    ...changed.map(({ file }) => `The input ${file} has changed since the run.`),
    `${verdict} ${headline(diff, REPLAY_NAMES)}`,
    ...(endsOtherwise
      ? [`The replay does not fail as the run did: ${diff.outcomes[0]?.error}`]
      : []),
    ...(error !== undefined && (endsOtherwise || digest !== undefined)
      ? [`The replay fails: ${error}`]
      : []),
  ].join("\n");
  const outcomes: Replay["outcomes"] = [diff.outcomes[0], { digest: replayed, error }];
  return { isConfirmed, summary, inputs, ...diff, outcomes };
}

/**
 * Runs what made a trace again in the simulator, with the trace's settings and faults, and compares.
 * A program's trace needs that program. A scenario's holds its scenario, which then writes to no file
 * of the user's.
 */
export async function replayTrace(
  source: string | Trace,
  program?: Program,
  options: ReplayOptions = {},
): Promise<Replay> {
  validate(keys(REPLAY_KEYS), options, "the options");
  if (typeof source !== "string" && typeof source?.batches !== "function")
    throw new InputError("the first argument must be a trace's file, or what readTrace gives");
  if (program !== undefined && typeof program !== "function")
    throw new InputError("the second argument must be a program, such as async (runtime) => ...");
  const trace = typeof source === "string" ? await readTrace(source, options) : source;
  const { file, header } = trace;
  if (header.scenario) {
    if (program)
      throw new InputError("a scenario made this trace, so leave out the program", { file });
    return judge(await replayScenario(trace, header.scenario, options));
  }
  if (program) return judge(await replayProgram(trace, program, options));
  throw new InputError(
    `a program made this trace, and its code is not in it; call replayTrace(${JSON.stringify(file)}, program) from "halofem/testing"`,
    { file },
  );
}
