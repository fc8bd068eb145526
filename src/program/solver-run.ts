import { sha256 } from "../base/hash.js";
import type { Aided } from "../commands/solving.js";
import type { LinearRequest } from "../fem/solving/attempt.js";
import { DOUBTFUL, type Doubt } from "../fem/solving/doubts.js";
import type { LinearOutcome } from "../fem/solving/operator-solver.js";
import type { AttemptReport, SolveReport } from "../fem/solving/solver-options.js";
import type { Driver } from "./driver.js";

/** Quadrature alone leaves a load that should balance this far from it on a coarse mesh. */
const TOLERATED_IMBALANCE = 1e-3;

/**
 * Marks a form whose solve has asked for the aids. From then on all its solves get them: one that could do
 * without, thanks to what a partition has kept, would ask for them when a recovery repeats it.
 */
const UNAIDED = "unaided";

/** A partition keeps no more matrices than this. */
const KEPT_COUNTS = 6;

/** What the partitions are told of earlier solves. */
export interface Hindsight {
  readonly past: Pick<LinearRequest, "avoid" | "spent">;
  readonly hasAids: boolean;
}

/** The program's side of the linear solves of one matrix form, during one call. */
export class SolverRun {
  private readonly attempts: AttemptReport[] = [];
  private readonly key: string;

  /** `form` tells the matrix form from others, whatever its coefficients' values. */
  constructor(
    private readonly driver: Driver,
    form: unknown,
    /** Whether the choice may rest on how often a matrix has been solved with. */
    private readonly remembers: boolean,
  ) {
    this.key = sha256([JSON.stringify(form)]);
  }

  /** Sends a command, and again with the aids if it asks for them. Each `scope` has its own hindsight. */
  async send<T>(
    command: (hindsight: Hindsight) => Promise<Aided<T>>,
    linearOf: (output: T) => LinearOutcome,
    scope = "",
  ): Promise<T> {
    const key = this.key + scope;
    const { failedAttempts } = this.driver;
    const avoid = failedAttempts.get(key) ?? [];
    const spent = this.driver.spentIterations.flatMap(([form, ...rest]) =>
      form === this.key && this.remembers ? [rest] : [],
    );
    const hasAids = failedAttempts.has(this.key + UNAIDED);
    const answer = await command({ past: { avoid, spent }, hasAids });
    if ("wantsAids" in answer) {
      // The second command goes on from the attempt that asked, and lists the unsuitable ones again.
      const { attempts, failed } = answer.wantsAids;
      this.note(
        key,
        attempts.filter(({ outcome }) => outcome === "failed"),
        failed,
      );
      failedAttempts.set(this.key + UNAIDED, []);
      return this.send(command, linearOf, scope);
    }
    const outcome = linearOf(answer.output);
    this.note(key, outcome.attempts, outcome.failed);
    this.count(outcome);
    return answer.output;
  }

  /** Gives the warnings about the last solve, and returns its report. */
  report(outcome: LinearOutcome): SolveReport {
    const { driver, attempts } = this;
    const { method, preconditioner, reason, iterations, residual, error } = outcome;
    const { unknowns, nonzeros, factors } = outcome;
    driver.lastResiduals = outcome.residuals;
    if (outcome.imbalance > TOLERATED_IMBALANCE) {
      driver.warn(
        outcome.isUngauged
          ? "a curl-curl problem needs a load without divergence, and this has some; its gradient part is left out"
          : 'with "zeroMean" the sources and the boundary fluxes must balance, and they do not; a uniform source makes up the difference',
      );
    }
    if (outcome.doubt) driver.warn(describeDoubt(outcome.doubt, error));
    const solver = { method, preconditioner, reason, ...(factors && { factors }) };
    return { ...solver, iterations, residual, error, attempts, unknowns, nonzeros };
  }

  private count({ fingerprint, iterations }: LinearOutcome): void {
    const { driver, key } = this;
    const same = driver.spentIterations.find(
      ([form, print]) => form === key && print === fingerprint,
    );
    const others = driver.spentIterations.filter((entry) => entry !== same).slice(1 - KEPT_COUNTS);
    driver.spentIterations = [...others, [key, fingerprint, (same?.[2] ?? 0) + iterations]];
  }

  private note(key: string, attempts: readonly AttemptReport[], failed: readonly string[]): void {
    const { failedAttempts } = this.driver;
    for (const attempt of attempts) {
      const isAlike = (other: AttemptReport): boolean =>
        (["method", "preconditioner", "outcome", "isReused"] as const).every(
          (name) => other[name] === attempt[name],
        );
      const earlier = this.attempts.findIndex(isAlike);
      if (earlier < 0) this.attempts.push(attempt);
      else
        this.attempts[earlier] = {
          ...attempt,
          iterations: this.attempts[earlier].iterations + attempt.iterations,
        };
    }
    if (failed.length > 0)
      failedAttempts.set(key, [...new Set([...(failedAttempts.get(key) ?? []), ...failed])]);
  }
}

function describeDoubt({ what, cause }: Doubt, error: number): string {
  const digits = [0.1, 0.01, 0.001, DOUBTFUL].filter((bound) => error <= bound).length;
  const count =
    digits === 0 ? "no digit" : `only about ${digits} ${digits === 1 ? "digit" : "digits"}`;
  return `${count} of ${what} can be trusted after a solve: ${cause}`;
}
