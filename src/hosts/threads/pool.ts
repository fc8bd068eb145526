import { availableParallelism } from "node:os";
import { Piscina } from "piscina";
import { builtFile } from "../../base/assets.js";
import { assert, type HalofemError } from "../../base/errors.js";
import {
  isStartFailure,
  requireRoomForThreads,
  startFailure,
  threadLimits,
} from "../../base/machine.js";
import type { HostTask } from "./protocol.js";

/** A thread without a partition would have nothing to do. */
export function threadCount({
  threads,
  partitions,
}: {
  threads?: number;
  partitions?: number;
}): number {
  return Math.min(threads ?? availableParallelism(), partitions ?? availableParallelism());
}

/** These may take their value from the next word. */
const LOADER_FLAG = /^(-r|-C|--(import|require|conditions|(experimental-)?loader))(=|$)/;
const PLAIN_FLAG = /^--(cpu-prof($|.*=)|enable-source-maps$|experimental-(strip|transform)-types$)/;

/**
 * The flags that profile a thread, or let it import a protocol as the program did. Others, such as
 * --input-type, make sense for the main thread only.
 */
export function flagsForThreads(words: readonly string[]): string[] {
  const takesNext = (word = ""): boolean => LOADER_FLAG.test(word) && !word.includes("=");
  return words.filter(
    (word, i) => LOADER_FLAG.test(word) || PLAIN_FLAG.test(word) || takesNext(words[i - 1]),
  );
}

/** Piscina has no public way to let a process end while a task runs, as a host always does. */
interface PoolThread {
  unref(): void;
}

function insideOf(thread: object): PoolThread {
  const key = Object.getOwnPropertySymbols(thread).find(
    ({ description }) => description === "Piscina.kWorkerData",
  );
  assert(key, "piscina shows its record of a thread");
  return (thread as Record<symbol, PoolThread>)[key];
}

export class HostPool extends Piscina<HostTask, void> {
  /** Resolves if a thread cannot start. The pool does not try again, and its task would wait for ever. */
  readonly failed: Promise<HalofemError>;
  private readonly records = new Set<PoolThread>();

  constructor(threads: number) {
    super({
      filename: builtFile("bundle/host.cjs").href,
      name: "runHost",
      // Hosts wait for each other, so each needs a thread of its own at all times.
      minThreads: threads,
      maxThreads: threads,
      atomics: "disabled",
      recordTiming: false,
      // Left alone, V8 lets short-lived messages pile up to 48 MiB a thread over a long run.
      resourceLimits: { maxYoungGenerationSizeMb: 12, ...threadLimits() },
      execArgv: flagsForThreads(process.execArgv),
    });
    this.on("workerCreate", (thread: object) => this.records.add(insideOf(thread)));
    this.on("workerDestroy", (thread: object) => this.records.delete(insideOf(thread)));
    // A thread that fails between tasks for another reason is replaced, and no host is the worse for it.
    this.failed = new Promise((resolve) => {
      this.on("error", (error: Error) => isStartFailure(error) && resolve(startFailure(error)));
    });
  }

  /** The threads that have their tasks no longer keep the process alive. */
  unref(): void {
    for (const record of this.records) record.unref();
  }
}

/** Starts the threads, which load the hosts' code at once. */
export function startPool(threads: number): HostPool {
  try {
    return new HostPool(threads);
  } catch (error) {
    throw isStartFailure(error) ? startFailure(error as Error) : error;
  }
}

/** Takes threads that were started on a guess, if their number was right. */
export function poolOf(threads: number, started?: HostPool): HostPool {
  if (started?.maxThreads === threads) return started;
  void started?.destroy();
  requireRoomForThreads(threads);
  return startPool(threads);
}
