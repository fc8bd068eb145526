import type { Numbers } from "../api/constant.js";
import type { SolveReport } from "../fem/solving/solver-options.js";
import { writeHistory } from "../io/csv/history.js";
import type { FileLocks } from "../io/file-locks.js";
import { Output } from "../program/output.js";

/** What a scenario's steps have produced so far. */
export class StepResults {
  readonly output: Output;
  readonly solves: SolveReport[] = [];
  /** Every value that was reported under each name. */
  readonly history = new Map<string, Numbers[]>();

  constructor(
    folder: string,
    readonly locks: FileLocks,
  ) {
    this.output = new Output(folder);
  }

  /** Returns the values of the names that were reported more than once, and writes them if any. */
  writeHistory(file: string): Record<string, Numbers[]> {
    const repeated = Object.fromEntries([...this.history].filter(([, all]) => all.length > 1));
    if (Object.keys(repeated).length > 0) {
      this.locks.confirm();
      writeHistory(file, repeated);
      this.output.written.add(file);
    }
    return repeated;
  }
}
