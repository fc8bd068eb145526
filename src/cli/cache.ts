import type { Command } from "commander";

export function addCacheCommand(program: Command): void {
  program.command("cache");
}
