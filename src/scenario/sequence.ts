import type { Path } from "../base/validate.js";
import type { Cursor } from "./cursor.js";
import type { Folders } from "./folders.js";
import type { StepResults } from "./results.js";
import type { Resumption } from "./resume.js";
import type { Action, Script } from "./script.js";
import { prepareGuard } from "./steps/guard.js";
import { typeOfStep } from "./steps/index.js";
import type { Step, StepContext, StepWatcher } from "./steps/step.js";

/** Turns a scenario's steps into actions. All of them are checked before the first one runs. */
export class Sequence implements StepContext {
  readonly cursor: Cursor;

  constructor(
    readonly script: Script,
    readonly results: StepResults,
    readonly folders: Folders,
    private readonly resumption: Resumption,
    readonly watcher?: StepWatcher,
    private readonly onStep?: (label: string) => void,
  ) {
    this.cursor = resumption.cursor;
  }

  prepareAll(steps: readonly Step[], within: Path): Action {
    const actions = steps.map((step, i) => this.prepare(step, [...within, i]));
    return () => this.cursor.walk(actions);
  }

  async runRound(label: string, body: Action): Promise<void> {
    this.onStep?.(label);
    await body();
    const rounds = ++this.cursor.position.rounds;
    await this.watcher?.afterRound();
    // Steps that need no partition never wait, and signals must still get through.
    if (rounds % 256 === 0) await this.script.session.driver.pause();
  }

  private prepare(step: Step, at: Path): Action {
    const { script, results, resumption, cursor } = this;
    const type = typeOfStep(step);
    const action = script.later(
      at,
      script.at(at, () => type.prepare(step, at, this)),
    );
    const isDue = prepareGuard(step, at, this);
    return async () => {
      if (!cursor.isReturning && !(await isDue())) return;
      await action();
      // Resume points follow the steps inside a loop, and not the loop.
      if (!step.steps) await resumption.afterStep(type.resumePoint?.(step, results));
    };
  }
}
