#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { constants } from "node:os";
import { Command, CommanderError } from "commander";
import { builtFile } from "../base/assets.js";
import { HalofemError } from "../base/errors.js";
import { addCacheCommand } from "./cache.js";
import { addChaosCommand } from "./chaos.js";
import { addInitCommand } from "./init.js";
import { addMeshCommand } from "./mesh.js";
import { addRunCommand } from "./run.js";
import { addTraceCommand } from "./trace.js";
import { addWorkerCommand } from "./worker.js";

const manifest = readFileSync(builtFile("../package.json"), "utf8");
const { version, description } = JSON.parse(manifest) as Record<string, string>;

// The first signal ends the run in good order. A second one meets the default handler.
const interruption = new AbortController();
for (const signal of ["SIGINT", "SIGTERM"] as const) {
  process.once(signal, () => interruption.abort(128 + constants.signals[signal]));
}
// A reader such as `head` may leave early.
process.stdout.on("error", () => undefined);

function report(error: unknown): number {
  if (interruption.signal.aborted) {
    console.error("interrupted");
    return interruption.signal.reason as number;
  }
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  console.error("error:", error instanceof HalofemError ? error.message : error);
  return error instanceof HalofemError ? error.exitCode : 3;
}

const program = new Command("halofem").description(description).version(version).exitOverride();
addInitCommand(program);
addRunCommand(program, interruption.signal);
addChaosCommand(program, interruption.signal);
addTraceCommand(program, interruption.signal);
addWorkerCommand(program, interruption.signal);
addMeshCommand(program);
addCacheCommand(program);
program.parseAsync().catch((error: unknown) => (process.exitCode = report(error)));
