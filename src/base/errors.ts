/** A position in a user's file. Lines and columns count from 1. */
export interface Place {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
  /** The text of that line, shown above a caret. */
  readonly excerpt?: string;
}

const EXCERPT_WIDTH = 120;

/** Puts `file:line:column` before a message, and the line with a caret after it. */
export function describeAt(place: Place | undefined, reason: string): string {
  if (!place) return reason;
  const { file, line, column, excerpt } = place;
  const head = `${[file, line, column].filter((part) => part !== undefined).join(":")}: ${reason}`;
  if (excerpt === undefined || column === undefined) return head;
  const skipped = Math.max(0, column - EXCERPT_WIDTH + 20);
  const shown = excerpt.slice(skipped, skipped + EXCERPT_WIDTH).replace(/\p{Cc}/gu, " ");
  return `${head}\n  ${shown}\n  ${" ".repeat(column - 1 - skipped)}^`;
}

/** A failure that halofem expects and explains. Anything else that is thrown is a bug. */
export abstract class HalofemError extends Error {
  /** The command line's exit status. */
  abstract readonly exitCode: 1 | 2 | 3;

  constructor(
    /** The message without its place. */
    readonly reason: string,
    public place?: Place,
  ) {
    super(describeAt(place, reason));
  }
}

/** A scenario, form, mesh or argument that cannot be used. */
export class InputError extends HalofemError {
  override readonly name = "InputError";
  readonly exitCode = 2;
}

/** A solver that did not converge, or a number that is not finite. */
export class SolveError extends HalofemError {
  override readonly name = "SolveError";
  readonly exitCode = 1;
  /** If an iteration failed: the norm of its residual at the start and after each step. */
  declare residuals?: readonly number[];

  /** @internal */
  after(residuals: readonly number[] | undefined): this {
    // Not enumerable, so that printing the error does not list thousands of numbers.
    return Object.defineProperty(this, "residuals", { value: residuals });
  }
}

/** A failure of the runtime that it could not recover from. */
export class RuntimeError extends HalofemError {
  override readonly name = "RuntimeError";
  readonly exitCode = 3;
}

/** Gives an error a place, unless a more exact one is known already. */
export function locate(error: unknown, place: () => Place | undefined): unknown {
  if (error instanceof HalofemError && !error.place) {
    error.place = place();
    error.message = describeAt(error.place, error.reason);
  }
  return error;
}

/** Runs `work`, and blames `place` for its errors. */
export function within<T>(place: () => Place | undefined, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw locate(error, place);
  }
}

/** An error as it crosses between threads. */
export interface ErrorData {
  readonly name: string;
  readonly reason: string;
  readonly residuals?: readonly number[];
}

export function errorToData(error: unknown): ErrorData {
  if (error instanceof SolveError && error.residuals)
    return { name: error.name, reason: error.reason, residuals: error.residuals };
  if (error instanceof HalofemError) return { name: error.name, reason: error.reason };
  const detail = error instanceof Error ? (error.stack ?? error.message) : String(error);
  return { name: "RuntimeError", reason: `internal error: ${detail}` };
}

export function errorFromData({ name, reason, residuals }: ErrorData): HalofemError {
  if (name === "InputError") return new InputError(reason);
  return name === "SolveError" ? new SolveError(reason).after(residuals) : new RuntimeError(reason);
}

/** An invariant of halofem itself. These checks stay on in production. */
export function assert(holds: unknown, invariant: string): asserts holds {
  if (!holds) throw new Error(`broken invariant: ${invariant}`);
}
