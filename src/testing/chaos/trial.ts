import { remember } from "../../base/arrays.js";
import type { FaultCounts } from "../../program/runtime-options.js";
import { Baseline, type Failure } from "./baseline.js";
import { faultsFor } from "./plan.js";
import type { Repeat, Subject } from "./subject.js";

export type Trial = Pick<Repeat, "seed" | "partitions" | "check">;

/** What a seed has survived, or how it fails. */
export type Verdict = FaultCounts | Failure;

const CLEAN_SEED = 0;

/** Leaves out one fault after another for as long as the run still fails. */
async function shrink(baseline: Baseline, failure: Failure): Promise<Failure> {
  const { seed, faults } = failure;
  const smaller = faults.length === 0 ? [] : [[], ...faults.map((_, i) => faults.toSpliced(i, 1))];
  for (const fewer of smaller) {
    const ending = await baseline.attempt(seed, fewer);
    if ("reason" in ending) return shrink(baseline, ending);
  }
  return failure;
}

/** The failure with the fewest faults, and known to repeat. */
async function explain(baseline: Baseline, found: Failure): Promise<Failure> {
  const unrepeatable = await baseline.unrepeatable();
  if (unrepeatable) return unrepeatable;
  const failure = await shrink(baseline, found);
  if ("reason" in (await baseline.attempt(failure.seed, failure.faults))) return failure;
  const reason = `a run failed, and passed when it was repeated with the same seed and faults: ${failure.reason}`;
  return { ...failure, kind: "unrepeatable", reason };
}

/** Returns what runs one seed, and compares it with the clean run on as many partitions. */
export function trialsOf(subject: Subject): (trial: Trial) => Promise<Verdict> {
  const baselines = new Map<number, Promise<Baseline | Failure>>();
  return async ({ seed, partitions, check }) => {
    const baseline = await remember(baselines, partitions, () =>
      Baseline.of(subject, { seed: CLEAN_SEED, partitions, check }),
    );
    if (!(baseline instanceof Baseline)) return baseline;
    const ending = await baseline.attempt(seed, faultsFor(seed, baseline.sends));
    return "reason" in ending ? explain(baseline, ending) : ending.faults;
  };
}
