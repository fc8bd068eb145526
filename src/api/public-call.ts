import { isTypedArray } from "node:util/types";
import { HalofemError, ProtocolError } from "../base/errors.js";

// Every function and method of the library passes through here, so that all keep the same promises.

type Callable = (...args: never[]) => unknown;
type Entry = Callable | (abstract new (...args: never[]) => unknown);

const isObject = (value: unknown): value is object => typeof value === "object" && value !== null;

const isPlain = (value: object): boolean =>
  [Object.prototype, null].includes(Object.getPrototypeOf(value) as object | null);

/** A deep copy of lists, typed arrays and plain objects. Handles and callbacks stay as they are. */
function snapshot(value: unknown, copies: Map<object, object>): unknown {
  if (!isObject(value)) return value;
  // Not the array's own `slice`, which for a Buffer is a view.
  if (isTypedArray(value)) return Uint8Array.prototype.slice.call(value);
  const isList = Array.isArray(value);
  if (isList && !value.some(isObject)) return value.slice();
  if (!isList && !isPlain(value)) return value;
  if (copies.has(value)) return copies.get(value);
  const copy = (isList ? value.slice() : { ...value }) as Record<PropertyKey, unknown>;
  copies.set(value, copy);
  for (const key of isList ? value.keys() : Object.keys(copy))
    copy[key] = snapshot(copy[key], copies);
  return copy;
}

/** The stack of whoever has called `entry`. */
function siteOf(entry: Entry): { stack?: string } {
  const site = {};
  Error.captureStackTrace(site, entry);
  return site;
}

/** An expected error needs only the user's frames. Any other keeps its own before them. */
function pointAt(error: unknown, { stack = "" }: { stack?: string }): unknown {
  if (!(error instanceof Error)) return error;
  const frames = stack.replace(/^.*/, "");
  const remote = error instanceof ProtocolError ? (error.thrown?.frames ?? "") : "";
  if (error instanceof HalofemError) error.stack = String(error) + remote + frames;
  else if (!error.stack?.includes(frames)) Reflect.set(error, "stack", error.stack + frames);
  return error;
}

/** @internal For a constructor: what `work` throws points at the caller of `entry`. */
export function blamingCaller<T>(entry: Entry, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw pointAt(error, siteOf(entry));
  }
}

/**
 * @internal Makes a function one of the library's. It works on copies of its arguments, and its errors
 * point at the caller's line. Its promise is the caller's alone, so a failure that nobody awaits is an
 * unhandled rejection. To keep its place among the calls, `run` must take its turn before it awaits
 * anything.
 */
export function publicCall<F extends Callable>(run: F): F {
  function call(this: unknown, ...args: never[]): unknown {
    const result = blamingCaller(call, () => run.apply(this, snapshot(args, new Map()) as never[]));
    if (!(result instanceof Promise)) return result;
    const site = siteOf(call);
    return result.catch((error: unknown) => {
      throw pointAt(error, site);
    });
  }
  return Object.defineProperty(call, "name", { value: run.name }) as F;
}

/** @internal The same for all the methods and setters that a class declares. */
export function publicMethods({ prototype }: { prototype: object }): void {
  for (const key of Reflect.ownKeys(prototype).filter((name) => name !== "constructor")) {
    const member = Object.getOwnPropertyDescriptor(prototype, key) as Record<string, Callable>;
    for (const part of ["value", "set"]) if (member[part]) member[part] = publicCall(member[part]);
    Object.defineProperty(prototype, key, member);
  }
}
