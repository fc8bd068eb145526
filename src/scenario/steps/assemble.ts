import * as z from "zod";
import { keys } from "../../base/validate.js";
import { toForm, toFunction } from "../../fem/language/values.js";
import { prepareVector } from "../../program/vectors.js";
import { defineStep } from "./step.js";

export const ASSEMBLE_STEP = defineStep({
  schema: keys({
    assemble: z
      .string()
      .describe("A linear form, whose vector sets the dofs of the Function named by into."),
    into: z.string(),
  }),
  prepare(step, at, { script }) {
    const into = script.read([...at, "into"], step.into, (value) => {
      toFunction(value).requireWholeFields("the target of assemble");
      return toFunction(value);
    });
    const rows = { spaces: [into.space], noun: `"${step.into}"` };
    const assemble = script.read([...at, "assemble"], step.assemble, (form) =>
      prepareVector(script.session, [toForm(form)], rows, "the form of an assemble step"),
    );
    return () => assemble(into.fields);
  },
});
