import { inspect } from "node:util";
import { isTypedArray } from "node:util/types";
import * as z from "zod";
import { InputError } from "./errors.js";

// The lists of numbers that a program hands over. They may be long, so no schema walks them.

/** A list of numbers, or a typed array. */
export type Indices = ArrayLike<number> | ArrayLike<bigint>;

/** Rows of one length: a list of them, or all their entries one after another. */
export type Rows = Indices | readonly Indices[];

export const isList = (value: unknown): value is ArrayLike<unknown> =>
  Array.isArray(value) || isTypedArray(value);

export const listSchema = <T extends Rows>(): z.ZodType<T> =>
  z.custom<T>(isList, {
    error: ({ input }) => (input === undefined ? undefined : "must be a list or a typed array"),
  });

/** The length of the first row, unless the entries are flat. */
export const rowWidth = (rows: Rows): number | undefined =>
  isList(rows[0]) ? rows[0].length : undefined;

/**
 * Copies rows of `width` numbers into one array. `name` gives what errors call a row, and `flawOf`
 * says what is wrong with a number, if anything.
 */
export function flattenRows<T extends Int32Array | Float64Array>(
  Type: new (length: number) => T,
  rows: Rows,
  width: number,
  name: (row: number) => string,
  flawOf: (value: number) => string | undefined,
): T {
  const isNested = rowWidth(rows) !== undefined;
  const count = isNested ? rows.length : Math.ceil(rows.length / width);
  const flat = new Type(count * width);
  for (let row = 0, next = 0; row < count; row++) {
    const [source, start] = isNested ? [rows[row], 0] : [rows, next];
    if (!isList(source))
      throw new InputError(`${name(row)} must be a list like the first, not ${inspect(source)}`);
    const length = isNested ? source.length : Math.min(width, source.length - start);
    if (length !== width)
      throw new InputError(
        `${name(row)} needs ${width} ${width === 1 ? "number" : "numbers"}, and has ${length}`,
      );
    for (let k = start; k < start + width; k++) {
      const given: unknown = source[k];
      const value = typeof given === "bigint" ? Number(given) : given;
      const flaw = typeof value === "number" ? flawOf(value) : "which is no number";
      if (flaw)
        throw new InputError(
          `${name(row)} ${width === 1 ? "is" : "has"} ${inspect(value)}, ${flaw}`,
        );
      flat[next++] = value as number;
    }
  }
  return flat;
}

/** The same for indices of `count` things, which errors call `nouns`. */
export function toIndices(
  rows: Rows,
  name: (row: number) => string,
  [count, nouns]: readonly [number, string],
  width = 1,
): Int32Array {
  return flattenRows(Int32Array, rows, width, name, (index) => {
    if (Number.isInteger(index) && index >= 0 && index < count) return undefined;
    return count > 0 ? `and the ${nouns} go from 0 to ${count - 1}` : `and there are no ${nouns}`;
  });
}

/** What errors call the entries of a list. */
export const entryOf =
  (list: string) =>
  (entry: number): string =>
    `entry ${entry} of ${list}`;
