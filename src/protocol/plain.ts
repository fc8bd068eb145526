import { isDeepStrictEqual } from "node:util";
import { remember } from "../base/arrays.js";
import { ARRAY_TYPES, decode, encode } from "../messages/transport/codec.js";
import { isLent } from "./lender.js";

// Messages, inputs, answers and states are all encoded at some time. What the codec would not give back as
// it was is refused here, at once, so that a run cannot change with a recovery or with its runtime.

export const DEEPEST_DATA = 64;

type TypedArray = InstanceType<(typeof ARRAY_TYPES)[number]>;
type Container = Record<string | number, unknown>;

const PLAIN = "plain data is numbers, texts, booleans, null, lists, maps by name and typed arrays";

const CONSTRUCTORS = new Set<unknown>(ARRAY_TYPES);

const isTypedArray = (value: object): value is TypedArray => CONSTRUCTORS.has(value.constructor);

function isMap(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** Whether it has fields by name, as a list, a Map or a Promise has not. Its class does not matter. */
export const hasFields = (value: unknown): value is Record<string, unknown> =>
  Object.prototype.toString.call(value) === "[object Object]";

const isPrimitive = (value: unknown): boolean =>
  typeof value === "number" ||
  typeof value === "string" ||
  typeof value === "boolean" ||
  value === null;

function kindOf(value: unknown): string {
  if (value === undefined) return "undefined";
  if (Object.prototype.toString.call(value) === "[object Promise]")
    return 'a Promise (is an "await" missing?)';
  const name = typeof value === "object" ? value?.constructor?.name : typeof value;
  return `${/^[AEIO]/i.test(name ?? "o") ? "an" : "a"} ${name ?? "object"}`;
}

/** Walks through a value, and throws at what is not plain. */
class Walk {
  private readonly keys: (string | number)[] = [];

  /** What `onArray` returns takes the place of the array that it is given. */
  constructor(
    private readonly name: string,
    private readonly onArray: (array: TypedArray, walk: Walk) => TypedArray = (array) => array,
    private readonly onContainer?: (container: object, walk: Walk) => void,
  ) {}

  /** Such as `state.cells[3]`. */
  get place(): string {
    const steps = this.keys.map((key) => (typeof key === "number" ? `[${key}]` : `.${key}`));
    return this.name + steps.slice(0, 8).join("") + (steps.length > 8 ? "…" : "");
  }

  visit(value: unknown): unknown {
    if (isPrimitive(value)) return value;
    if (typeof value !== "object") this.refuse(`is ${kindOf(value)}; ${PLAIN}`);
    const object = value as object;
    if (isTypedArray(object)) return this.onArray(object, this);
    if (!Array.isArray(object) && !isMap(object)) this.refuse(`is ${kindOf(value)}; ${PLAIN}`);
    if (this.keys.length >= DEEPEST_DATA)
      this.refuse(`is nested more than ${DEEPEST_DATA} deep, or holds itself`);
    this.onContainer?.(object, this);
    const container = object as Container;
    if (Array.isArray(object)) {
      for (let i = 0; i < object.length; i++) this.enter(container, i);
      return value;
    }
    for (const key of Object.keys(object)) {
      if (key.startsWith("$"))
        this.refuse(`has the key "${key}"; keys that begin with $ are reserved`);
      if (container[key] !== undefined) this.enter(container, key);
    }
    return value;
  }

  private enter(container: Container, key: string | number): void {
    const entry = container[key];
    if (isPrimitive(entry)) return;
    this.keys.push(key);
    const kept = this.visit(entry);
    if (kept !== entry) container[key] = kept;
    this.keys.pop();
  }

  private refuse(reason: string): never {
    throw new TypeError(`${this.place} ${reason}`);
  }
}

/** `name` is what an error calls the value. It may be `undefined` as a whole. */
export function requirePlain(value: unknown, name: string): void {
  if (value !== undefined) new Walk(name).visit(value);
}

const isWhole = (array: TypedArray): boolean => array.byteLength === array.buffer.byteLength;

/** Gives each array of a decoded value a buffer of its own, as users take for granted. */
export function withOwnBuffers<T>(value: T): T {
  if (typeof value !== "object" || value === null) return value;
  if (ArrayBuffer.isView(value)) return (value as unknown as TypedArray).slice() as T;
  const container = value as Container;
  if (Array.isArray(value))
    value.forEach((entry: unknown, i) => (container[i] = withOwnBuffers(entry)));
  else for (const key in container) container[key] = withOwnBuffers(container[key]);
  return value;
}

/** A copy of plain data, as another thread would get it. */
export function copyOfPlain<T>(value: T): T {
  return withOwnBuffers((decode(encode({ value })) as { value: T }).value);
}

const shared = (a: string, b: string): TypeError =>
  new TypeError(`${b} shares its memory with ${a}, and a snapshot would part them; keep a copy`);

/** `bare` has the same entries. Node's comparison finds further keys without listing every index. */
function requireOnlyEntries(list: object, bare: object, walk: Walk): void {
  if (isDeepStrictEqual(list, bare)) return;
  const key = Object.keys(list).at(-1) as string;
  throw new TypeError(
    `${walk.place} has the key ${key}, which is no index, and a snapshot would lose it`,
  );
}

/** Makes a state just what a recovery would restore: it shares nothing, and has no undefined entry. */
export function settleState(state: object): void {
  const containers = new Set<object>();
  const spans = new Map<ArrayBufferLike, { start: number; end: number; place: string }[]>();
  const onArray = (array: TypedArray, walk: Walk): TypedArray => {
    requireOnlyEntries(array, array.subarray(), walk);
    const { place } = walk;
    const { buffer, byteOffset: start, byteLength } = array;
    if (buffer instanceof SharedArrayBuffer || isLent(buffer)) return array.slice();
    if (byteLength > 0)
      remember(spans, buffer, () => []).push({ start, end: start + byteLength, place });
    return isWhole(array) ? array : array.slice();
  };
  const onContainer = (container: object, walk: Walk): void => {
    if (containers.size === containers.add(container).size)
      throw shared("another part of the state", walk.place);
    if (Array.isArray(container)) return requireOnlyEntries(container, container.slice(), walk);
    if (!Object.getPrototypeOf(container)) Object.setPrototypeOf(container, Object.prototype);
    for (const key in container)
      if ((container as Container)[key] === undefined) delete (container as Container)[key];
  };
  new Walk("state", onArray, onContainer).visit(state);
  for (const own of spans.values()) {
    own.sort((a, b) => a.start - b.start);
    const second = own.findIndex(({ start }, i) => i > 0 && start < own[i - 1].end);
    if (second > 0) throw shared(own[second - 1].place, own[second].place);
  }
}

/** Whether plain data has a list or a typed array anywhere in it. */
export const holdsLists = (value: unknown): boolean =>
  typeof value === "object" &&
  value !== null &&
  (!isMap(value) || Object.values(value).some(holdsLists));
