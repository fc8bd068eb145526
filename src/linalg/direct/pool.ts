import type { Arena } from "../heap.js";

/** Larger blocks come from the arena, whose bookkeeping would slow the many small fronts. */
const SMALL_BYTES = 2 ** 17;
/** Small panels of the factors share chunks of this size. */
const CHUNK_BYTES = 2 ** 19;

const classOf = (bytes: number): number => 32 - Math.clz32(Math.max(bytes, 256) - 1);

/** Blocks of a heap, named by their addresses. */
export class Pool {
  /** Views of the whole heap. Any allocation may replace them. */
  ints!: Int32Array;
  private readonly spare: number[][] = Array.from({ length: classOf(SMALL_BYTES) + 1 }, () => []);
  private readonly large = new Map<number, Float64Array>();
  private next = 0;
  private end = 0;

  constructor(
    private readonly home: Arena,
    private readonly scratch: Arena,
  ) {
    this.refresh();
  }

  /** A block for the time being. Its content is arbitrary. */
  take(bytes: number): number {
    if (bytes <= SMALL_BYTES) {
      const size = classOf(bytes);
      return this.spare[size].pop() ?? this.reserve(this.scratch, 1 << size).byteOffset;
    }
    const block = this.reserve(this.scratch, bytes);
    this.large.set(block.byteOffset, block);
    return block.byteOffset;
  }

  giveBack(address: number, bytes: number): void {
    if (bytes <= SMALL_BYTES) return void this.spare[classOf(bytes)].push(address);
    this.scratch.free(this.large.get(address) as Float64Array);
    this.large.delete(address);
  }

  /** A block that lasts as long as the factors do. `bytes` is a multiple of 16. */
  keep(bytes: number): number {
    if (this.next + bytes > this.end) {
      if (bytes > CHUNK_BYTES / 8) return this.reserve(this.home, bytes).byteOffset;
      this.next = this.reserve(this.home, CHUNK_BYTES).byteOffset;
      this.end = this.next + CHUNK_BYTES;
    }
    return (this.next += bytes) - bytes;
  }

  view(address: number, bytes: number): Uint8Array {
    return new Uint8Array(this.ints.buffer, address, bytes);
  }

  private reserve(arena: Arena, bytes: number): Float64Array {
    const block = arena.reserve(Float64Array, Math.ceil(bytes / 8));
    if (block.byteOffset + block.byteLength > this.ints.byteLength) this.refresh();
    return block;
  }

  private refresh(): void {
    this.ints = new Int32Array(this.home.heap.memory.buffer);
  }
}
