import type { Cluster } from "../actors/cluster.js";
import type { SchedulerSettings } from "../actors/dispatcher.js";
import { type Command, commandOf, type Job, type Task } from "../actors/job.js";
import { Scheduler } from "../actors/scheduler.js";
import { range } from "../base/arrays.js";
import type { CommandName, InputOf, OutputOf } from "../commands/index.js";
import type { Resource } from "../commands/resources.js";
import { holdsShares, inputFor } from "../commands/shares.js";
import { type Phase, PHASES } from "../messages/protocol.js";
import { checkInvariants } from "./invariants.js";
import type { RuntimeOptions } from "./runtime-options.js";

/** One input for all partitions, or a function that gives each its own. */
export type Inputs<N extends CommandName> = InputOf<N> | ((partition: number) => InputOf<N>);

/** Gives the scheduler its jobs, typed by the commands' names, and keeps the time of each phase. */
export class Runner {
  readonly scheduler: Scheduler;
  readonly seconds = Object.fromEntries(PHASES.map((phase) => [phase, 0])) as Record<Phase, number>;
  /** Is given each command of `run`, to send it or to throw. */
  intercept?: (name: CommandName, send: () => Promise<void>) => Promise<void>;
  private readonly preparations: (() => Promise<void>)[] = [];
  private running?: { readonly phase: Phase; readonly since: number };
  /** What `onPhase` has thrown inside the scheduler. */
  private thrown?: { readonly error: unknown };

  constructor(
    cluster: Cluster,
    private readonly settings: SchedulerSettings,
    private readonly hooks: Pick<RuntimeOptions, "check" | "onPhase"> & { afterJob(): void },
  ) {
    const onCommand = ({ phase }: Command): void => this.enter(phase);
    this.scheduler = new Scheduler(cluster, { ...settings, onCommand });
  }

  get partitions(): number {
    return this.settings.partitions;
  }

  task<N extends CommandName>(name: N, inputs: Inputs<N>): Task<OutputOf<N>> {
    const each = (input: (rank: number) => InputOf<N>): InputOf<N>[] =>
      range(this.partitions).map((rank) => input(rank));
    const all =
      typeof inputs === "function"
        ? each(inputs)
        : holdsShares(inputs)
          ? each((rank) => inputFor(rank, inputs) as InputOf<N>)
          : [inputs];
    return { command: commandOf(name, all) };
  }

  /** The scheduler sends the command when something first needs what it creates. */
  plan<N extends CommandName>(name: N, inputs: Inputs<N>): Task<OutputOf<N>> {
    const task = this.task(name, inputs);
    this.scheduler.plans.add(task);
    return task;
  }

  /** For what a plan needs of the program, such as a tag whose condition has not been judged yet. */
  beforeNextJob(work: () => Promise<void>): void {
    this.preparations.push(work);
  }

  /** Builds planned resources now. */
  provide(needs: readonly Resource[]): Promise<void> {
    return this.submit({ needs });
  }

  /** Sends a command to every partition, and returns their answers. */
  async run<N extends CommandName>(
    name: N,
    inputs: Inputs<N>,
    assembly?: Task,
  ): Promise<OutputOf<N>[]> {
    const task = this.task(name, inputs);
    const send = (): Promise<void> => this.submit({ assembly, task });
    await (this.intercept?.(name, send) ?? send());
    return task.outputs as OutputOf<N>[];
  }

  /** Counts the time of the program's own `work` towards a phase. */
  async timed<T>(phase: Phase, work: () => T | Promise<T>): Promise<T> {
    this.hooks.onPhase?.(phase);
    const start = performance.now();
    try {
      return await work();
    } finally {
      this.seconds[phase] += (performance.now() - start) / 1000;
    }
  }

  private async submit(job: Job): Promise<void> {
    const { scheduler, hooks } = this;
    for (const work of this.preparations.splice(0)) await work();
    if (!hooks.check) return this.complete(job);
    // Each command is checked before the next one builds on it.
    for (let next; (next = scheduler.plans.nextFor(job));) {
      await this.complete({ needs: next.command.effects.creates });
      await this.check(next);
    }
    await this.complete(job);
    if (job.task) await this.check(job.task);
  }

  private check({ command }: Task): Promise<void> {
    return checkInvariants(command, (name, input) => this.run(name, input));
  }

  private async complete(job: Job): Promise<void> {
    try {
      await this.scheduler.run(job);
    } finally {
      this.stopClock();
      this.hooks.afterJob();
    }
    const { thrown } = this;
    this.thrown = undefined;
    if (thrown) throw thrown.error;
  }

  private enter(phase: Phase): void {
    this.stopClock();
    this.running = { phase, since: performance.now() };
    try {
      this.hooks.onPhase?.(phase);
    } catch (error) {
      this.thrown ??= { error };
    }
  }

  private stopClock(): void {
    const { running } = this;
    if (running) this.seconds[running.phase] += (performance.now() - running.since) / 1000;
    this.running = undefined;
  }
}
