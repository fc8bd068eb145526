export type NumberArray = Int32Array | Uint8Array | Float32Array | Float64Array;

type ArrayType<T> = new (length: number) => T;

/** `[0, 1, ..., length - 1]`. */
export function range(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}

/** Fills an array with `first`, `first + 1` and so on. */
export function countUp(values: Int32Array, first = 0): Int32Array {
  for (let i = 0; i < values.length; i++) values[i] = first + i;
  return values;
}

/** Turns counts, stored one place late, into the start of each row. */
export function accumulate(counts: Int32Array): void {
  for (let i = 1; i < counts.length; i++) counts[i] += counts[i - 1];
}

export function sumOf(values: Iterable<number>): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

export function productOf(values: readonly number[]): number {
  return values.reduce((total, value) => total * value, 1);
}

/** Every tuple whose i-th entry is below `sizes[i]`, with the last entry running fastest. */
export function tuples(sizes: readonly number[]): number[][] {
  return sizes.reduce<number[][]>(
    (heads, size) => heads.flatMap((head) => range(size).map((last) => [...head, last])),
    [[]],
  );
}

/** A single part is returned as it is. */
export function concatenate<T extends NumberArray>(Type: ArrayType<T>, parts: readonly T[]): T {
  if (parts.length === 1) return parts[0];
  const whole = new Type(sumOf(parts.map((part) => part.length)));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}

/** Copies the listed rows of `width` entries each. */
export function gather<T extends NumberArray>(values: T, rows: ArrayLike<number>, width = 1): T {
  const picked = new (values.constructor as ArrayType<T>)(rows.length * width);
  if (width === 1) {
    for (let i = 0; i < picked.length; i++) picked[i] = values[rows[i]];
    return picked;
  }
  for (let i = 0, next = 0; i < rows.length; i++) {
    const start = rows[i] * width;
    for (let k = 0; k < width; k++) picked[next++] = values[start + k];
  }
  return picked;
}

/** The inverse of `gather`. */
export function scatter<T extends NumberArray>(
  values: T,
  rows: ArrayLike<number>,
  picked: T,
  width = 1,
): void {
  for (let i = 0, next = 0; i < rows.length; i++) {
    const start = rows[i] * width;
    for (let k = 0; k < width; k++) values[start + k] = picked[next++];
  }
}

/** Combines `picked` into the listed rows. */
export function scatterFold(
  values: NumberArray,
  rows: Int32Array,
  picked: NumberArray,
  width: number,
  mode: "add" | "min" | "max",
): void {
  for (let i = 0, next = 0; i < rows.length; i++) {
    for (let k = rows[i] * width, end = k + width; k < end; k++, next++) {
      values[k] = mode === "add" ? values[k] + picked[next] : Math[mode](values[k], picked[next]);
    }
  }
}

/** For each label that occurs, the positions that carry it, counted from `first`. Negative labels are left out. */
export function groupByLabel(labels: Int32Array, first = 0): Map<number, Int32Array> {
  let largest = -1;
  for (let i = 0; i < labels.length; i++) if (labels[i] > largest) largest = labels[i];
  const cursors = new Int32Array(largest + 2);
  for (let i = 0; i < labels.length; i++) if (labels[i] >= 0) cursors[labels[i] + 1]++;
  accumulate(cursors);
  const positions = new Int32Array(cursors[largest + 1]);
  const groups = new Map<number, Int32Array>();
  for (let label = 0; label <= largest; label++) {
    const group = positions.subarray(cursors[label], cursors[label + 1]);
    if (group.length > 0) groups.set(label, group);
  }
  for (let i = 0; i < labels.length; i++)
    if (labels[i] >= 0) positions[cursors[labels[i]]++] = first + i;
  return groups;
}

/** A growing list of 32-bit integers. */
export class IntList {
  private items = new Int32Array(16);
  length = 0;

  push(value: number): void {
    if (this.length === this.items.length) {
      const larger = new Int32Array(2 * this.length);
      larger.set(this.items);
      this.items = larger;
    }
    this.items[this.length++] = value;
  }

  at(index: number): number {
    return this.items[index];
  }

  toArray(): Int32Array {
    return this.items.subarray(0, this.length);
  }
}

/** Sorts a handful of entries in place. */
export function sortShort(values: Int32Array, start: number, end: number): void {
  for (let i = start + 1; i < end; i++) {
    const value = values[i];
    let j = i;
    for (; j > start && values[j - 1] > value; j--) values[j] = values[j - 1];
    values[j] = value;
  }
}

/** Sorts each row of `width` entries in place. */
export function sortRows(rows: Int32Array, width: number): Int32Array {
  for (let start = 0; start < rows.length; start += width) sortShort(rows, start, start + width);
  return rows;
}

/** The entry of a map, made on first use. */
export function remember<K, V>(
  store: { get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  make: () => V,
): V {
  let value = store.get(key);
  if (value === undefined) store.set(key, (value = make()));
  return value;
}
