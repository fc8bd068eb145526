import type * as z from "zod";
import type { Path } from "../../base/validate.js";
import { toTensor } from "../../fem/language/values.js";
import type { EigenReport } from "../../fem/solving/eigen/solver.js";
import type { SolveReport } from "../../fem/solving/solver-options.js";
import type { Tensor } from "../../fem/symbolic/tensor.js";
import type { Mode } from "../../program/eigen.js";
import type { Cursor } from "../cursor.js";
import type { Folders } from "../folders.js";
import type { Formula } from "../formula.js";
import type { StepResults } from "../results.js";
import type { Action, Script } from "../script.js";

/** A step as a scenario gives it. Its keys have been checked against those of its kind. */
export type Step = Readonly<Record<string, unknown>>;

/** What an `eigen` step has found. */
export interface FoundModes {
  /** Tells the step from others. */
  readonly step: string;
  /** That of its `values`. */
  readonly name?: string;
  readonly modes: readonly Mode[];
  readonly report: EigenReport;
}

/** Is told what the steps do. It may give commands of its own, if they change nothing. */
export interface StepWatcher {
  /** With all solves so far. */
  afterSolve(solves: readonly SolveReport[]): void;
  afterModes(found: FoundModes): void;
  afterReport(name: string): Promise<void>;
  afterWrite(values: readonly Tensor[], time: number | undefined): Promise<void>;
  /** The last moment at which the present mesh can be read. */
  beforeAdapt(): Promise<void>;
  /** Also if nothing has changed. */
  afterAdapt(): void;
  afterRound(): Promise<void>;
}

/** What a step works with. */
export interface StepContext {
  readonly script: Script;
  readonly results: StepResults;
  readonly folders: Folders;
  readonly cursor: Cursor;
  readonly watcher?: StepWatcher;
  /** Checks the steps inside this one. */
  prepareAll(steps: readonly Step[], at: Path): Action;
  /** Runs one round of a loop. */
  runRound(label: string, body: Action): Promise<void>;
}

/** One kind of step. */
export interface StepType<Given = Step> {
  /** A step goes by its first key. */
  readonly schema: z.ZodType<Given> & { readonly shape: z.ZodRawShape };
  /** Checks all that can be checked, before any step runs, and returns the work. */
  prepare(step: Given, at: Path, context: StepContext): Action;
  /** When a resume point follows it. Default: once a minute. */
  resumePoint?(step: Given, results: StepResults): "always" | "often" | undefined;
  /** The checkpoints that it reads. */
  inputs?(step: Given): string[];
}

export const defineStep = <Given extends Step>(type: StepType<Given>): StepType => type;

const inOrder =
  (actions: readonly Action[]): Action =>
  async () => {
    for (const action of actions) await action();
  };

/** One action for each name, in order. */
export function eachNamed(
  script: Script,
  formulas: Readonly<Record<string, Formula>>,
  at: Path,
  prepare: (name: string, value: Tensor) => Action,
): Action {
  return inOrder(
    Object.entries(formulas).map(([name, given]) =>
      script.later(
        [...at, name],
        script.read([...at, name], given, (value) => prepare(name, toTensor(value))),
      ),
    ),
  );
}
