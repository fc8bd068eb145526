import { jobOf, type Job } from "../job.js";
import type { OutputOf } from "../operations/index.js";
import type { SavedMatrix } from "../operations/snapshots.js";
import type { Written } from "../operations/operation.js";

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
  /** By field and by matrix, each partition's values. */
  private readonly fields = new Map<number, Float64Array[]>();
  private readonly matrices = new Map<number, SavedMatrix[]>();

  record(job: Job): void {
    if (job.effect === "builds" || job.effect === "rebuilds") this.structure.push(job);
    else if (job.effect !== "reads") this.recent.push(job);
    // What was prepared on the old structure is gone.
    if (job.effect === "rebuilds") this.recent = [];
  }

  /** The command that takes a snapshot, if one is due. None parts an assembly from its solve. */
  snapshotJob(next: Job): { job: Job; store(outputs: unknown[]): void } | undefined {
    const writes = this.recent.filter(({ effect }) => effect === "writes");
    const isDue =
      next.effect === "rebuilds"
        ? writes.length > 0
        : writes.length >= WRITES_PER_SNAPSHOT && this.recent.at(-1)?.effect === "writes";
    if (!isDue) return undefined;
    const written = writes.map((job) => job.inputFor(0) as Written);
    const fields = [...new Set(written.flatMap(({ into }) => into ?? []))];
    const matrices = [...new Set(written.flatMap(({ matrix }) => matrix ?? []))];
    return {
      job: jobOf("saveFunctions", { fields, matrices }),
      store: (outputs) => {
        const saved = outputs as OutputOf<"saveFunctions">[];
        fields.forEach((id, i) =>
          this.fields.set(
            id,
            saved.map((part) => part.fields[i]),
          ),
        );
        matrices.forEach((id, i) => {
          const parts = saved.flatMap((part) => part.matrices[i] ?? []);
          if (parts.length > 0) this.matrices.set(id, parts);
          else this.matrices.delete(id);
        });
        this.recent = [];
      },
    };
  }

  /** The commands that take empty partitions to the present state, bit for bit. */
  replay(): Job[] {
    const fields = [...this.fields].map(([id, parts]) =>
      jobOf("restoreFunction", (rank) => ({ id, values: parts[rank] })),
    );
    const matrices = [...this.matrices].map(([id, parts]) =>
      jobOf("restoreMatrix", (rank) => ({ id, saved: parts[rank] })),
    );
    return [...this.structure, ...fields, ...matrices, ...this.recent];
  }
}
