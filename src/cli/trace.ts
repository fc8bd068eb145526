import { type Command, InvalidArgumentError, Option } from "commander";
import type { Trace } from "../trace/read.js";
import type { ExportFlags } from "./trace/export.js";
import type { FilterFlags } from "./trace/filter.js";
import type { ViewFlags } from "./trace/view.js";
import type { WhyFlags } from "./trace/why.js";
import { wholeNumber } from "./whole-number.js";

function milliseconds(text: string): number {
  const [, number, unit] = /^\s*(\d+\.?\d*|\.\d+)\s*(ms|s)?\s*$/.exec(text) ?? [];
  if (!number) throw new InvalidArgumentError("Write it as 12.5, 12.5ms or 2s.");
  return Number(number) * (unit === "s" ? 1000 : 1);
}

const addWords = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...text.split(",").map((word) => word.trim()),
];

/** Opens a trace for a command, with its warnings on standard error. */
export async function openTrace(file: string, signal: AbortSignal): Promise<Trace> {
  const { readTrace } = await import("../trace/read.js");
  return readTrace(file, { signal, onWarning: (text) => console.error(`warning: ${text}`) });
}

export function addTraceCommand(program: Command, signal: AbortSignal): void {
  const trace = program.command("trace").description("ask questions of a message log");
  const open = (file: string): Promise<Trace> => openTrace(file, signal);
  const command = (name: string, description: string): Command =>
    trace
      .command(name)
      .description(description)
      .argument("<file>", "a trace, plain or gzipped")
      .option("--json", "print JSON");
  type Flags = { json?: boolean };

  command("summary", "where the time and the bytes went, and what went wrong").action(
    async (file: string, flags: Flags) =>
      (await import("./trace/summary.js")).summary(await open(file), flags),
  );

  command("filter", "list the matching messages; a flag takes several values with commas")
    .option("--type <types>", "message types", addWords)
    .option("--from <actors>", "senders: numbers of partitions, or scheduler", addWords)
    .option("--to <actors>", "receivers", addWords)
    .option("--phase <phases>", "phases", addWords)
    .option("--since <time>", "from this many milliseconds on", milliseconds)
    .option("--until <time>", "up to this many milliseconds", milliseconds)
    .option("--id <ids>", "messages, with all that happened to them", addWords)
    .option(
      "--event <kinds>",
      "send, deliver, fault or state (default: each message's first send)",
      addWords,
    )
    .option("--limit <n>", "the most to show (default: all, or 200 in a diagram)", wholeNumber)
    .addOption(new Option("--mermaid", "print a sequence diagram").conflicts("json"))
    .action(async (file: string, flags: FilterFlags) =>
      (await import("./trace/filter.js")).filter(await open(file), flags),
    );

  command("why", "the causes of a message, or the owner and the ghosts of a vertex, dof or cell")
    .argument("[id]", "a message, such as 0.2.41")
    .option("--depth <n>", "how many causes to follow", wholeNumber, 12)
    .option("--vertex <n>", "a vertex of the input, counted from 0", wholeNumber)
    .option("--cell <n>", "a cell of the input, counted from 0", wholeNumber)
    .option("--dof <n>", "a global dof", wholeNumber)
    .option("--space <name>", "the dof's space, such as P2^3*P1 (default: the first Function's)")
    .option("--mesh <n>", "which of a program's meshes, from 1 (default: 1)", wholeNumber)
    .option("--until <time>", "as things stood at this time (default: the end)", milliseconds)
    .action(async (file: string, id: string | undefined, flags: WhyFlags) =>
      (await import("./trace/why.js")).why(await open(file), id, flags),
    );

  command("diff", "the first message at which two runs part")
    .argument("<other>", "the trace of the other run")
    .action(async (file: string, other: string, flags: Flags) =>
      (await import("./trace/diff.js")).diff(await open(file), await open(other), flags),
    );

  command(
    "replay",
    "run it again in the simulator, and confirm the payloads and the digest",
  ).action(async (file: string, flags: Flags) =>
    (await import("./trace/replay.js")).replay(await open(file), flags, signal),
  );

  command("view", "write an HTML page with the solution, the messages and the solvers")
    .option("--out <file>", "the file to write (default: the trace's name, with .html)")
    .option("--no-solution", "do not run the scenario again to get the mesh and the solution")
    .action(async (file: string, flags: ViewFlags) =>
      (await import("./trace/view.js")).view(file, flags, signal),
    );

  command("export", "convert to the Trace Event format, for Perfetto")
    .option("--out <file>", "the file to write (default: standard output)")
    .action(async (file: string, flags: ExportFlags) =>
      (await import("./trace/export.js")).exportTrace(await open(file), flags),
    );
}
