import { isDeepStrictEqual } from "node:util";
import { remember } from "../base/arrays.js";
import type { Channel } from "./channel.js";

// A protocol never sees the runtime's own tables, which it could spoil. It is lent copies. They are made
// when first asked for, and serve later commands too.

const copies = new WeakMap<object, Map<string, unknown>>();
const lent = new WeakSet<object>();

export const isLent = (buffer: object): boolean => lent.has(buffer);

function markLent<T>(value: T): T {
  if (ArrayBuffer.isView(value)) lent.add(value.buffer);
  else if (typeof value === "object" && value) Object.values(value).forEach(markLent);
  return value;
}

/** New lists and maps around the same arrays, so that a state may keep and change those. */
function rewrapped<T>(value: T): T {
  if (typeof value !== "object" || !value || ArrayBuffer.isView(value)) return value;
  if (Array.isArray(value)) return value.map(rewrapped) as T;
  return Object.fromEntries(
    Object.entries(value).map(([key, part]) => [key, rewrapped(part)]),
  ) as T;
}

type Makers<T> = { readonly [K in keyof T]: () => T[K] };

/** Gives an object members that are made when they are first read. */
export function withLazy<Base extends object, T>(base: Base, makers: Makers<T>): Base & T {
  for (const key in makers) {
    Object.defineProperty(base, key, {
      configurable: true,
      enumerable: true,
      get() {
        const value = makers[key]();
        Object.defineProperty(base, key, { value });
        return value;
      },
    });
  }
  return base as Base & T;
}

/** Lends tables to one call of a protocol. */
export class Lender {
  private readonly loans: { name: string; copy: unknown; make: () => unknown }[] = [];

  constructor(private readonly channel: Channel) {}

  /** The name of a table that has been changed, if any. It makes them all again. */
  get changed(): string | undefined {
    return this.loans.find(({ copy, make }) => !isDeepStrictEqual(copy, make()))?.name;
  }

  /** The copy lasts as long as `owner`. `name` is its name for users, such as `mesh.facets`. */
  lend<T>(owner: object, name: string, make: () => T): T {
    this.channel.requireOpen();
    const own = remember(copies, owner, () => new Map<string, unknown>());
    const copy = remember(own, name, () => markLent(make())) as T;
    this.loans.push({ name, copy, make });
    return rewrapped(copy);
  }

  /** Gives `base` a table for each maker. */
  lendAll<Base extends object, T>(
    base: Base,
    [owner, name]: readonly [owner: object, name: string],
    makers: Makers<T>,
  ): Base & T {
    const lazy = Object.entries<() => unknown>(makers).map(([key, make]) => [
      key,
      () => this.lend(owner, `${name}.${key}`, make),
    ]);
    return withLazy(base, Object.fromEntries(lazy) as Makers<T>);
  }
}
