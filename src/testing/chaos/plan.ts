import { range } from "../../base/arrays.js";
import { pow } from "../../base/math.js";
import { type Random, seededRandom } from "../../base/random.js";
import type { Fault } from "../../messages/faults/fault.js";
import type { Address, Phase } from "../../messages/protocol.js";

/**
 * A message that a partition sent in the clean run. Faults are aimed at these, so that they fire.
 */
export interface Send {
  readonly from: number;
  readonly to: Address;
  readonly phase: Phase;
}

const PARTITION_COUNTS = [1, 2, 2, 3, 3, 4, 4, 5, 6, 7];
const MOST_RATE = 0.2;

const pick = <T>(random: Random, choices: readonly T[]): T =>
  choices[Math.floor(random() * choices.length)];

/** Spread evenly over the orders of magnitude, and short to write. */
const between = (random: Random, low: number, high: number): number =>
  Number((low * pow(high / low, random())).toPrecision(2));

export function partitionsFor(seed: number): number {
  return pick(seededRandom(seed, 1), PARTITION_COUNTS);
}

/**
 * Faults that all pass, so the run must end. A phase is drawn first, or the solve would get them
 * all.
 */
export function faultsFor(seed: number, sends: readonly Send[]): Fault[] {
  const random = seededRandom(seed, 2);
  const some = <T>(chance: number, most: number, make: () => T): T[] =>
    range(random() < chance ? 1 + Math.floor(random() * most) : 0).map(make);
  const phases = [...new Set(sends.map(({ phase }) => phase))];
  const aim = (): Send & { after: number } => {
    const phase = pick(random, phases);
    const inPhase = sends.filter((send) => send.phase === phase);
    const send = pick(random, inPhase);
    return { ...send, after: inPhase.filter(({ from }) => from === send.from).indexOf(send) + 1 };
  };
  const onHost = (): { partition: number; phase: Phase; after: number } => {
    const { from, phase, after } = aim();
    return { partition: from, phase, after };
  };
  const rate = (): number => between(random, 0.002, MOST_RATE);
  return [
    ...(["drop", "duplicate", "reorder", "corrupt"] as const).flatMap((kind) =>
      some<Fault>(0.5, 1, () => ({ kind, rate: rate() })),
    ),
    ...some<Fault>(0.3, 1, () => ({ kind: "delay", rate: rate(), ms: between(random, 1, 200) })),
    ...some<Fault>(0.5, 3, () => ({ kind: "crash", ...onHost() })),
    ...some<Fault>(0.25, 2, () => ({
      kind: "stall",
      ...onHost(),
      ms: between(random, 100, 10_000),
    })),
    ...some<Fault>(0.25, 2, () => {
      const { from, to, phase } = aim();
      return {
        kind: "cut",
        between: [from, to],
        phase,
        ms: between(random, 10, 3000),
        oneWay: random() < 0.5,
      };
    }),
  ];
}
