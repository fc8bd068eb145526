import type * as z from "zod";
import { counted } from "../../base/counts.js";
import { SolveError } from "../../base/errors.js";
import { keys } from "../../base/validate.js";
import { formula } from "../formula.js";
import { countSchema, prepareCondition, prepareCount } from "./guard.js";
import { defineStep, type Step, type StepType } from "./step.js";

/** `inner` checks a list of steps of any kind. */
export const repeatStep = (inner: z.ZodType<Step[]>): StepType =>
  defineStep({
    schema: keys({
      repeat: countSchema(0).describe("How many times to run the inner steps."),
      until: formula
        .optional()
        .describe("A condition that ends the loop after a round. The run fails if it never holds."),
      steps: inner,
    }),
    prepare({ repeat, until, steps }, at, context) {
      const { script, cursor } = context;
      const count = prepareCount(script, [...at, "repeat"], repeat, 0);
      const body = context.prepareAll(steps, [...at, "steps"]);
      const isDone =
        until === undefined ? undefined : prepareCondition(script, [...at, "until"], until);
      return async () => {
        const loop = await cursor.enterLoop(count);
        for (; loop.round < loop.plan; loop.round++) {
          const label = `step ${loop.round + 1} of ${isDone ? "at most " : ""}${loop.plan}`;
          await context.runRound(label, body);
          if (await isDone?.()) return;
        }
        if (!isDone) return;
        throw new SolveError(
          `the condition does not hold after ${counted(loop.plan, "round")}`,
          script.document.placeOf([...at, "until"]),
        );
      };
    },
  });
