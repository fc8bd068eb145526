import * as z from "zod";
import { keys, type Path } from "../../base/validate.js";
import { ADAPT_STEP } from "./adapt.js";
import { ASSEMBLE_STEP } from "./assemble.js";
import { AVERAGE_STEP } from "./average.js";
import { COPY_STEP } from "./copy.js";
import { eachStep } from "./each.js";
import { eigenStep } from "./eigen.js";
import { READ_STEP, WRITE_STEP } from "./files.js";
import { GUARD_KEYS } from "./guard.js";
import { INTERPOLATE_STEP } from "./interpolate.js";
import { MOVE_STEP } from "./move.js";
import { repeatStep } from "./repeat.js";
import { REPORT_STEP } from "./report.js";
import { SET_STEP } from "./set.js";
import { SOLVE_STEP } from "./solve.js";
import type { Step, StepType } from "./step.js";

/** Every kind of step. */
const STEP_TYPES: readonly StepType[] = [
  SOLVE_STEP,
  INTERPOLATE_STEP,
  ASSEMBLE_STEP,
  COPY_STEP,
  AVERAGE_STEP,
  MOVE_STEP,
  ADAPT_STEP,
  SET_STEP,
  REPORT_STEP,
  WRITE_STEP,
  READ_STEP,
  repeatStep(z.lazy(() => stepsSchema)),
  eachStep(z.lazy(() => stepsSchema)),
  eigenStep(z.lazy(() => stepsSchema)),
];

export const stepsSchema: z.ZodType<Step[]> = z.array(
  z.union(STEP_TYPES.map(({ schema }) => keys({ ...schema.shape, ...GUARD_KEYS }))),
);

export const STEP_KINDS = STEP_TYPES.map(({ schema }) => Object.keys(schema.shape)[0]);

export const typeOfStep = (step: Step): StepType =>
  STEP_TYPES[STEP_KINDS.findIndex((kind) => kind in step)];

/** The steps and those inside them, in the order in which they are written. */
export function allSteps(steps: readonly Step[] = [], within: Path = ["steps"]): [Step, Path][] {
  return steps.flatMap((step, i): [Step, Path][] => [
    [step, [...within, i]],
    ...allSteps(step.steps as Step[] | undefined, [...within, i, "steps"]),
  ]);
}

/** The checkpoints that steps read, by the names that they give. */
export const inputsOfSteps = (steps: readonly Step[]): string[] =>
  allSteps(steps).flatMap(([step]) => typeOfStep(step).inputs?.(step) ?? []);
