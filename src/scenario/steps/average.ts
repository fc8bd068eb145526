import * as z from "zod";
import { keys } from "../../base/validate.js";
import { toFunction } from "../../fem/language/values.js";
import { prepareAverage } from "../../program/neighbours.js";
import { defineStep } from "./step.js";

export const AVERAGE_STEP = defineStep({
  schema: keys({
    average: z
      .string()
      .describe("A piecewise constant, averaged over each cell's neighbours under ghosts."),
    into: z.string(),
  }),
  prepare(step, at, { script }) {
    const into = script.read([...at, "into"], step.into, toFunction);
    return script.read([...at, "average"], step.average, (value) =>
      prepareAverage(script.session, toFunction(value), into),
    );
  },
});
