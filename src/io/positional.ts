import fs from "node:fs";

const LARGEST_WRITE_BYTES = 2 ** 30;

export function withDescriptor<T>(file: string, flags: string, work: (descriptor: number) => T): T {
  const descriptor = fs.openSync(file, flags);
  try {
    return work(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Gives fewer bytes where the file ends. */
export function readAt(descriptor: number, position: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  return bytes.subarray(0, fs.readSync(descriptor, bytes, 0, length, position));
}

/** A disk that fills up first takes a part of the bytes, and reports the error on the next write. */
export function writeAt(descriptor: number, position: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) {
    const length = Math.min(bytes.length - done, LARGEST_WRITE_BYTES);
    done += fs.writeSync(descriptor, bytes, done, length, position + done);
  }
}
