import * as z from "zod";
import { counted } from "../../base/counts.js";
import { SolveError } from "../../base/errors.js";
import { keys } from "../../base/validate.js";
import { toCondition } from "../../fem/language/values.js";
import { prepareNumbers } from "../../program/fields.js";
import { readOptional } from "../../program/reader.js";
import { formula } from "../formula.js";
import { defineStep, type Step, type StepType } from "./step.js";

/** `inner` checks a list of steps of any kind. */
export const repeatStep = (inner: z.ZodType<Step[]>): StepType =>
  defineStep({
    schema: keys({
      repeat: z.int().min(0).describe("How many times to run the inner steps."),
      until: formula
        .optional()
        .describe("A condition that ends the loop after a round. The run fails if it never holds."),
      steps: inner,
    }),
    hasSteps: true,
    prepare({ repeat: count, until, steps }, at, context) {
      const { script } = context;
      const body = context.prepareAll(steps, [...at, "steps"]);
      const holds = readOptional(script, [...at, "until"], until, (value) =>
        prepareNumbers(toCondition(value), "the condition"),
      );
      const isDone =
        holds && context.decision([...at, "until"], async () => (await holds())[0] !== 0);
      const fail = script.later([...at, "until"], () =>
        Promise.reject(
          new SolveError(`the condition does not hold after ${counted(count, "round")}`),
        ),
      );
      return async () => {
        for (let round = 1; round <= count; round++) {
          await context.beginRound(`step ${round} of ${isDone ? "at most " : ""}${count}`);
          await body();
          await context.watcher?.afterRound();
          if (await isDone?.()) return;
        }
        if (isDone) await fail();
      };
    },
  });
