import { mkdtempSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import path from "node:path";
import { Piscina } from "piscina";
import { range } from "../../base/arrays.js";
import { builtFile } from "../../base/assets.js";
import { InputError } from "../../base/errors.js";
import { requireRoomForThreads, threadLimits } from "../../base/machine.js";
import { temporary } from "../../io/temporary.js";
import { describeFault } from "../../messages/faults/fault.js";
import { loadScenario } from "../../scenario/load.js";
import type { Failure, Trial, Verdict } from "./trial.js";

export interface Campaign {
  readonly seeds: number;
  readonly firstSeed: number;
  readonly signal: AbortSignal;
  onSeed(finished: number): void;
}

export interface ChaosReport {
  /** How many were run. The campaign ends early once a few have failed. */
  seeds: number;
  passed: number;
  readonly faults: { injected: number; recoveries: number };
  readonly failures: (Failure & { readonly command: string })[];
}

/** More failures than this say nothing new, and each takes many runs to shrink. */
const MOST_FAILURES = 3;

const quoted = (word: string): string =>
  /^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

function commandFor(file: string, { seed, partitions, faults }: Failure): string {
  const flags = `--runtime simulated --check --recovery on --seed ${seed} --partitions ${partitions}`;
  const listed = faults.length === 0 ? ["[]"] : faults.map(describeFault);
  return [
    "halofem run",
    quoted(file),
    flags,
    ...listed.map((fault) => `--fault ${quoted(fault)}`),
  ].join(" ");
}

/** Runs a scenario once for each seed, on all cores. */
export async function runCampaign(file: string, campaign: Campaign): Promise<ChaosReport> {
  const { seeds, firstSeed, signal } = campaign;
  const { partitioner } = loadScenario(file).scenario;
  const listed = typeof partitioner === "object" ? partitioner : [];
  const leastPartitions = 1 + listed.reduce((most, owner) => Math.max(most, owner), 0);
  const threads = Math.min(seeds, availableParallelism());
  requireRoomForThreads(threads);
  const filename = builtFile("bundle/trial.cjs").href;
  const pool = new Piscina<Trial, Verdict>({
    filename,
    name: "runTrial",
    minThreads: threads,
    maxThreads: threads,
    resourceLimits: threadLimits(),
  });
  const scratch = mkdtempSync(path.join(tmpdir(), "halofem-chaos-"));
  const removeScratch = temporary(scratch);
  const report: ChaosReport = {
    seeds: 0,
    passed: 0,
    faults: { injected: 0, recoveries: 0 },
    failures: [],
  };

  const record = (verdict: Verdict): void => {
    if (verdict.kind === "badInput") throw new InputError(verdict.message);
    campaign.onSeed(++report.seeds);
    if (verdict.kind === "failed") {
      const command = commandFor(file, verdict.failure);
      if (report.failures.every((known) => known.command !== command))
        report.failures.push({ ...verdict.failure, command });
      return;
    }
    report.passed++;
    report.faults.injected += verdict.faults.injected;
    report.faults.recoveries += verdict.faults.recoveries;
  };
  let started = 0;
  const work = async (): Promise<void> => {
    while (started < seeds && report.seeds - report.passed < MOST_FAILURES) {
      record(
        await pool.run({ file, seed: firstSeed + started++, scratch, leastPartitions }, { signal }),
      );
    }
  };
  try {
    await Promise.all(range(threads).map(work));
  } finally {
    await pool.destroy();
    removeScratch();
  }
  report.failures.sort(
    (a, b) => a.faults.length - b.faults.length || a.seed - b.seed || a.partitions - b.partitions,
  );
  return report;
}
