import { SolveError } from "../../base/errors.js";
import type { Locked } from "./locking.js";
import type { Pair } from "./pencil.js";
import type { Shifted, Shifts } from "./shifts.js";

// By Sylvester's law of inertia, the negative pivots of `K - shift M` count the eigenvalues below the
// shift. That shows whether a mode is missed (Grimes, Lewis and Simon, 1994).

/** The eigenvalues that are wanted lie above `floor`, or else around `centre`. */
export type Window = { readonly floor: Count } | { readonly centre: number };

/** Of the eigenvalues below a shift, up to a constant. */
export interface Count {
  readonly shift: number;
  readonly below: number;
}

/** A count is taken this far from every eigenvalue that is known: a share of it, and so many roundings. */
const CLEARANCE = { share: 1e-7, roundings: 64 };
const WIDENINGS = [1, 32, 1024];

const clearanceOf = ({ value, noise }: Pair): number =>
  CLEARANCE.share * Math.abs(value) + CLEARANCE.roundings * noise;

export const distanceOf = (window: Window, { value }: Pair): number =>
  "floor" in window ? value : Math.abs(value - window.centre);

/** Counts eigenvalues. The methods that wait are collective. */
export class Census {
  private readonly counts: Count[] = [];

  constructor(
    private readonly shifts: Shifts,
    private readonly locked: Locked,
    /** If K is the definite matrix, the pivots count the eigenvalues between the shift and zero. */
    private readonly isFromZero: boolean,
  ) {}

  note({ shift, negatives }: Shifted): Count {
    const count = { shift, below: this.isFromZero && shift < 0 ? -negatives : negatives };
    this.counts.push(count);
    return count;
  }

  /** How many eigenvalues between two shifts are not locked. */
  missingBetween(low: Count, high: Count): number {
    return high.below - low.below - this.locked.countBetween(low.shift, high.shift);
  }

  /**
   * How many eigenvalues are more wanted than `last` and are not locked. Its own copies need not be, so
   * the count stops just short of it.
   */
  async missingBefore(window: Window, last: Pair): Promise<number> {
    for (const widening of WIDENINGS) {
      const missing = await this.tryCounting(window, last, widening);
      if (missing >= 0) return missing;
    }
    throw new SolveError(
      `the inertia of the factors contradicts the eigenvalues that were found, up to ${last.value}; k is too ill-conditioned for double precision`,
    );
  }

  /** Negative, if rounding has spoilt a count. */
  private async tryCounting(window: Window, last: Pair, widening: number): Promise<number> {
    const clear = (from: number, direction: number): number =>
      this.clearOfLocked(from + direction * widening * clearanceOf(last), direction, widening);
    const radius = distanceOf(window, last);
    const [low, high] =
      "floor" in window
        ? [window.floor.shift, clear(last.value, -1)]
        : [clear(window.centre - radius, 1), clear(window.centre + radius, -1)];
    if (low >= high || this.isKnownComplete(low, high)) return 0;
    const lower = "floor" in window ? window.floor : await this.countAt(low);
    const upper = lower && (await this.countAt(high));
    return upper ? this.missingBetween(lower, upper) : -1;
  }

  private isKnownComplete(low: number, high: number): boolean {
    const [lower, upper] = [
      this.counts.filter(({ shift }) => shift <= low),
      this.counts.filter(({ shift }) => shift >= high),
    ];
    return lower.some((a) => upper.some((b) => this.missingBetween(a, b) === 0));
  }

  private clearOfLocked(start: number, direction: number, widening: number): number {
    const { pairs } = this.locked;
    let shift = start;
    for (const pair of direction > 0 ? pairs : pairs.toReversed()) {
      const room = widening * clearanceOf(pair);
      if (Math.abs(shift - pair.value) < room / 2) shift = pair.value + direction * room;
    }
    return shift;
  }

  private async countAt(shift: number): Promise<Count | undefined> {
    const isBelowAll = (count: Count): boolean => count.below === 0 && count.shift >= shift;
    if (!this.isFromZero && this.counts.some(isBelowAll)) return { shift, below: 0 };
    const factors = await this.shifts.at(shift);
    return factors && this.note(factors);
  }
}
