import { assert, type HalofemError } from "../../base/errors.js";
import type { Finding } from "./attempt.js";
import { type Attempt, keyOf } from "./choice.js";
import { nameOf } from "./recipe.js";
import type { AttemptReport } from "./solver-options.js";

/** The attempts of a solve so far. */
export interface Attempts {
  readonly attempts: readonly AttemptReport[];
  /** The keys of those that ran and failed. */
  readonly failed: readonly string[];
}

export class AttemptLog implements Attempts {
  readonly attempts: AttemptReport[] = [];
  readonly failed: string[] = [];
  private error?: HalofemError;

  /** Why the last attempt that ran has failed, or else why the last was passed over. */
  get failure(): HalofemError {
    assert(this.error, "there is always an attempt");
    return this.error;
  }

  record(attempt: Attempt, { iterations, failure }: Finding): void {
    const [{ method }, preconditioner] = [attempt, nameOf(attempt)];
    const verdict = failure
      ? { outcome: "failed" as const, reason: failure.reason }
      : { outcome: "converged" as const };
    const { isReused } = attempt;
    this.attempts.push({
      method,
      preconditioner,
      iterations,
      ...verdict,
      ...(isReused && { isReused }),
    });
    // An old preconditioner that fails says nothing of a new one.
    if (isReused) return;
    if (failure) this.failed.push(keyOf(attempt));
    this.error = failure ?? this.error;
  }

  passOver(attempt: Attempt, error: HalofemError): void {
    this.attempts.push({
      method: attempt.method,
      preconditioner: nameOf(attempt),
      iterations: 0,
      outcome: "unsuitable",
      reason: error.reason,
    });
    if (this.failed.length === 0) this.error = error;
  }
}
