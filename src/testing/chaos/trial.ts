import path from "node:path";
import { threadId } from "node:worker_threads";
import { remember } from "../../base/arrays.js";
import { errorFromData, errorToData, HalofemError, InputError } from "../../base/errors.js";
import type { Fault } from "../../messages/faults/fault.js";
import type { TraceSink } from "../../messages/trace/events.js";
import type { FaultCounts } from "../../program/runtime-options.js";
import { type RunReport, runScenarioWith } from "../../scenario/run.js";
import { faultsFor, partitionsFor, type Send } from "./plan.js";

export interface Trial {
  readonly file: string;
  readonly seed: number;
  /** A folder for the scenario's output, which nobody reads. */
  readonly scratch: string;
  /** A partitioner that lists each cell's partition needs that many. */
  readonly leastPartitions: number;
}

export interface Failure {
  readonly seed: number;
  readonly partitions: number;
  /** None of these can be left out. */
  readonly faults: readonly Fault[];
  readonly reason: string;
}

export type Verdict =
  | { readonly kind: "passed"; readonly faults: FaultCounts }
  | { readonly kind: "failed"; readonly failure: Failure }
  | { readonly kind: "badInput"; readonly message: string };

function attempt(
  { file, seed, scratch }: Trial,
  partitions: number,
  faults: readonly Fault[],
  observe?: TraceSink,
): Promise<RunReport | HalofemError> {
  const out = path.join(scratch, String(threadId));
  const options = {
    runtime: "simulated",
    recovery: "on",
    check: true,
    seed,
    partitions,
    faults,
    out,
    onWarning: () => undefined,
  } as const;
  // An unexpected error is a finding too, and is shrunk like any other.
  return runScenarioWith(file, options, { observe }).catch((error: unknown) =>
    error instanceof HalofemError ? error : errorFromData(errorToData(error)),
  );
}

const CLEAN_SEED = 0;
const cleanRuns = new Map<string, Promise<{ result: RunReport | HalofemError; sends: Send[] }>>();

function cleanRun(
  trial: Trial,
  partitions: number,
): Promise<{ result: RunReport | HalofemError; sends: Send[] }> {
  return remember(cleanRuns, `${partitions} ${trial.file}`, async () => {
    const sends: Send[] = [];
    const result = await attempt({ ...trial, seed: CLEAN_SEED }, partitions, [], (event) => {
      if (event.event === "send" && event.from !== "scheduler")
        sends.push({ from: event.from, to: event.to, phase: event.phase });
    });
    return { result, sends };
  });
}

/** Leaves out one fault after another for as long as the run still fails. */
async function shrink(
  failure: Failure,
  flawWith: (faults: readonly Fault[]) => Promise<string | undefined>,
): Promise<Failure> {
  const { faults } = failure;
  const smaller = faults.length === 0 ? [] : [[], ...faults.map((_, i) => faults.toSpliced(i, 1))];
  for (const fewer of smaller) {
    const reason = await flawWith(fewer);
    if (reason !== undefined) return shrink({ ...failure, faults: fewer, reason }, flawWith);
  }
  return failure;
}

/** The piscina task: runs one seed, and compares it with the clean run on as many partitions. */
export async function runTrial(trial: Trial): Promise<Verdict> {
  const { seed } = trial;
  const partitions = Math.max(partitionsFor(seed), trial.leastPartitions);
  const { result: clean, sends } = await cleanRun(trial, partitions);
  if (clean instanceof InputError) return { kind: "badInput", message: clean.message };
  if (clean instanceof HalofemError) {
    return {
      kind: "failed",
      failure: { seed: CLEAN_SEED, partitions, faults: [], reason: clean.message },
    };
  }
  const flawIn = (result: RunReport | HalofemError): string | undefined => {
    if (result instanceof HalofemError) return result.message;
    if (result.digest === clean.digest) return undefined;
    return `the digest is ${result.digest}, and with seed ${CLEAN_SEED} and no faults it is ${clean.digest}`;
  };
  const faults = faultsFor(seed, sends);
  const result = await attempt(trial, partitions, faults);
  const reason = flawIn(result);
  if (reason === undefined) return { kind: "passed", faults: (result as RunReport).faults };
  const failure = await shrink({ seed, partitions, faults, reason }, async (fewer) =>
    flawIn(await attempt(trial, partitions, fewer)),
  );
  return { kind: "failed", failure };
}
