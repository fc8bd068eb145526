import type { Resource } from "../commands/resources.js";
import { ProgramDigest } from "./digest.js";
import type { Runner } from "./runner.js";

/** Frees what the partitions hold for a program: when it asks, and when its handles are gone. */
export class Lifetimes {
  readonly digest: ProgramDigest;
  /** The fields that belong to vectors, until they are freed. */
  readonly vectors = new Set<number>();
  private readonly dropped: Resource[] = [];
  private readonly registry = new FinalizationRegistry<Resource>((resource) =>
    this.dropped.push(resource),
  );

  /**
   * Without `collects`, dropped handles keep their resources. That is for a simulation that may lose
   * a host: its replay, and so its schedule, must not depend on the garbage collector.
   */
  constructor(
    private readonly runner: Runner,
    private readonly collects: boolean,
  ) {
    this.digest = new ProgramDigest(runner);
  }

  /** The resource lasts as long as `owner` can be reached, unless it is freed before. */
  watch(owner: object, resource: Resource): void {
    if (this.collects) this.registry.register(owner, resource);
  }

  async free(freed: readonly Resource[]): Promise<void> {
    if (freed.length === 0) return;
    const { runner } = this;
    const { journal, plans } = runner.scheduler;
    plans.forget(freed);
    this.forgetVectors(freed);
    await this.digest.retire(freed);
    const held = freed.filter((resource) => journal.holdsAny(resource));
    if (held.length > 0) await runner.run("free", { resources: held });
  }

  /**
   * Between calls, frees what has been dropped. A value waits for its next snapshot, so that what
   * that snapshot saves does not depend on the garbage collector either.
   */
  async collect(): Promise<void> {
    if (this.dropped.length === 0) return;
    const { scheduler } = this.runner;
    const ripe: Resource[] = [];
    for (const resource of this.dropped.splice(0))
      (scheduler.journal.isSaved(resource) ? ripe : this.dropped).push(resource);
    if (ripe.length === 0) return;
    await this.digest.retire(ripe);
    this.forgetVectors(ripe);
    scheduler.discard(ripe);
  }

  private forgetVectors(freed: readonly Resource[]): void {
    for (const { kind, id } of freed) if (kind === "field") this.vectors.delete(id);
  }
}
