import type { RunFacts } from "../io/page/content.js";
import {
  type InputFile,
  type Outcome,
  PROTOCOL_VERSION,
  protocolOf,
} from "../messages/trace/events.js";
import { findInput } from "../trace/again.js";
import { readTrace, type Trace } from "../trace/read.js";
import { checkPageFile, factsOf, writePage } from "./page-file.js";
import { Progress } from "./progress.js";
import { type Rerun, rerun, withoutRerun } from "./rerun.js";
import { TimelineBuilder } from "./timeline.js";

export interface ViewOptions {
  /** Whether the scenario runs again, for the mesh, the solution, the residuals and the values. */
  readonly solution: boolean;
  readonly signal?: AbortSignal;
  readonly onWarning: (message: string) => void;
}

async function resultsOf(
  trace: Trace,
  read: readonly InputFile[],
  end: string | Progress,
  { solution, signal }: ViewOptions,
): Promise<Rerun> {
  const { scenario, partitions } = trace.header;
  if (!scenario)
    return withoutRerun("A program made this trace, and only a scenario can be run again.");
  if (!solution) return withoutRerun("The page was made with --no-solution.");
  if (end instanceof Progress && protocolOf(trace.header) !== PROTOCOL_VERSION)
    return withoutRerun(
      "The run did not finish, and only the version of halofem that made it can repeat it as far as it got.",
    );
  const inputs = [];
  for (const input of read) {
    const found = await findInput(trace.file, input);
    const loss = found ? "has changed since" : "is gone. Put it beside the trace";
    if (!found || found.hasChanged)
      return withoutRerun(`The run read "${input.name}", which ${loss}.`);
    inputs.push(found);
  }
  return rerun({ partitions, scenario, inputs }, end, { signal });
}

function statusOf(outcome: Outcome | undefined, { expectations }: Rerun): RunFacts["status"] {
  if (!outcome) return "cut off";
  if (outcome.error !== undefined) return "failed";
  return expectations.every(({ isMet }) => isMet) ? "finished" : "missed";
}

/** Writes the page about a trace. Resolves with why it has no solution, if it has none. */
export async function reportOnTrace(
  file: string,
  page: string,
  options: ViewOptions,
): Promise<string | undefined> {
  const warnings: string[] = [];
  const onWarning = (message: string): void => {
    warnings.push(message);
    options.onWarning(message);
  };
  const trace = await readTrace(file, { signal: options.signal, onWarning });
  checkPageFile(page, [file]);
  const timeline = new TimelineBuilder(() => trace.header.hosts);
  const progress = new Progress(() => trace.header.partitions);
  const inputs: InputFile[] = [];
  let outcome: Outcome | undefined;
  for await (const events of trace.batches()) {
    for (const event of events) {
      timeline.add(event);
      progress.add(event);
      if (event.event !== "state") continue;
      if (event.input) inputs.push(event.input);
      if (event.state === "ended") outcome = { digest: event.digest, error: event.error };
    }
  }

  const second = await resultsOf(trace, inputs, outcome?.digest ?? progress, options);
  const { results, expectations, whyNoScene, warning } = second;
  if (warning) onWarning(warning);
  const { header } = trace;
  const facts = factsOf(header, header.scenario?.file ?? file);
  writePage(page, {
    run: { ...facts, ...outcome, status: statusOf(outcome, second), expectations, warnings },
    timeline: timeline.finish(header.partitions),
    ...{ results, whyNoScene, isRerun: true },
  });
  return whyNoScene;
}
