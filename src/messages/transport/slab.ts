// A new ArrayBuffer costs more than all the rest of a small message, so those are cut from a slab.
// No part of a slab is given out twice.

const SLAB_BYTES = 2 ** 15;
const LARGEST_CUT = SLAB_BYTES / 8;

let slab = new ArrayBuffer(0);
let used = 0;

/** Zeros that start at a multiple of 8. Their buffer may hold others' bytes too. */
export function newBytes(length: number): Uint8Array<ArrayBuffer> {
  if (length > LARGEST_CUT) return new Uint8Array(length);
  if (used + length > slab.byteLength) [slab, used] = [new ArrayBuffer(SLAB_BYTES), 0];
  const bytes = new Uint8Array(slab, used, length);
  used += (length + 7) & ~7;
  return bytes;
}

export function copyBytes(source: Uint8Array): Uint8Array<ArrayBuffer> {
  const bytes = newBytes(source.length);
  bytes.set(source);
  return bytes;
}

/** The same bytes in a buffer of their own, which can be moved to another thread. */
export const alone = (bytes: Uint8Array<ArrayBuffer>): Uint8Array<ArrayBuffer> =>
  bytes.length === bytes.buffer.byteLength ? bytes : bytes.slice();
