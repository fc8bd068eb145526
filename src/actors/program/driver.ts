import { availableParallelism } from "node:os";
import { setImmediate } from "node:timers/promises";
import { customRandom, nanoid, urlAlphabet } from "nanoid";
import { InputError, RuntimeError } from "../../base/errors.js";
import { seededRandom } from "../../base/random.js";
import { TraceFile } from "../../io/trace-file.js";
import { type Phase, PHASES } from "../../messages/protocol.js";
import { TRACE_VERSION, type TraceEvent, type TraceHeader } from "../../messages/trace.js";
import type { Cluster } from "../hosts/cluster.js";
import { Simulation } from "../hosts/simulation.js";
import { ThreadCluster } from "../hosts/threads.js";
import { type CommandName, type InputOf, OPERATIONS, type OutputOf } from "../operations/index.js";
import { type Job, Scheduler } from "../scheduler.js";

export interface RuntimeOptions {
  /** Default: the machine's cores. It may exceed the threads and the cells. */
  readonly partitions?: number;
  /** Default: the machine's cores. No more are started than there are partitions. */
  readonly threads?: number;
  /** `simulated` runs every partition on this thread, under a seeded network. */
  readonly runtime?: "threads" | "simulated";
  /** Fixes the simulation's schedule. Default: 0. */
  readonly seed?: number;
  /** The file that gets the message log. */
  readonly trace?: string;
  /** Is told of what is allowed but probably a slip. Default: `process.emitWarning`. */
  readonly onWarning?: (message: string) => void;
  /** Is told whenever work of a phase begins. */
  readonly onPhase?: (phase: Phase) => void;
}

const RUN_ID_LENGTH = 12;

const stopped = (): RuntimeError => new RuntimeError("the runtime has been stopped");

function seededRunId(seed: number): string {
  const random = seededRandom(seed, RUN_ID_LENGTH);
  return customRandom(urlAlphabet, RUN_ID_LENGTH, (size) =>
    new Uint8Array(size).map(() => 256 * random()),
  )();
}

/** The program's side of a run: typed commands to the scheduler, their times, and the trace file. */
export class Driver {
  readonly header: TraceHeader;
  readonly seconds = Object.fromEntries(PHASES.map((phase) => [phase, 0])) as Record<Phase, number>;
  readonly warnings = new Set<string>();
  private readonly cluster: Cluster;
  private readonly scheduler: Scheduler;
  private readonly traceFile?: TraceFile;
  private readonly events: TraceEvent[] = [];
  private queue: Promise<unknown> = Promise.resolve();
  private stopping?: Promise<void>;
  private lastId = 0;

  constructor(
    private readonly options: RuntimeOptions,
    scenario?: TraceHeader["scenario"],
  ) {
    const { runtime = "threads", seed = 0, partitions = availableParallelism(), trace } = options;
    const isSimulated = runtime === "simulated";
    const threads = isSimulated
      ? 1
      : Math.min(partitions, options.threads ?? availableParallelism());
    const run = isSimulated ? seededRunId(seed) : nanoid(RUN_ID_LENGTH);
    this.header = {
      format: "halofem-trace",
      version: TRACE_VERSION,
      run,
      runtime,
      partitions,
      threads,
      seed,
      scenario,
    };
    this.traceFile = trace === undefined ? undefined : new TraceFile(trace, this.header);
    this.cluster = isSimulated
      ? new Simulation(partitions, seed)
      : new ThreadCluster(partitions, threads);
    this.scheduler = new Scheduler(
      this.cluster,
      partitions,
      this.traceFile && ((event) => this.events.push(event)),
    );
  }

  get partitions(): number {
    return this.header.partitions;
  }

  checkPartition(partition: number): void {
    if (Number.isInteger(partition) && partition >= 0 && partition < this.partitions) return;
    throw new InputError(`the partitions are 0 to ${this.partitions - 1}, not ${partition}`);
  }

  /** A number for something that the partitions will hold. */
  nextId(): number {
    return ++this.lastId;
  }

  /** Each warning is given once. */
  warn(message: string): void {
    if (this.warnings.has(message)) return;
    this.warnings.add(message);
    if (this.options.onWarning) this.options.onWarning(message);
    else process.emitWarning(message, "HalofemWarning");
  }

  /** Sends a command to every partition, and returns their answers. */
  async run<N extends CommandName>(
    name: N,
    input: InputOf<N> | ((partition: number) => InputOf<N>),
  ): Promise<OutputOf<N>[]> {
    const { phase } = OPERATIONS[name];
    const inputFor = (typeof input === "function" ? input : () => input) as Job["inputFor"];
    try {
      return (await this.timed(phase, () =>
        this.scheduler.submit({ name, phase, inputFor }),
      )) as OutputOf<N>[];
    } finally {
      this.flushTrace();
    }
  }

  /** Counts the time of `work` towards a phase. */
  async timed<T>(phase: Phase, work: () => T | Promise<T>): Promise<T> {
    this.options.onPhase?.(phase);
    const start = performance.now();
    try {
      return await work();
    } finally {
      this.seconds[phase] += (performance.now() - start) / 1000;
    }
  }

  /** Runs `work` after everything that was asked for earlier, so that calls never interleave. */
  inTurn<T>(work: () => T | Promise<T>): Promise<T> {
    const result = this.queue.then(work);
    this.queue = result.catch(() => undefined);
    return result;
  }

  /** Lets the event loop turn, and throws if the runtime was stopped meanwhile. */
  async pause(): Promise<void> {
    await setImmediate();
    if (this.stopping) throw stopped();
  }

  /** Ends the threads at once. Unfinished calls fail. */
  stop(): Promise<void> {
    return (this.stopping ??= (async () => {
      this.scheduler.end(stopped());
      await this.cluster.stop();
      this.flushTrace();
      this.traceFile?.close();
    })());
  }

  /** Lamport order puts every cause before its effects, whichever thread they were on. */
  private flushTrace(): void {
    this.traceFile?.append(
      this.events.splice(0).sort((a, b) => a.clock - b.clock || a.time - b.time),
    );
  }
}
