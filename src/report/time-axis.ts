import { remember } from "../base/arrays.js";
import { InputError } from "../base/errors.js";
import type { Path } from "../base/validate.js";
import { toTensor } from "../fem/language/values.js";
import { ConstantSymbol } from "../fem/symbolic/functions.js";
import { computeNumbers } from "../fem/symbolic/numbers.js";
import { leavesOf } from "../fem/symbolic/scalar.js";
import type { Tensor } from "../fem/symbolic/tensor.js";
import type { Formula } from "../scenario/formula.js";
import type { Script } from "../scenario/script.js";
import type { Step } from "../scenario/steps/step.js";

const USUAL_NAMES = ["t", "time"];

type Steps = readonly (readonly [Step, Path])[];

function timesOfWrites(script: Script, steps: Steps): Tensor[] {
  return steps.flatMap(([step, at]) => {
    if (!("write" in step) || step.time === undefined) return [];
    try {
      return script.read([...at, "time"], step.time as Formula, toTensor);
    } catch (error) {
      // It reads a name that only its own loop knows, such as `eigenvalue`.
      if (error instanceof InputError) return [];
      throw error;
    }
  });
}

/** Whether it can change, and can be computed without a command. */
function isOfConstants({ components }: Tensor): boolean {
  const leaves = leavesOf(components);
  return (
    components.length === 1 &&
    leaves.length > 0 &&
    leaves.every((leaf) => leaf.kind === "parameter" && leaf.parameter.constant)
  );
}

/** The scenario's time at each report: what its `write` steps give as theirs, or else its Constant `t`. */
export class TimeAxis {
  private readonly time?: Tensor;
  private readonly times = new Map<string, number[]>();

  constructor(script: Script, steps: Steps) {
    const constants = USUAL_NAMES.map((name) => script.interpreter.names.get(name)).filter(
      (value) => value instanceof ConstantSymbol,
    );
    this.time = [...timesOfWrites(script, steps), ...constants].find(isOfConstants);
  }

  async noteReport(name: string): Promise<void> {
    if (this.time) remember(this.times, name, () => []).push(...(await computeNumbers(this.time)));
  }

  /** Is missing unless each of the `count` reports came later than the one before. */
  timesOf(name: string, count: number): readonly number[] | undefined {
    const times = this.times.get(name);
    const rises = times?.every((time, i) => Number.isFinite(time) && !(time <= times[i - 1]));
    return rises && times?.length === count ? times : undefined;
  }
}
