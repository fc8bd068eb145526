import type { Driver } from "./driver.js";

// A call runs when its turn comes, and must see values as they were when it was made. So calls are
// numbered, across all runtimes, and a value that can be assigned keeps what waiting calls may read.

let lastMoment = 0;
/** The moments of the calls that have not finished, rising. */
const unfinished = new Set<number>();
const running = new WeakMap<Driver, number>();

/** Runs `work` in its turn, where each `Versioned` is as it is now. */
export function inTurnAsOfNow<T>(driver: Driver, work: () => T | Promise<T>): Promise<T> {
  const moment = ++lastMoment;
  unfinished.add(moment);
  const result = driver.inTurn(async () => {
    running.set(driver, moment);
    try {
      return await work();
    } finally {
      running.delete(driver);
    }
  });
  return result.finally(() => unfinished.delete(moment));
}

/** A value whose assignments only later calls see. */
export class Versioned<T> {
  /** Each with the first moment that sees it. */
  private readonly versions: { readonly since: number; readonly value: T }[];

  constructor(value: T) {
    this.versions = [{ since: 0, value }];
  }

  get latest(): T {
    return this.at(Infinity);
  }

  /** For the call whose turn it is. */
  seenBy(driver: Driver): T {
    return this.at(running.get(driver) ?? Infinity);
  }

  assign(value: T): void {
    const { versions } = this;
    const [since, [oldest = Infinity]] = [lastMoment + 1, unfinished];
    if (versions[versions.length - 1].since === since) versions.pop();
    versions.push({ since, value });
    while (versions.length > 1 && versions[1].since <= oldest) versions.shift();
  }

  private at(moment: number): T {
    return (this.versions.findLast(({ since }) => since <= moment) ?? this.versions[0]).value;
  }
}
