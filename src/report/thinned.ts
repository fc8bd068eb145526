import { range } from "../base/arrays.js";

/** At most `most` evenly spread positions below `length`, with the first and the last. */
export function spread(length: number, most: number): Int32Array {
  if (length <= most) return Int32Array.from(range(length));
  return Int32Array.from(range(most), (i) => Math.round((i * (length - 1)) / (most - 1)));
}

/** Keeps every n-th of a series of unknown length, and doubles n whenever that gets too many. */
export class Thinned<T> {
  items: T[] = [];
  offered = 0;
  private stride = 1;

  constructor(private readonly most: number) {}

  /** Counts the next item, and says whether it is to be added. */
  wantsNext(): boolean {
    const position = this.offered++;
    if (position % this.stride === 0 && this.items.length >= this.most) {
      this.items = this.items.filter((_, i) => i % 2 === 0);
      this.stride *= 2;
    }
    return position % this.stride === 0;
  }
}
