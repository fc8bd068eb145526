import path from "node:path";
import { nest, type Numbers } from "../actors/handles/constant.js";
import { prepareCopy, prepareInterpolation, prepareNumbers } from "../actors/program/fields.js";
import { prepareAverage } from "../actors/program/ghosts.js";
import { prepareMove } from "../actors/program/move.js";
import { Output } from "../actors/program/output.js";
import { remember } from "../base/arrays.js";
import { InputError } from "../base/errors.js";
import { unknownName } from "../base/suggest.js";
import type { Path } from "../base/validate.js";
import { toConstant, toFunction, toTensor } from "../fem/language/values.js";
import type { SolveReport } from "../fem/solving/solver-options.js";
import { describeShape, sameShape, Tensor } from "../fem/symbolic/tensor.js";
import { ConstantSymbol } from "../fem/symbolic/terminals.js";
import type { Formula, Step, StepWith } from "./schema.js";
import type { Script, Task } from "./script.js";
import { prepareSolveStep } from "./solve-step.js";

const inOrder =
  (tasks: readonly Task[]): Task =>
  async () => {
    for (const task of tasks) await task();
  };

/** Turns steps into tasks. All of them are checked before the first one runs. */
export class Steps {
  readonly output = new Output();
  readonly solves: SolveReport[] = [];
  /** Every value that was reported under each name. */
  readonly history = new Map<string, Numbers[]>();

  constructor(
    private readonly script: Script,
    private readonly folder: string,
    private readonly onStep?: (label: string) => void,
  ) {}

  prepare(steps: readonly Step[], at: Path): Task {
    return inOrder(
      steps.map((step, i) =>
        this.script.later(
          [...at, i],
          this.script.at([...at, i], () => this.prepareStep(step, [...at, i])),
        ),
      ),
    );
  }

  /** Gives a Constant a new value. */
  assignment(name: string, value: Tensor): Task {
    const { names } = this.script.interpreter;
    const named = names.get(name);
    if (named === undefined) {
      const constants = [...names.keys()].filter((key) => names.get(key) instanceof ConstantSymbol);
      throw new InputError(unknownName("Constant", name, constants));
    }
    const constant = toConstant(named);
    if (!sameShape(constant.shape, value.shape)) {
      throw new InputError(
        `shape mismatch: "${name}" is ${describeShape(constant.shape)}, not ${describeShape(value.shape)}`,
      );
    }
    const compute = prepareNumbers(value, `the new value of "${name}"`);
    return async () => void (constant.values = await compute());
  }

  private prepareStep(step: Step, at: Path): Task {
    const { script } = this;
    if ("solve" in step) return this.solve(step, at);
    if ("write" in step) return this.write(step, at);
    if ("repeat" in step) return this.repeat(step, at);
    if ("set" in step)
      return this.eachNamed(step.set, [...at, "set"], (name, value) =>
        this.assignment(name, value),
      );
    if ("report" in step)
      return this.eachNamed(step.report, [...at, "report"], (name, value) =>
        this.report(name, value),
      );
    if ("move" in step)
      return script.read([...at, "move"], step.move, (value) =>
        prepareMove(script.session, toTensor(value)),
      );
    const into = script.read([...at, "into"], step.into, toFunction);
    if ("average" in step)
      return script.read([...at, "average"], step.average, (source) =>
        prepareAverage(script.session, toFunction(source), into),
      );
    return "copy" in step
      ? script.read([...at, "copy"], step.copy, (source) =>
          prepareCopy(script.session, toFunction(source), into),
        )
      : script.read([...at, "interpolate"], step.interpolate, (value) =>
          prepareInterpolation(script.session, toTensor(value), into),
        );
  }

  private eachNamed(
    formulas: Record<string, Formula>,
    at: Path,
    prepare: (name: string, value: Tensor) => Task,
  ): Task {
    const { script } = this;
    return inOrder(
      Object.entries(formulas).map(([name, formula]) =>
        script.later(
          [...at, name],
          script.read([...at, name], formula, (value) => prepare(name, toTensor(value))),
        ),
      ),
    );
  }

  private report(name: string, value: Tensor): Task {
    const compute = prepareNumbers(value, `"${name}"`);
    const history = remember(this.history, name, () => []);
    return async () => void history.push(nest(value.shape, await compute()));
  }

  private repeat({ repeat: count, steps }: StepWith<"repeat">, at: Path): Task {
    const body = this.prepare(steps, [...at, "steps"]);
    return async () => {
      for (let round = 1; round <= count; round++) {
        this.onStep?.(`step ${round} of ${count}`);
        // Steps that need no partition never wait, and signals must still get through.
        if (round % 256 === 0) await this.script.session.driver.pause();
        await body();
      }
    };
  }

  private solve(step: StepWith<"solve">, at: Path): Task {
    const run = prepareSolveStep(this.script, step, at);
    return async () => void this.solves.push(await run());
  }

  private write(step: StepWith<"write">, at: Path): Task {
    const { script } = this;
    const names = [step.functions ?? []].flat();
    const functions = new Map(
      names.map((name, i) => [name, script.read([...at, "functions", i], name, toFunction)]),
    );
    const file = path.isAbsolute(step.write) ? step.write : path.join(this.folder, step.write);
    const write = script.at([...at, "write"], () =>
      this.output.prepare(script.session, file, functions),
    );
    if (step.time === undefined) return () => write();
    const time = script.read([...at, "time"], step.time, (value) =>
      prepareNumbers(Tensor.of(toTensor(value).scalar("the time")), "the time"),
    );
    return async () => write((await time())[0]);
  }
}
