import * as z from "zod";
import { ADAPT_STEP } from "./adapt.js";
import { ASSEMBLE_STEP } from "./assemble.js";
import { AVERAGE_STEP } from "./average.js";
import { COPY_STEP } from "./copy.js";
import { READ_STEP, WRITE_STEP } from "./files.js";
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
];

export const stepsSchema: z.ZodType<Step[]> = z.array(
  z.union(STEP_TYPES.map(({ schema }) => schema)),
);

export const STEP_KINDS = STEP_TYPES.map(({ schema }) => Object.keys(schema.shape)[0]);

export const typeOfStep = (step: Step): StepType =>
  STEP_TYPES[STEP_KINDS.findIndex((kind) => kind in step)];

/** The checkpoints that steps read, by the names that they give. */
export function inputsOfSteps(steps: readonly Step[]): string[] {
  return steps.flatMap((step) => {
    const type = typeOfStep(step);
    return type.hasSteps ? inputsOfSteps(step.steps as Step[]) : (type.inputs?.(step) ?? []);
  });
}
