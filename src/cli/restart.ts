// Under a limit on address space, Node needs flags that it takes only when it starts.
import { addressSpaceBytes, hasGuardRegions, UNGUARDED_FLAG } from "../base/machine.js";
import { SIGNALS, statusAfter } from "./notices.js";

const WASM_PAGE_BYTES = 2 ** 16;
const MOST_WASM_PAGES = 2 ** 16;
/** The assembler and HDF5 each reserve as much as a memory may grow to. */
const LARGEST_MEMORY_SHARE = 1 / 8;
const MARK = "HALOFEM_RESTARTED";

export const needsRestart = (): boolean =>
  addressSpaceBytes() < Infinity &&
  hasGuardRegions() &&
  process.allowedNodeEnvironmentFlags.has(UNGUARDED_FLAG);

/** Runs the same command line in a child, and ends as that does. */
export async function restart(): Promise<void> {
  const { fork } = await import("node:child_process");
  const pages = Math.floor((LARGEST_MEMORY_SHARE * addressSpaceBytes()) / WASM_PAGE_BYTES);
  const child = fork(process.argv[1], process.argv.slice(2), {
    execArgv: [
      ...process.execArgv,
      UNGUARDED_FLAG,
      `--wasm-max-mem-pages=${Math.min(pages, MOST_WASM_PAGES)}`,
    ],
    // The GNU C library reserves 64 MiB for each thread's allocations.
    env: { MALLOC_ARENA_MAX: "2", ...process.env, [MARK]: "1" },
  });
  for (const signal of SIGNALS) process.on(signal, () => child.kill(signal));
  child.on(
    "exit",
    (status, signal) => (process.exitCode = signal ? statusAfter(signal) : (status ?? 0)),
  );
}

/** To kill the process that the user started must end the run. */
export function followParent(): void {
  if (!process.env[MARK] || !process.channel) return;
  process.on("disconnect", () => process.kill(process.pid, "SIGKILL"));
  process.channel.unref();
}
