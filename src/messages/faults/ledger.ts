import type { Fault } from "./fault.js";

/** The faults of a run as plain data that every host can be given. */
export interface FaultPlan {
  readonly faults: readonly Fault[];
  readonly seed: number;
  /** Shared, because what has fired must be remembered when the thread that fired it has died. */
  readonly memory: SharedArrayBuffer;
}

const [FIRED, SENDS, BEGAN] = [0, 1, 2];
const FIELDS = 3;

export function planFaults(faults: readonly Fault[], seed: number): FaultPlan {
  return { faults, seed, memory: new SharedArrayBuffer(4 * FIELDS * faults.length) };
}

/** What each fault of a plan has done so far, over all hosts and epochs. */
export class Ledger {
  private readonly entries: Int32Array;

  constructor(plan: FaultPlan) {
    this.entries = new Int32Array(plan.memory);
  }

  timesFired(fault: number): number {
    return Atomics.load(this.entries, FIELDS * fault + FIRED);
  }

  countFiring(fault: number): void {
    Atomics.add(this.entries, FIELDS * fault + FIRED, 1);
  }

  copy(): Int32Array {
    return this.entries.slice();
  }

  /** Takes in another machine's ledger. Its firings count as far as they are new since `before`. */
  absorb(theirs: Int32Array, before = theirs): void {
    const { entries } = this;
    for (let at = 0; at < entries.length; at += FIELDS) {
      Atomics.add(entries, at + FIRED, theirs[at + FIRED] - before[at + FIRED]);
      if (theirs[at + SENDS] > entries[at + SENDS])
        Atomics.store(entries, at + SENDS, theirs[at + SENDS]);
      Atomics.compareExchange(entries, at + BEGAN, 0, theirs[at + BEGAN]);
    }
  }

  /** Returns how many there have been, with this one. */
  countSend(fault: number): number {
    return Atomics.add(this.entries, FIELDS * fault + SENDS, 1) + 1;
  }

  /** When a cut began, in whole milliseconds. With `now`, it begins unless it has already. */
  beginning(fault: number, now?: number): number | undefined {
    const slot = FIELDS * fault + BEGAN;
    if (now !== undefined) Atomics.compareExchange(this.entries, slot, 0, Math.ceil(now) + 1);
    const stored = Atomics.load(this.entries, slot);
    return stored === 0 ? undefined : stored - 1;
  }
}
