// What each thread of a scenario's campaign runs.
import path from "node:path";
import { threadId } from "node:worker_threads";
import { InputError } from "../../base/errors.js";
import { scenarioSubject } from "./subject.js";
import { type Trial, trialsOf, type Verdict } from "./trial.js";

export interface ScenarioTrial extends Trial {
  readonly file: string;
  /** A folder for the scenario's output, which nobody reads. */
  readonly scratch: string;
}

/** An error would lose its class on the way to the campaign's thread. */
export type Answer = Verdict | { readonly badInput: string };

/** A thread serves one campaign, and keeps its clean runs. */
let run: ReturnType<typeof trialsOf> | undefined;

export async function runTrial({ file, scratch, ...trial }: ScenarioTrial): Promise<Answer> {
  run ??= trialsOf(scenarioSubject(file, path.join(scratch, String(threadId))));
  try {
    return await run(trial);
  } catch (error) {
    if (error instanceof InputError) return { badInput: error.message };
    throw error;
  }
}
