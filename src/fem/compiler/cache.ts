import { type CompiledKernel, compileKernel } from "./compile.js";
import type { BoundSpec } from "./spec.js";

const MOST_BYTES = 2 ** 26;

/** The most recently used comes last. */
const kernels = new Map<string, CompiledKernel>();
let storedBytes = 0;

const bytesOf = (key: string, { wasm, tables }: CompiledKernel): number =>
  key.length + wasm.length + tables.byteLength;

/**
 * A test suite or a chaos campaign runs the same forms many times, so a process keeps its kernels.
 */
export async function kernelFor({ key, spec }: BoundSpec): Promise<CompiledKernel> {
  const kernel = kernels.get(key) ?? (await compileKernel(spec));
  if (!kernels.delete(key)) storedBytes += bytesOf(key, kernel);
  kernels.set(key, kernel);
  for (const [oldestKey, oldest] of kernels) {
    if (storedBytes <= MOST_BYTES) break;
    kernels.delete(oldestKey);
    storedBytes -= bytesOf(oldestKey, oldest);
  }
  return kernel;
}
