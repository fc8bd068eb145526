// The command line, on the thread that `supervisor.ts` starts.
import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { builtFile } from "../base/assets.js";
import { HalofemError } from "../base/errors.js";
import { addCacheCommand } from "./cache.js";
import { addChaosCommand } from "./chaos.js";
import { addInitCommand } from "./init.js";
import { addMeshCommand } from "./mesh.js";
import { addRunCommand } from "./run.js";
import { attachToSupervisor, columnsOf, print, tell } from "./terminal.js";
import { addTraceCommand } from "./trace.js";
import { addWorkerCommand } from "./worker.js";

const manifest = readFileSync(builtFile("../package.json"), "utf8");
const { version, description } = JSON.parse(manifest) as Record<string, string>;

const HELP_COLUMNS = 80;

const interruption = attachToSupervisor();

function report(error: unknown): number {
  if (interruption.aborted) {
    console.error("interrupted");
    return interruption.reason as number;
  }
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  console.error("error:", error instanceof HalofemError ? error.message : error);
  return error instanceof HalofemError ? error.exitCode : 3;
}

const program = new Command("halofem")
  .description(description)
  .version(version)
  .exitOverride()
  .configureOutput({
    writeOut: (text) => print("stdout", text),
    writeErr: (text) => print("stderr", text),
    getOutHelpWidth: () => columnsOf("stdout") || HELP_COLUMNS,
    getErrHelpWidth: () => columnsOf("stderr") || HELP_COLUMNS,
  });
addInitCommand(program);
addRunCommand(program, interruption);
addChaosCommand(program, interruption);
addTraceCommand(program, interruption);
addWorkerCommand(program, interruption);
addMeshCommand(program);
addCacheCommand(program);
void program
  .parseAsync()
  .catch((error: unknown) => (process.exitCode = report(error)))
  .then(() => tell({ kind: "done", status: Number(process.exitCode ?? 0) }));
