import fs from "node:fs";

/** Runs `work` with some of the functions of `fs` replaced. Each gets the original first. */
export async function intercepting(replacements, work) {
  const originals = Object.fromEntries(Object.keys(replacements).map((name) => [name, fs[name]]));
  for (const [name, replacement] of Object.entries(replacements))
    fs[name] = (...args) => replacement(originals[name], ...args);
  try {
    return await work();
  } finally {
    Object.assign(fs, originals);
  }
}

/** The positional writes that `work` makes. Waiting for the disk is skipped. */
export async function recordWrites(work) {
  const writes = [];
  const writeSync = (write, descriptor, bytes, offset, length, position) => {
    writes.push({ position, bytes: Buffer.from(bytes.subarray(offset, offset + length)) });
    return write(descriptor, bytes, offset, length, position);
  };
  await intercepting({ writeSync, fdatasyncSync: () => {} }, work);
  return writes;
}

/** Runs `work` on a disk where files can grow by `freeBytes` in all. */
export function withFreeSpace(freeBytes, work) {
  const writeSync = (write, descriptor, bytes, offset, length, position) => {
    const { size } = fs.fstatSync(descriptor);
    const allowed = Math.min(length, size + freeBytes - (position ?? size));
    if (allowed <= 0) throw Object.assign(new Error("no space left"), { code: "ENOSPC" });
    freeBytes -= Math.max(0, (position ?? size) + allowed - size);
    return write(descriptor, bytes, offset, allowed, position);
  };
  return intercepting({ writeSync }, work);
}

export function applyWrite(content, { position, bytes }, length = bytes.length) {
  const result = Buffer.alloc(Math.max(content.length, position + length));
  content.copy(result);
  bytes.copy(result, position, 0, length);
  return result;
}
