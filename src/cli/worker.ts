import type { Command } from "commander";
import { InputError } from "../base/errors.js";
import { addNatsFlags, type NatsFlags, withNatsOptions } from "./nats-flags.js";
import { tell } from "./terminal.js";
import { wholeNumber } from "./whole-number.js";

type WorkerFlags = NatsFlags & { threads?: number; protocol?: string[] };

async function work(flags: WorkerFlags, signal: AbortSignal): Promise<void> {
  const { nats, threads, waitSeconds } = withNatsOptions(flags);
  if (!nats) throw new InputError("a worker needs a server: add --nats URL");
  const { RUNTIME_KEYS } = await import("../program/options.js");
  (await import("../base/validate.js")).validate(RUNTIME_KEYS.threads, threads, "--threads");
  const { serve } = await import("../hosts/nats/worker.js");
  // A worker computes on other threads, and takes leave of its run.
  tell({ kind: "patience" });
  await serve({
    nats,
    threads,
    waitSeconds,
    protocols: flags.protocol,
    signal,
    log: (line) => console.error(line),
  });
}

export function addWorkerCommand(program: Command, signal: AbortSignal): void {
  const command = program
    .command("worker")
    .description("lend this machine's threads to runs that use --nats, one after another")
    .option("--threads <n>", "the number of threads (default: the cores)", wholeNumber)
    .option(
      "--protocol <file>",
      "a module whose protocols runs may use; may be repeated",
      (file, files: string[] = []) => [...files, file],
    );
  addNatsFlags(command, "the NATS server").action((flags: WorkerFlags) => work(flags, signal));
}
