import { range } from "../base/arrays.js";

/** At most `most` evenly spread positions below `length`, with the first and the last. */
export function spread(length: number, most: number): Int32Array {
  if (length <= most) return Int32Array.from(range(length));
  return Int32Array.from(range(most), (i) => Math.round((i * (length - 1)) / (most - 1)));
}

/** Keeps every n-th of a series of unknown length, and doubles n whenever that gets too much. */
export class Thinned<T> {
  items: T[] = [];
  offered = 0;
  private stride = 1;

  /** Two items are never too much. */
  constructor(private readonly isTooMuch: (items: readonly T[]) => boolean) {}

  get wantsNext(): boolean {
    return this.offered % this.stride === 0;
  }

  /** Whether the last of the items is the last that was offered. */
  get hasLast(): boolean {
    return this.offered > 0 && (this.offered - 1) % this.stride === 0;
  }

  /** Counts the next item, which may be left out unless it is wanted. */
  offer(item?: T): void {
    if (this.wantsNext) this.items.push(item as T);
    this.offered++;
    this.thin();
  }

  /** Is needed from outside only if the items have grown. */
  thin(): void {
    while (this.items.length > 2 && this.isTooMuch(this.items)) {
      this.items = this.items.filter((_, i) => i % 2 === 0);
      this.stride *= 2;
    }
  }
}
