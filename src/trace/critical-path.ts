import { remember } from "../base/arrays.js";
import type { Address, MessageType, Phase } from "../messages/protocol.js";

/** What the run was held up by. */
export const ACTIVITIES = [
  "computing",
  "transit",
  "program",
  "start",
  "recovery",
  "unfinished",
] as const;

export type Activity = (typeof ACTIVITIES)[number];

export interface Cause {
  readonly activity: Activity;
  readonly phase: Phase;
  /** Who computed, or who the message was for. */
  readonly actor: Address;
  readonly command?: string;
  readonly message?: {
    readonly id: string;
    readonly type: MessageType;
    readonly from: Address;
    /** The kinds of the faults that hit it. */
    readonly faults: readonly string[];
  };
}

/** One stretch of a path. */
export interface Stretch extends Cause {
  readonly start: number;
  readonly ms: number;
}

export interface Share extends Pick<Cause, "activity" | "phase" | "actor"> {
  readonly ms: number;
}

export interface Totals {
  readonly shares: readonly Share[];
  readonly messages: number;
  readonly longest: readonly Stretch[];
}

const LONGEST_SHOWN = 5;
const MOST_LINKS = 2048;

/**
 * A chain of dependent work from the run's start, as a list that its continuations share. A long
 * list is summed up and let go, so that memory does not grow with the run.
 */
export class Path {
  private links: number;
  private summed?: Totals;

  private constructor(
    readonly end: number,
    private readonly cause?: Cause,
    private before?: Path,
  ) {
    this.links = before ? before.links + 1 : 0;
  }

  static readonly EMPTY = new Path(0);

  /** This path, and then `cause` until `time`. Giving the same cause again lengthens its stretch. */
  followedBy(cause: Cause, time: number): Path {
    if (this.links >= MOST_LINKS) this.sum();
    const before = (cause === this.cause && this.before) || this;
    return new Path(Math.max(this.end, time), cause, before);
  }

  sum(): Totals {
    if (this.summed) return this.summed;
    const { stretches, earlier } = Path.unwind(this);
    const shares = new Map<string, { -readonly [K in keyof Share]: Share[K] }>();
    for (const { activity, phase, actor, ms } of [...(earlier?.shares ?? []), ...stretches]) {
      const key = `${activity} ${phase} ${actor}`;
      remember(shares, key, () => ({ activity, phase, actor, ms: 0 })).ms += ms;
    }
    const least = earlier?.longest[LONGEST_SHOWN - 1]?.ms ?? 0;
    this.before = undefined;
    this.links = 0;
    return (this.summed = {
      shares: [...shares.values()],
      messages: (earlier?.messages ?? 0) + stretches.filter(({ message }) => message).length,
      longest: [...(earlier?.longest ?? []), ...stretches.filter(({ ms }) => ms > least)]
        .sort((a, b) => b.ms - a.ms)
        .slice(0, LONGEST_SHOWN),
    });
  }

  private static unwind(path: Path): { stretches: Stretch[]; earlier?: Totals } {
    const stretches: Stretch[] = [];
    for (; path.before; path = path.before) {
      const { activity, phase, actor, command, message } = path.cause as Cause;
      const start = path.before.end;
      stretches.push({ activity, phase, actor, command, message, start, ms: path.end - start });
    }
    return { stretches, earlier: path.summed };
  }
}
