import { range } from "../../base/arrays.js";
import { pow } from "../../base/math.js";
import { type Random, seededRandom } from "../../base/random.js";
import { type Fault, matches, type MessageFilter } from "../../messages/faults/fault.js";
import type { Send } from "./baseline.js";

export const PARTITION_COUNTS = [1, 2, 2, 3, 3, 4, 4, 5, 6, 7];

const LEAST_RATE = 0.002;
/** On all frames, acknowledgements included. */
const MOST_RATE = 0.2;
/** On the messages of one type. It stays below 1, so that one that is sent again gets through. */
const MOST_AIMED_RATE = 0.5;
/** A rate is raised until it can be expected to hit so many messages. */
const LEAST_HITS = 2;

const pick = <T>(random: Random, choices: readonly T[]): T =>
  choices[Math.floor(random() * choices.length)];

/** Spread evenly over the orders of magnitude, and short to write. */
const between = (random: Random, low: number, high: number): number =>
  Number((low * pow(high / low, random())).toPrecision(2));

export function partitionsFor(seed: number, counts: readonly number[]): number {
  return pick(seededRandom(seed, 1), counts);
}

/** Draws a phase, one of its types and then a message, or the solve's products would get all faults. */
function aimAt(random: Random, sends: readonly Send[]): Send {
  let left = sends;
  for (const key of ["phase", "type"] as const) {
    const chosen = pick(random, [...new Set(left.map((send) => send[key]))]);
    left = left.filter((send) => send[key] === chosen);
  }
  return pick(random, left);
}

/** Faults that all pass, so the run must end. At least one is sure to strike. */
export function faultsFor(seed: number, sends: readonly Send[]): Fault[] {
  const random = seededRandom(seed, 2);
  const some = <T>(chance: number, most: number, make: () => T): T[] =>
    range(random() < chance ? 1 + Math.floor(random() * most) : 0).map(make);
  const aim = (): Send => aimAt(random, sends);
  const oneType = (): MessageFilter => {
    const { type, phase } = aim();
    return { type, phase };
  };
  const share = (): MessageFilter & { rate: number } => {
    const [filter, most] = random() < 0.5 ? [{}, MOST_RATE] : [oneType(), MOST_AIMED_RATE];
    const count = sends.filter((send) => matches(filter, send)).length;
    const least = Math.min(most, Math.max(LEAST_RATE, LEAST_HITS / count));
    return { ...filter, rate: between(random, least, most) };
  };
  const onMessages = [
    ...(["drop", "duplicate", "reorder", "corrupt"] as const).flatMap((kind) =>
      some<Fault>(0.5, 1, () => ({ kind, ...share() })),
    ),
    ...some<Fault>(0.3, 1, () => ({ kind: "delay", ...share(), ms: between(random, 1, 200) })),
  ];
  const sure = [
    ...some<Fault>(0.5, 3, () => ({ kind: "crash", ...aim().moment })),
    ...some<Fault>(0.25, 2, () => ({
      kind: "stall",
      ...aim().moment,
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
  if (sure.length === 0)
    sure.push({ kind: pick(random, ["duplicate", "reorder"] as const), ...oneType(), rate: 1 });
  return [...onMessages, ...sure];
}
