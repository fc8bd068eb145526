import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { hasCode, InputError } from "../base/errors.js";
import { makeFolder } from "../base/folders.js";
import { nearest } from "../base/suggest.js";
import { decodeWindows1252 } from "./code-page.js";
import { temporary } from "./temporary.js";
import { inOneGo } from "./write-gate.js";

const REASONS: Record<string, string> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  ENOTDIR: "a part of its path is a file, not a folder",
  EEXIST: "a part of its path is a file, not a folder",
  EACCES: "permission is denied",
  EROFS: "the file system is read-only",
  EMFILE: "the limit on open files (ulimit -n) is reached",
  EFBIG: "the limit on a file's size (ulimit -f) is reached",
  EDQUOT: "the disk quota is used up",
  ENOSPC: "the disk is full",
};

/** Runs a file operation, and turns what the system says into a message for the user. */
export function withFile<T>(verb: "read" | "write", file: string, work: () => T): T {
  try {
    return verb === "write" ? inOneGo(work) : work();
  } catch (error) {
    if (hasCode(error, "STOPPED")) throw error;
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    const hint = verb === "read" && code === "ENOENT" ? suggestSibling(file) : "";
    throw new InputError(`cannot ${verb} ${file}: ${REASONS[code] ?? message}${hint}`).as(
      "FILE_ACCESS",
    );
  }
}

function suggestSibling(file: string): string {
  try {
    const guess = nearest(path.basename(file), fs.readdirSync(path.dirname(file)));
    return guess === undefined ? "" : `; did you mean "${guess}"?`;
  } catch {
    return "";
  }
}

/** Tells UTF-16 by its byte-order mark, or by the zero byte of an ASCII character. */
export function encodingOf([first, second]: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second > 0) ? "utf-16be" : "utf-8";
}

/** Re-encodes UTF-16 as UTF-8, and drops a byte-order mark. Other content passes unchanged. */
export function toUtf8(bytes: Buffer): Buffer {
  const [first, second, third] = bytes;
  if (first === 0xef && second === 0xbb && third === 0xbf) return bytes.subarray(3);
  const encoding = encodingOf(bytes);
  return encoding === "utf-8" ? bytes : Buffer.from(new TextDecoder(encoding).decode(bytes));
}

/** Refuses a pipe or a device, which may never end. */
export function sizeOfUserFile(file: string): number {
  const status = withFile("read", file, () => fs.statSync(file));
  if (status.isFile()) return status.size;
  const reason = status.isDirectory() ? REASONS.EISDIR : "it is not a regular file";
  throw new InputError(`cannot read ${file}: ${reason}`).as("FILE_ACCESS");
}

/** The one place where users' files are read whole. */
export function readUserBytes(file: string, limitBytes: number): Buffer {
  const size = sizeOfUserFile(file);
  if (size > limitBytes) {
    const limit = `${Math.round(limitBytes / 2 ** 20)} MiB`;
    throw new InputError(`the file has ${size} bytes, and the limit is ${limit}`, { file });
  }
  return withFile("read", file, () => fs.readFileSync(file));
}

/** For a file that begins with text. */
export function readUserFile(file: string, limitBytes: number): Buffer {
  return toUtf8(readUserBytes(file, limitBytes));
}

export async function sha256OfFile(file: string): Promise<string> {
  sizeOfUserFile(file);
  const hash = createHash("sha256");
  const fd = withFile("read", file, () => fs.openSync(file, "r"));
  for await (const bytes of fs.createReadStream(file, { fd })) hash.update(bytes as Buffer);
  return hash.digest("hex");
}

/** Text that is not UTF-8 is taken for the Western Windows code page. */
export function decodeText(bytes: Uint8Array): string {
  let text: string;
  try {
    text = new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    text = decodeWindows1252(bytes);
  }
  return text.replace(/\r\n?/g, "\n").normalize("NFC");
}

/**
 * A file appears whole or not at all. The write is synchronous, so a signal handler cannot run
 * between the write and the rename.
 */
export function writeWhole(file: string, content: string | Uint8Array): void {
  withFile("write", file, () => {
    makeFolder(path.dirname(file));
    const partial = `${file}.${process.pid}.partial`;
    try {
      fs.writeFileSync(partial, content);
      fs.renameSync(partial, file);
    } finally {
      fs.rmSync(partial, { force: true });
    }
  });
}

/** Removes what killed runs left half written in a folder, of the files that `isOwn` accepts. */
export function removePartials(folder: string, isOwn: (name: string) => boolean): void {
  try {
    for (const entry of fs.readdirSync(folder)) {
      const [, name] = /^(.+?)(?:\.\d+)?\.partial$/s.exec(entry) ?? [];
      if (name !== undefined && isOwn(name)) fs.rmSync(path.join(folder, entry));
    }
  } catch {
    // The folder may not exist yet. If it cannot be changed, the first write says so.
  }
}

/** As `writeWhole`, for content that is too large to hold. */
export async function streamWhole(file: string, pieces: AsyncIterable<string>): Promise<void> {
  const partial = `${file}.${process.pid}.partial`;
  const removePartial = temporary(partial);
  const descriptor = withFile("write", file, () => {
    makeFolder(path.dirname(file));
    return fs.openSync(partial, "w");
  });
  try {
    try {
      for await (const piece of pieces)
        withFile("write", file, () => fs.writeFileSync(descriptor, piece));
    } finally {
      fs.closeSync(descriptor);
    }
    withFile("write", file, () => fs.renameSync(partial, file));
  } finally {
    removePartial();
  }
}
