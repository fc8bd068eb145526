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

/** What went wrong, for a program to act on. A sentence may change between releases; a code does not. */
export type ErrorCode = InputErrorCode | SolveErrorCode | RuntimeErrorCode | ProtocolErrorCode;

export type InputErrorCode =
  | "INVALID_INPUT"
  | "FILE_ACCESS"
  | "FREED"
  | "OUT_OF_MEMORY"
  | "INVERTED_CELL"
  | "UNSUITABLE_SOLVER"
  | "NOT_A_NULL_SPACE";

export type SolveErrorCode = "NOT_CONVERGED" | "SINGULAR" | "NOT_FINITE";

export type RuntimeErrorCode = "RUNTIME_FAILURE" | "STUCK" | "STOPPED" | "INTERNAL";

export type ProtocolErrorCode = "PROTOCOL_FAILURE" | "UNREAD_MESSAGE" | "NOT_DETERMINISTIC";

/** A failure that halofem expects and explains. Anything else that is thrown is a bug. */
export abstract class HalofemError extends Error {
  /** The command line's exit status. */
  abstract readonly exitCode: 1 | 2 | 3;
  /** Each subclass has its own default. */
  readonly code: ErrorCode = "RUNTIME_FAILURE";

  constructor(
    /** The message without its place. */
    readonly reason: string,
    public place?: Place,
  ) {
    super(describeAt(place, reason));
  }

  /** @internal Gives the error a code that says more than its class's default. */
  as(code: this["code"]): this {
    return Object.assign(this, { code });
  }
}

/** A scenario, form, mesh or argument that cannot be used. */
export class InputError extends HalofemError {
  override readonly name = "InputError";
  override readonly code: InputErrorCode = "INVALID_INPUT";
  readonly exitCode = 2;
}

/** A solver that did not converge, or a number that is not finite. */
export class SolveError extends HalofemError {
  override readonly name = "SolveError";
  override readonly code: SolveErrorCode = "NOT_CONVERGED";
  readonly exitCode = 1;
  /** If an iteration failed: the norm of its residual at the start and after each step. */
  declare residuals?: readonly number[];
  /** @internal For a singular matrix, the part of the reason that says how. */
  declare detail?: string;

  /** @internal */
  after(residuals: readonly number[] | undefined): this {
    // Not enumerable, so that printing the error does not list thousands of numbers.
    return Object.defineProperty(this, "residuals", { value: residuals });
  }
}

/** A failure of the runtime that it could not recover from. */
export class RuntimeError extends HalofemError {
  override readonly name = "RuntimeError";
  override readonly code: RuntimeErrorCode = "RUNTIME_FAILURE";
  readonly exitCode = 3;
}

/** A fault in a user's protocol. If it has thrown, `cause` is a copy of that error, with its stack. */
export class ProtocolError extends HalofemError {
  override readonly name = "ProtocolError";
  override readonly code: ProtocolErrorCode = "PROTOCOL_FAILURE";
  readonly exitCode = 2;
  declare readonly cause?: Error & { readonly code?: string };
  /** Where it happened. */
  readonly partition: number;
  /** @internal */
  declare readonly thrown?: Thrown;

  /** @internal */
  constructor(reason: string, partition: number, thrown?: Thrown) {
    super(reason);
    this.partition = partition;
    if (!thrown) return;
    const { name, message, code, frames } = thrown;
    const Type =
      [TypeError, RangeError, ReferenceError].find((each) => each.name === name) ?? Error;
    const cause = Object.assign(new Type(message), code === undefined ? {} : { code });
    Object.defineProperty(cause, "name", { value: name });
    cause.stack = String(cause) + frames;
    Object.defineProperties(this, { cause: { value: cause }, thrown: { value: thrown } });
  }
}

/** What a user's protocol has thrown, as plain data. */
export interface Thrown {
  readonly name: string;
  readonly message: string;
  readonly code?: string;
  /** The lines of its stack that are the user's, each after a line break. */
  readonly frames: string;
}

export const messageOf = (error: unknown): string =>
  error instanceof Error ? error.message : String(error);

export function hasCode(error: unknown, ...codes: readonly ErrorCode[]): error is HalofemError {
  return error instanceof HalofemError && codes.includes(error.code);
}

/** `detail` says what the matrix leaves free, and what to do about it. */
export function singular(detail: string, matrix = "the matrix"): SolveError {
  const error = new SolveError(`${matrix} is singular: ${detail}`).as("SINGULAR");
  return Object.defineProperty(error, "detail", { value: detail });
}

/** `what` is such as "the mesh". */
export const freed = (what: string): InputError =>
  new InputError(`${what} has been freed`).as("FREED");

/** `what` is such as "the matrix". */
export const outdated = (what: string, advice: string): InputError =>
  new InputError(`${what} is from before the mesh was adapted; ${advice}`).as("FREED");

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
  readonly code: ErrorCode;
  readonly reason: string;
  readonly residuals?: readonly number[];
  readonly detail?: string;
  readonly partition?: number;
  readonly thrown?: Thrown;
}

export function errorToData(error: unknown): ErrorData {
  if (error instanceof HalofemError) {
    const { name, code, reason, residuals, detail } = error as SolveError;
    const { partition, thrown } = error as ProtocolError;
    return { name, code, reason, residuals, detail, partition, thrown };
  }
  const cause = error instanceof Error ? (error.stack ?? error.message) : String(error);
  return { name: "RuntimeError", code: "INTERNAL", reason: `internal error: ${cause}` };
}

export function errorFromData(data: ErrorData): HalofemError {
  const { name, code, reason, residuals, detail, partition, thrown } = data;
  if (partition !== undefined)
    return new ProtocolError(reason, partition, thrown).as(code as ProtocolErrorCode);
  if (detail !== undefined) return singular(detail);
  if (name === "SolveError")
    return new SolveError(reason).as(code as SolveErrorCode).after(residuals);
  const error: HalofemError =
    name === "InputError" ? new InputError(reason) : new RuntimeError(reason);
  return error.as(code);
}

/** An invariant of halofem itself. These checks stay on in production. */
export function assert(holds: unknown, invariant: string): asserts holds {
  if (!holds) throw new Error(`broken invariant: ${invariant}`);
}
