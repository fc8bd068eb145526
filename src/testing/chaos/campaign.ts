import { availableParallelism } from "node:os";
import { Piscina } from "piscina";
import * as z from "zod";
import type { Program } from "../../api/run-program.js";
import { START_KEYS } from "../../api/runtime.js";
import { range } from "../../base/arrays.js";
import { builtFile } from "../../base/assets.js";
import { InputError } from "../../base/errors.js";
import { requireRoomForThreads, threadLimits } from "../../base/machine.js";
import { keys, validate } from "../../base/validate.js";
import { partitionCount } from "../../hosts/schemas.js";
import { describeFault } from "../../messages/faults/fault.js";
import { loadScenario } from "../../scenario/load.js";
import { withScratch } from "../../trace/again.js";
import type { Failure } from "./baseline.js";
import { checkSubject, SUBJECT_KEYS } from "./options.js";
import { PARTITION_COUNTS, partitionsFor } from "./plan.js";
import { type ProgramOptions, programSubject } from "./subject.js";
import type { Answer, ScenarioTrial } from "./task.js";
import { type Trial, trialsOf, type Verdict } from "./trial.js";

export interface ChaosOptions extends ProgramOptions {
  /** How many runs. Default: 100. */
  readonly seeds?: number;
  /** The seed of the first. Default: 1. */
  readonly firstSeed?: number;
  /** A count, or those that each seed draws one of. Default: 1 to 7. */
  readonly partitions?: number | readonly number[];
  /** Whether the invariants are checked after each phase. Default: true. */
  readonly check?: boolean;
  /** Is told how many seeds have finished. */
  readonly onSeed?: (finished: number) => void;
}

export interface ChaosFailure extends Failure {
  /** For a scenario, the command line that repeats it. */
  readonly command?: string;
}

export interface ChaosReport {
  /** How many were run. The campaign ends early once a few have failed. */
  seeds: number;
  passed: number;
  /** What the seeds that passed went through. */
  readonly faults: { injected: number; recoveries: number };
  /** The one with the fewest faults is first. None of a failure's faults can be left out. */
  readonly failures: ChaosFailure[];
}

/** More failures than this say nothing new, and each takes many runs to shrink. */
const MOST_FAILURES = 3;
const LAST_SEED = 2 ** 32 - 1;

const optionsSchema = keys({
  seeds: z.int().optional(),
  firstSeed: z.int().min(0).optional(),
  partitions: z.union([partitionCount, z.array(partitionCount).min(1)]).optional(),
  ...SUBJECT_KEYS,
  onSeed: START_KEYS.onPhase,
});

type Campaign = ChaosOptions & Required<Pick<ChaosOptions, "seeds" | "firstSeed" | "check">>;

/** Runs the seeds, `lanes` of them at a time. */
async function runCampaign(
  { seeds, firstSeed, check, partitions = PARTITION_COUNTS, onSeed }: Campaign,
  lanes: number,
  run: (trial: Trial) => Promise<Verdict>,
): Promise<ChaosReport> {
  const report: ChaosReport = {
    seeds: 0,
    passed: 0,
    faults: { injected: 0, recoveries: 0 },
    failures: [],
  };
  const known = new Set<string>();
  const record = (verdict: Verdict): void => {
    report.seeds++;
    onSeed?.(report.seeds);
    if ("reason" in verdict) {
      const key = JSON.stringify(verdict.options);
      if (!known.has(key)) report.failures.push(verdict);
      known.add(key);
      return;
    }
    report.passed++;
    report.faults.injected += verdict.injected;
    report.faults.recoveries += verdict.recoveries;
  };
  let started = 0;
  const work = async (): Promise<void> => {
    while (started < seeds && report.seeds - report.passed < MOST_FAILURES) {
      const seed = firstSeed + started++;
      record(await run({ seed, partitions: partitionsFor(seed, [partitions].flat()), check }));
    }
  };
  await Promise.all(range(lanes).map(work));
  report.failures.sort(
    (a, b) => a.faults.length - b.faults.length || a.seed - b.seed || a.partitions - b.partitions,
  );
  return report;
}

const quoted = (word: string): string =>
  /^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

function commandFor(file: string, { seed, partitions, faults, options }: Failure): string {
  const check = options.check ? " --check" : "";
  const flags = `--runtime simulated${check} --recovery on --seed ${seed} --partitions ${partitions}`;
  const listed = faults.length === 0 ? ["[]"] : faults.map(describeFault);
  return [
    "halofem run",
    quoted(file),
    flags,
    ...listed.map((fault) => `--fault ${quoted(fault)}`),
  ].join(" ");
}

/** A scenario is data, so its seeds can run on all cores. */
async function onAllCores(file: string, campaign: Campaign, scratch: string): Promise<ChaosReport> {
  const { partitioner } = loadScenario(file).scenario;
  // A partitioner that lists each cell's partition needs that many.
  const listed = typeof partitioner === "object" ? partitioner : [];
  const least = 1 + listed.reduce((most, owner) => Math.max(most, owner), 0);
  const { signal, partitions = PARTITION_COUNTS.map((count) => Math.max(count, least)) } = campaign;
  const threads = Math.min(campaign.seeds, availableParallelism());
  requireRoomForThreads(threads);
  const pool = new Piscina<ScenarioTrial, Answer>({
    filename: builtFile("bundle/trial.cjs").href,
    name: "runTrial",
    minThreads: threads,
    maxThreads: threads,
    resourceLimits: threadLimits(),
  });
  try {
    const report = await runCampaign({ ...campaign, partitions }, threads, async (trial) => {
      const answer = await pool.run({ ...trial, file, scratch }, { signal });
      if ("badInput" in answer) throw new InputError(answer.badInput);
      return answer;
    });
    const failures = report.failures.map((each) => ({ ...each, command: commandFor(file, each) }));
    return { ...report, failures };
  } finally {
    await pool.destroy();
  }
}

/**
 * Simulates a program, or the scenario in a file, under random faults, once for each seed. Each run
 * must give the digest and the result of a run without faults on as many partitions.
 */
export async function chaos(
  subject: Program | string,
  options: ChaosOptions = {},
): Promise<ChaosReport> {
  checkSubject(subject);
  validate(optionsSchema, options, "the options");
  const { seeds = 100, firstSeed = 1, check = true } = options;
  if (seeds < 1 || firstSeed + seeds - 1 > LAST_SEED)
    throw new InputError(`at least one seed is needed, and the last may be ${LAST_SEED}`);
  const campaign = { ...options, seeds, firstSeed, check };
  if (typeof subject === "string")
    return withScratch((scratch) => onAllCores(subject, campaign, scratch));
  return runCampaign(campaign, 1, trialsOf(programSubject(subject, options)));
}
