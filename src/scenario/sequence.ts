import type { Path } from "../base/validate.js";
import type { Folders } from "./folders.js";
import type { StepResults } from "./results.js";
import type { Resumption } from "./resume.js";
import type { Action, Script } from "./script.js";
import { typeOfStep } from "./steps/index.js";
import { inOrder, type Step, type StepContext, type StepWatcher } from "./steps/step.js";

/** Turns a scenario's steps into actions. All of them are checked before the first one runs. */
export class Sequence implements StepContext {
  /** Of all loops. */
  private rounds = 0;

  constructor(
    readonly script: Script,
    readonly results: StepResults,
    readonly folders: Folders,
    private readonly resumption: Resumption,
    readonly watcher?: StepWatcher,
    private readonly onStep?: (label: string) => void,
  ) {}

  prepareAll(steps: readonly Step[], within: Path): Action {
    const { script, results, resumption } = this;
    return inOrder(
      steps.map((step, i) => {
        const [type, at] = [typeOfStep(step), [...within, i]];
        const action = script.later(
          at,
          script.at(at, () => type.prepare(step, at, this)),
        );
        return type.hasSteps
          ? action
          : resumption.track(action, () => type.resumePoint?.(step, results));
      }),
    );
  }

  decision(at: Path, test: () => Promise<boolean>): () => Promise<boolean> {
    return () => this.resumption.decide(this.script.later(at, test));
  }

  async beginRound(label: string): Promise<void> {
    this.onStep?.(label);
    // Steps that need no partition never wait, and signals must still get through.
    if (++this.rounds % 256 === 0) await this.script.session.driver.pause();
  }
}
