import { jobOf, type Job } from "../job.js";
import type { OutputOf } from "../operations/index.js";

/** A recovery repeats at most this many commands that changed a Function. */
export const WRITES_PER_SNAPSHOT = 6;

/**
 * All that it takes to rebuild the partitions: the commands that built their structure, the last
 * snapshot of each Function, and the commands since. It lives beside the scheduler, so it outlives
 * any host.
 */
export class Journal {
  private readonly structure: Job[] = [];
  private recent: Job[] = [];
  /** By Function, each partition's values. */
  private readonly snapshot = new Map<number, Float64Array[]>();

  record(job: Job): void {
    if (job.effect === "builds") this.structure.push(job);
    else if (job.effect !== "reads") this.recent.push(job);
  }

  /** The command that takes a snapshot, if one is due. None parts an assembly from its solve. */
  snapshotJob(): { job: Job; store(outputs: unknown[]): void } | undefined {
    const writes = this.recent.filter(({ effect }) => effect === "writes");
    if (writes.length < WRITES_PER_SNAPSHOT || this.recent.at(-1)?.effect !== "writes")
      return undefined;
    const ids = [...new Set(writes.map((job) => (job.inputFor(0) as { into: number }).into))];
    return {
      job: jobOf("saveFunctions", { ids }),
      store: (outputs) => {
        const saved = outputs as OutputOf<"saveFunctions">[];
        ids.forEach((id, i) =>
          this.snapshot.set(
            id,
            saved.map((values) => values[i]),
          ),
        );
        this.recent = [];
      },
    };
  }

  /** The commands that take empty partitions to the present state, bit for bit. */
  replay(): Job[] {
    const restores = [...this.snapshot].map(([id, parts]) =>
      jobOf("restoreFunction", (rank) => ({ id, values: parts[rank] })),
    );
    return [...this.structure, ...restores, ...this.recent];
  }
}
