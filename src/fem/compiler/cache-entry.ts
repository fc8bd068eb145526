import { createHash } from "node:crypto";
import fs from "node:fs";
import { deserialize, serialize } from "node:v8";
import { builtFile } from "../../base/assets.js";
import type { CompiledKernel } from "./compile.js";

export interface Entry {
  /** Tells a person what the kernel is for. */
  readonly label: string;
  readonly kernel: CompiledKernel;
}

const CHECKSUM_BYTES = 32;

const sha256 = (first: string, second: string | Uint8Array = ""): Buffer =>
  createHash("sha256").update(first).update(second).digest();

let version: string | undefined;

/**
 * The build hashes the compiler's sources. The engine and the processor count too: they compute the
 * tables, and a cached kernel must have the bits of a fresh one.
 */
export function compilerVersion(): string {
  return (version ??= sha256(
    fs.readFileSync(builtFile("compiler-hash.txt"), "utf8"),
    `${process.versions.v8} ${process.arch}`,
  ).toString("hex", 0, 8));
}

export const entryName = (key: string): string =>
  `${compilerVersion()}-${sha256(key).toString("hex")}.kernel`;

/** The checksum covers the name, so an entry is void under any other. */
export function encodeEntry(name: string, entry: Entry): Buffer {
  const body = serialize(entry);
  return Buffer.concat([sha256(name, body), body]);
}

export function isIntact(name: string, bytes: Buffer): boolean {
  return sha256(name, bytes.subarray(CHECKSUM_BYTES)).equals(bytes.subarray(0, CHECKSUM_BYTES));
}

/** For intact entries of this version. */
export function decodeEntry(bytes: Buffer): Entry {
  return deserialize(bytes.subarray(CHECKSUM_BYTES)) as Entry;
}
