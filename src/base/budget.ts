import { InputError } from "./errors.js";

const MAX_WORK = 1_000_000;

let charged: Budget | undefined;

/**
 * Bounds the work of expanding forms. Counting their steps is not enough, since one step may
 * multiply two large matrices or differentiate a long expression.
 */
export class Budget {
  left = MAX_WORK;

  /** Charges this budget for all that the synchronous `work` spends. */
  cover<T>(work: () => T): T {
    const outer = exchange(this);
    try {
      return work();
    } finally {
      exchange(outer);
    }
  }
}

function exchange(budget: Budget | undefined): Budget | undefined {
  const before = charged;
  charged = budget;
  return before;
}

/** A unit is an operation or a component that is built or visited. Outside `cover` it is free. */
export function spend(units: number): void {
  if (charged && (charged.left -= units) < 0)
    throw new InputError(`the forms take more than ${MAX_WORK} units of work to expand`);
}
