import type { Command } from "commander";

export function addMeshCommand(program: Command): void {
  program.command("mesh");
}
