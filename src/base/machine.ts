// What this machine has, and what the process may use of it. A cluster's batch system often sets
// limits that are far below the machine's.
import fs from "node:fs";
import { totalmem } from "node:os";
import { counted } from "./counts.js";
import { InputError } from "./errors.js";

/** Without this flag, V8 reserves up to `GUARDED_BYTES` of addresses for each WebAssembly memory. */
export const UNGUARDED_FLAG = "--disable-wasm-trap-handler";
const GUARDED_BYTES = 10 * 2 ** 30;

/** V8 would reserve 512 MiB for the machine code of each thread. */
const CODE_RANGE_MB = 48;
const THREAD_BYTES = 2 ** 27;
/** For the program's own arrays, the assembler and HDF5. */
const SPARE_BYTES = 2 ** 29;

/** Each thread has an event loop. */
const FILES_PER_THREAD = 4;
const SPARE_FILES = 6;

/** Only Linux tells, so elsewhere it is `undefined`. */
function numberIn(file: string, pattern: RegExp): number | undefined {
  try {
    const [, digits] = pattern.exec(fs.readFileSync(`/proc/self/${file}`, "latin1")) ?? [];
    return digits === undefined ? undefined : Number(digits);
  } catch {
    return undefined;
  }
}

let addressLimit: number | undefined;

export const addressSpaceBytes = (): number =>
  (addressLimit ??= numberIn("limits", /^Max address space +(\d+)/m) ?? Infinity);

const freeAddressBytes = (): number =>
  addressSpaceBytes() - 1024 * (numberIn("status", /^VmSize:\s+(\d+)/m) ?? 0);

export const inGibibytes = (bytes: number): string => `${(bytes / 2 ** 30).toFixed(1)} GiB`;

export const hasGuardRegions = (): boolean =>
  ![...process.execArgv, process.env.NODE_OPTIONS].join(" ").includes(UNGUARDED_FLAG);

/** `what` is such as "8 threads". */
export function outOfAddresses(what: string, advice = "raise it"): InputError {
  const limit = addressSpaceBytes();
  const reason =
    limit === Infinity
      ? `the system has no more memory for ${what}`
      : `the limit of ${inGibibytes(limit)} on address space (ulimit -v) leaves no room for ${what}; ${advice}`;
  return new InputError(reason).as("OUT_OF_MEMORY");
}

export const threadLimits = (): { codeRangeSizeMb?: number } =>
  addressSpaceBytes() < Infinity ? { codeRangeSizeMb: CODE_RANGE_MB } : {};

/** Why that many more threads cannot start. V8 would abort the process over missing addresses. */
export function shortageFor(threads: number): InputError | undefined {
  const what = counted(threads, "more thread");
  const advice = threads > 1 ? "raise it, or use fewer threads" : "raise it";
  if (freeAddressBytes() < threads * THREAD_BYTES + SPARE_BYTES)
    return outOfAddresses(what, advice);
  const limit = numberIn("limits", /^Max open files +(\d+)/m);
  if (limit === undefined) return undefined;
  const needed = fs.readdirSync("/proc/self/fd").length + threads * FILES_PER_THREAD + SPARE_FILES;
  if (needed <= limit) return undefined;
  return new InputError(
    `the limit of ${limit} open files (ulimit -n) leaves no room for ${what}, with which there would be ${needed}; ${advice}`,
  );
}

export function requireRoomForThreads(threads: number): void {
  const shortage = shortageFor(threads);
  if (shortage) throw shortage;
}

export function isStartFailure(error: unknown): boolean {
  const { code } = (error ?? {}) as NodeJS.ErrnoException;
  return code === "ERR_WORKER_INIT_FAILED" || code === "EMFILE";
}

/** Explains what `new Worker` throws or emits, where no count could tell beforehand. */
export function startFailure(error: Error): InputError {
  return new InputError(
    `a thread cannot start (${error.message}); use fewer threads, or raise the limit on open files (ulimit -n) or on processes (ulimit -u)`,
  );
}

/** Each partition has a WebAssembly memory, and so have the assembler and the elementary functions. */
export function requireRoomForPartitions(partitions: number): void {
  if (!hasGuardRegions() || (partitions + 2) * GUARDED_BYTES <= addressSpaceBytes()) return;
  throw outOfAddresses(
    "WebAssembly's guard regions",
    `raise it, or start Node (20.15 or later) with ${UNGUARDED_FLAG}`,
  );
}

let localShare = 1;

/** On a worker, tells this thread what share of the run's partitions is on this machine. */
export function setLocalShare(share: number): void {
  localShare = share;
}

/** The partitions of a machine divide a third of a limited address space among their heaps. */
export const addressBytesPerHeap = (partitions: number): number =>
  addressSpaceBytes() / 3 / (partitions * localShare);

/** Refuses what is certain not to fit. `bytes` is a lower bound for all partitions together. */
export function requireMemory(what: string, bytes: number): void {
  const here = bytes * localShare;
  const [room, holder] = (
    [
      [totalmem(), "this machine has"],
      [process.constrainedMemory() || Infinity, "this process's control group allows"],
      [addressSpaceBytes(), "the limit on address space (ulimit -v) is"],
    ] as const
  ).reduce((least, next) => (next[0] < least[0] ? next : least));
  if (here <= room) return;
  throw new InputError(
    `${what} would need at least ${inGibibytes(here)} of memory, and ${holder} ${inGibibytes(room)}`,
  ).as("OUT_OF_MEMORY");
}
