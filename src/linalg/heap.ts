import type { NumberArray } from "../base/arrays.js";
import { assert, InputError } from "../base/errors.js";
import { addressBytesPerHeap, inGibibytes, outOfAddresses } from "../base/machine.js";
import { Kernels } from "./kernels.js";

const PAGE_BYTES = 65536;
const MAX_PAGES = 65536;
export const HEAP_LIMIT_BYTES = PAGE_BYTES * MAX_PAGES;

/** The first page holds the kernels' own tables. */
const RESERVED_BYTES = PAGE_BYTES;
const ALIGNMENT = 64;
/** SIMD loads may read this far past the end of an array. */
const OVERREAD_BYTES = 32;

interface ArrayType<T> {
  new (buffer: ArrayBuffer, offset: number, length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

interface Gap {
  start: number;
  end: number;
}

const footprint = (bytes: number): number =>
  Math.ceil((bytes + OVERREAD_BYTES) / ALIGNMENT) * ALIGNMENT;

export function tooLarge(neededBytes: number): InputError {
  return new InputError(
    `one partition would need ${inGibibytes(neededBytes)}, and each can hold 4 GiB; use more partitions`,
  ).as("OUT_OF_MEMORY");
}

const FIRST_PAGES = 4;

/** A memory reserves addresses for all the pages that it may grow to. */
let mostPages = MAX_PAGES;

/** Comes before the heaps of a run's partitions are made. */
export function planHeaps(partitions: number): void {
  const pages = Math.floor(addressBytesPerHeap(partitions) / PAGE_BYTES);
  mostPages = Math.max(FIRST_PAGES, Math.min(MAX_PAGES, pages));
}

function newMemory(): WebAssembly.Memory {
  try {
    return new WebAssembly.Memory({ initial: FIRST_PAGES, maximum: mostPages, shared: true });
  } catch {
    throw outOfAddresses("another partition", "raise it, or use fewer partitions");
  }
}

/**
 * One partition's WebAssembly memory. It is declared shared only because views of a shared memory
 * survive its growth: no other thread sees it.
 */
export class Heap {
  readonly memory = newMemory();
  readonly kernels = new Kernels(this.memory);
  /** The free ranges, in order. */
  private readonly gaps: Gap[] = [{ start: RESERVED_BYTES, end: HEAP_LIMIT_BYTES }];
  private readonly sizes = new Map<number, number>();
  usedBytes = 0;

  /** Unless `zeroed`, the content is arbitrary. */
  allocate<T extends NumberArray>(Type: ArrayType<T>, length: number, zeroed: boolean): T {
    const bytes = footprint(length * Type.BYTES_PER_ELEMENT);
    const gap = this.gaps.find(({ start, end }) => end - start >= bytes);
    if (!gap) throw tooLarge(this.gaps[this.gaps.length - 1].start + bytes);
    const { start } = gap;
    this.reach(start + bytes);
    gap.start += bytes;
    this.sizes.set(start, bytes);
    this.usedBytes += bytes;
    const array = new Type(this.memory.buffer, start, length);
    // New pages are zero already, but one that is read before it is written faults twice.
    if (zeroed) this.kernels.call("clear", array, array.byteLength);
    return array;
  }

  /** Gives back all but the first `keptBytes` of the array at `start`, or with -1 all of it. */
  release(start: number, keptBytes = -1): void {
    const size = this.sizes.get(start);
    assert(size !== undefined, "an array is freed once");
    const kept = keptBytes < 0 ? 0 : footprint(keptBytes);
    if (kept === 0) this.sizes.delete(start);
    else this.sizes.set(start, kept);
    this.usedBytes -= size - kept;
    const freed = { start: start + kept, end: start + size };
    let position = this.gaps.findIndex((gap) => gap.start >= freed.end);
    while (this.gaps[position]?.start === freed.end) {
      freed.end = this.gaps.splice(position, 1)[0].end;
    }
    while (this.gaps[position - 1]?.end === freed.start) {
      freed.start = this.gaps.splice(--position, 1)[0].start;
    }
    this.gaps.splice(position, 0, freed);
  }

  /**
   * Moves the array at `start` to the beginning of the free range before it. Returns its new start.
   */
  slideDown(start: number): number {
    const size = this.sizes.get(start);
    const gap = this.gaps.find(({ start: from, end }) => end === start && from < end);
    if (!gap || size === undefined) return start;
    const target = gap.start;
    new Uint8Array(this.memory.buffer, target, start + size - target).copyWithin(0, start - target);
    this.release(start);
    const merged = this.gaps.find(({ start: from, end }) => from === target && end > from) as Gap;
    merged.start += size;
    this.sizes.set(target, size);
    this.usedBytes += size;
    return target;
  }

  private reach(end: number): void {
    const pages = this.memory.buffer.byteLength / PAGE_BYTES;
    const needed = Math.ceil(end / PAGE_BYTES);
    if (needed <= pages) return;
    for (const target of [Math.min(MAX_PAGES, Math.ceil(1.25 * needed)), needed]) {
      try {
        return void this.memory.grow(target - pages);
      } catch {
        // There may still be room for what is needed now.
      }
    }
    throw outOfAddresses(`a partition of ${Math.ceil(end / 2 ** 20)} MiB`);
  }
}

/** Arrays in a heap that are freed together. They start as zeros. */
export class Arena {
  private readonly starts = new Set<number>();
  private readonly children = new Set<Arena>();
  readonly kernels: Kernels;

  constructor(
    readonly heap: Heap,
    private readonly parent?: Arena,
  ) {
    this.kernels = heap.kernels;
    parent?.children.add(this);
  }

  bytes(length: number): Uint8Array {
    return this.allocate(Uint8Array, length, true);
  }

  ints(length: number): Int32Array {
    return this.allocate(Int32Array, length, true);
  }

  floats(length: number): Float32Array {
    return this.allocate(Float32Array, length, true);
  }

  doubles(length: number): Float64Array {
    return this.allocate(Float64Array, length, true);
  }

  /** Room that costs no memory until it is written. Its content is arbitrary. */
  reserve<T extends NumberArray>(Type: ArrayType<T>, length: number): T {
    return this.allocate(Type, length, false);
  }

  copy<T extends NumberArray>(source: T): T {
    const copy = this.reserve(source.constructor as ArrayType<T>, source.length);
    copy.set(source);
    return copy;
  }

  /** Keeps the first `length` entries, in place. */
  shrink<T extends NumberArray>(array: T, length: number): T {
    this.heap.release(array.byteOffset, length * array.BYTES_PER_ELEMENT);
    return array.subarray(0, length) as T;
  }

  /**
   * Closes the hole before an array. The system takes longer to supply a new page than a kernel
   * takes to fill it, so what comes next should land on pages that have been used before.
   */
  compact<T extends NumberArray>(array: T): T {
    this.starts.delete(array.byteOffset);
    const start = this.heap.slideDown(array.byteOffset);
    this.starts.add(start);
    return new (array.constructor as ArrayType<T>)(this.heap.memory.buffer, start, array.length);
  }

  /** Moves an array's first `kept` entries to a longer one. */
  enlarge<T extends NumberArray>(array: T, length: number, kept: number): T {
    const larger = this.reserve(array.constructor as ArrayType<T>, length);
    larger.set(array.subarray(0, kept));
    this.free(array);
    return larger;
  }

  free(array: NumberArray): void {
    assert(this.starts.delete(array.byteOffset), "an arena frees only its own arrays");
    this.heap.release(array.byteOffset);
  }

  /** An arena that ends with this one at the latest. */
  child(): Arena {
    return new Arena(this.heap, this);
  }

  /** Runs `work` with an arena that lasts as long as it does. */
  async temporarily<T>(work: (scratch: Arena) => T | Promise<T>): Promise<T> {
    const scratch = this.child();
    try {
      return await work(scratch);
    } finally {
      scratch.release();
    }
  }

  release(): void {
    for (const child of this.children) child.release();
    for (const start of this.starts) this.heap.release(start);
    this.starts.clear();
    this.parent?.children.delete(this);
  }

  private allocate<T extends NumberArray>(Type: ArrayType<T>, length: number, zeroed: boolean): T {
    const array = this.heap.allocate(Type, length, zeroed);
    this.starts.add(array.byteOffset);
    return array;
  }
}
