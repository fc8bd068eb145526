import { inspect } from "node:util";
import {
  isAnyArrayBuffer,
  isBoxedPrimitive,
  isDate,
  isMap,
  isRegExp,
  isSet,
  isTypedArray,
} from "node:util/types";
import { Handle } from "../../api/handle.js";
import { InstalledProtocol } from "../../api/protocol-inputs.js";
import { Runtime } from "../../api/runtime.js";
import { InputError } from "../../base/errors.js";
import { awaitHint } from "../../base/validate.js";
import { PHASES } from "../../messages/protocol.js";
import { DistributedMesh } from "../../program/distributed-mesh.js";
import { Driver } from "../../program/driver.js";

/** One value within a result. What it contains has entries of its own, unless it is a list of plain values. */
interface Entry {
  readonly path: string;
  /** Tells any two plain values apart, and describes all others. */
  readonly text: string;
  readonly items?: ArrayLike<unknown>;
}

/** A program's result in depth-first order. It is a copy, so a later run cannot change it. */
export type FlatResult = readonly Entry[];

/** These stand for what a run holds, and the digest covers their values. */
const OPAQUE = [Handle, InstalledProtocol, Runtime, DistributedMesh, Driver];

const isPlainValue = (value: unknown): boolean =>
  value === null || !["object", "function", "symbol"].includes(typeof value);

const textOf = (value: unknown): string => inspect(value, { maxStringLength: Infinity });

/** `runtime.seconds`, which is read from the wall clock. */
const isTimings = (value: object): boolean =>
  Object.keys(value).length === PHASES.length && PHASES.every((phase) => phase in value);

function itemsOf(value: object): ArrayLike<unknown> | undefined {
  // Not the array's own `slice`, which for a Buffer is a view.
  if (isTypedArray(value)) return Uint8Array.prototype.slice.call(value);
  if (isAnyArrayBuffer(value)) return new Uint8Array(value).slice();
  if (value instanceof DataView)
    return new Uint8Array(value.buffer, value.byteOffset, value.byteLength).slice();
  if (isDate(value) || isBoxedPrimitive(value)) return [value.valueOf()];
  if (isRegExp(value)) return [String(value)];
  return Array.isArray(value) && value.every(isPlainValue) ? value.slice() : undefined;
}

/** Each with the step that leads to it. */
function partsOf(value: object, ignore: readonly string[]): [step: string, part: unknown][] {
  if (Array.isArray(value) || isSet(value) || isMap(value))
    return Array.from(value as Iterable<unknown>, (part, i) => [`[${i}]`, part]);
  return [...new Set([...Object.keys(value), ...(value instanceof Error ? ["message"] : [])])]
    .filter((key) => !ignore.includes(key))
    .sort()
    .map((key) => [`.${key}`, Reflect.get(value, key)]);
}

/** Leaves out the properties named in `ignore`, at any depth. */
export function flattenResult(result: unknown, ignore: readonly string[] = []): FlatResult {
  const entries: Entry[] = [];
  const ancestors = new Set<object>();
  const visit = (path: string, value: unknown): void => {
    if (typeof value === "function") return void entries.push({ path, text: "a function" });
    if (typeof value !== "object" || value === null)
      return void entries.push({ path, text: textOf(value) });
    // Any two would look alike.
    if (value instanceof Promise) throw new InputError(`${path} is a Promise${awaitHint(value)}`);
    const text = `[${(value.constructor as { name?: string } | undefined)?.name ?? "Object"}]`;
    const items = itemsOf(value);
    entries.push({ path, text, items });
    const isOpaque = OPAQUE.some((type) => value instanceof type) || isTimings(value);
    if (items || isOpaque || ancestors.has(value)) return;
    ancestors.add(value);
    for (const [step, part] of partsOf(value, ignore)) visit(path + step, part);
    ancestors.delete(value);
  };
  visit("result", result);
  return entries;
}

export interface ResultDifference {
  /** Such as `result.values[3]`. */
  readonly path: string;
  readonly texts: readonly [string, string];
}

function differenceOfItems(
  path: string,
  a: ArrayLike<unknown>,
  b: ArrayLike<unknown>,
): ResultDifference | undefined {
  if (a.length !== b.length)
    return { path: `${path}.length`, texts: [`${a.length}`, `${b.length}`] };
  for (let i = 0; i < a.length; i++)
    if (!Object.is(a[i], b[i]))
      return { path: `${path}[${i}]`, texts: [textOf(a[i]), textOf(b[i])] };
  return undefined;
}

/** The first one. NaN equals NaN, and 0 differs from -0. */
export function differenceOfResults(a: FlatResult, b: FlatResult): ResultDifference | undefined {
  for (let i = 0; i < Math.max(a.length, b.length); i++) {
    const [left, right] = [a.at(i), b.at(i)];
    if (!left || left.path !== right?.path) {
      if (left && !(right && b.some(({ path }) => path === left.path)))
        return { path: left.path, texts: [left.text, "missing"] };
      return right && { path: right.path, texts: ["missing", right.text] };
    }
    const { path } = left;
    if (left.text !== right.text) return { path, texts: [left.text, right.text] };
    if (!left.items !== !right.items) {
      const [plain, nested] = ["a list of plain values", "a list with objects"];
      return { path, texts: left.items ? [plain, nested] : [nested, plain] };
    }
    const difference =
      left.items && right.items && differenceOfItems(path, left.items, right.items);
    if (difference) return difference;
  }
  return undefined;
}
