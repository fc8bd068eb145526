import { ceilLog2 } from "./math.js";

/**
 * Numbers tuples of integers in the order in which they are first seen.
 *
 * Tuples with nearby first entries land in nearby buckets. Mesh entities are visited along a
 * curve, so lookups stay in the cache.
 */
export class TupleTable {
  size = 0;
  private stored: Int32Array;
  /** Per bucket and per tuple: one more than the next tuple of the chain, or 0. */
  private heads: Int32Array;
  private links: Int32Array;

  constructor(
    readonly width: number,
    expected = 16,
  ) {
    const capacity = 2 ** ceilLog2(Math.max(16, expected + 1));
    this.stored = new Int32Array(capacity * width);
    this.heads = new Int32Array(capacity);
    this.links = new Int32Array(capacity);
  }

  /** Every tuple, in the order of their numbers. */
  get keys(): Int32Array {
    return this.stored.subarray(0, this.size * this.width);
  }

  /** The number of the tuple at `offset`, or -1. */
  find(source: Int32Array, offset = 0): number {
    return this.findIn(this.bucketOf(source, offset), source, offset);
  }

  /** The number of the tuple at `offset`, which is the next free one if it is new. */
  add(source: Int32Array, offset = 0): number {
    if (this.size === this.links.length) this.grow();
    const bucket = this.bucketOf(source, offset);
    const known = this.findIn(bucket, source, offset);
    if (known >= 0) return known;
    const { stored, width } = this;
    for (let k = 0; k < width; k++) stored[this.size * width + k] = source[offset + k];
    this.link(bucket, this.size);
    return this.size++;
  }

  /** Adds the tuples that lie one after another in `source`, and returns their numbers. */
  addAll(source: Int32Array): Int32Array {
    const numbers = new Int32Array(source.length / this.width);
    for (let i = 0; i < numbers.length; i++) numbers[i] = this.add(source, i * this.width);
    return numbers;
  }

  private bucketOf(source: Int32Array, offset: number): number {
    const first = source[offset];
    let rest = 0;
    for (let k = 1; k < this.width; k++) rest = Math.imul(rest ^ source[offset + k], 0x9e3779b1);
    // Runs of 64 first entries stay together; the runs themselves are spread out.
    const run = Math.imul(first >>> 6, 0x9e3779b1) >>> 4;
    const spread = this.width === 1 ? first & 63 : ((first & 63) << 3) + (rest >>> 23);
    return (run + spread) & (this.heads.length - 1);
  }

  private findIn(bucket: number, source: Int32Array, offset: number): number {
    const { stored, links, width } = this;
    let entry = this.heads[bucket] - 1;
    while (entry >= 0) {
      let k = 0;
      while (k < width && stored[entry * width + k] === source[offset + k]) k++;
      if (k === width) break;
      entry = links[entry] - 1;
    }
    return entry;
  }

  private link(bucket: number, entry: number): void {
    this.links[entry] = this.heads[bucket];
    this.heads[bucket] = entry + 1;
  }

  private grow(): void {
    const stored = new Int32Array(2 * this.stored.length);
    stored.set(this.stored);
    this.stored = stored;
    this.heads = new Int32Array(2 * this.size);
    this.links = new Int32Array(2 * this.size);
    for (let entry = 0; entry < this.size; entry++)
      this.link(this.bucketOf(stored, entry * this.width), entry);
  }
}
