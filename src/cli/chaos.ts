import type { Command } from "commander";
import { counted } from "../base/counts.js";
import type { ChaosReport } from "../testing/chaos/campaign.js";
import { withProgress } from "./terminal.js";
import { wholeNumber } from "./whole-number.js";

interface Flags {
  readonly seeds: number;
  readonly firstSeed: number;
  readonly json?: boolean;
}

function summarize({ seeds, passed, faults, failures }: ChaosReport): string {
  const survived = `${counted(faults.injected, "fault")} and ${counted(faults.recoveries, "recovery", "recoveries")}`;
  const stories = failures.map(
    ({ seed, faults: needed, reason, command }) =>
      `\nseed ${seed} fails with ${counted(needed.length, "fault")}: ${reason}\nto repeat it:\n  ${command}`,
  );
  return [`${passed} of ${counted(seeds, "seed")} passed, through ${survived}`, ...stories].join(
    "\n",
  );
}

async function runChaos(
  file: string,
  { seeds, firstSeed, json }: Flags,
  signal: AbortSignal,
): Promise<void> {
  const { chaos } = await import("../testing/chaos/campaign.js");
  const report = await withProgress((show) => {
    const onSeed = (finished: number): void => show({ phase: `${finished} of ${seeds} seeds` });
    return chaos(file, { seeds, firstSeed, signal, onSeed });
  });
  console.log(json ? JSON.stringify(report, undefined, 2) : summarize(report));
  if (report.failures.length > 0) process.exitCode = 1;
}

export function addChaosCommand(program: Command, signal: AbortSignal): void {
  program
    .command("chaos")
    .description("simulate a scenario under random faults, and check that nothing changes")
    .argument("<scenario>", "a YAML or JSON file")
    .option("--seeds <n>", "how many runs", wholeNumber, 100)
    .option("--first-seed <n>", "the seed of the first", wholeNumber, 1)
    .option("--json", "print the report as one JSON object")
    .action((file: string, flags: Flags) => runChaos(file, flags, signal));
}
