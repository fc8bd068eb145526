import type { Command } from "commander";
import type { Trace } from "../trace/read.js";

/** Opens a trace for a command, with its warnings on standard error. */
export async function openTrace(file: string, signal: AbortSignal): Promise<Trace> {
  const { readTrace } = await import("../trace/read.js");
  return readTrace(file, { signal, onWarning: (text) => console.error(`warning: ${text}`) });
}

export function addTraceCommand(program: Command, signal: AbortSignal): void {
  const trace = program.command("trace").description("ask questions of a message log");
  void [trace, signal];
}
