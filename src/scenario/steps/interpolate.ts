import * as z from "zod";
import { keys } from "../../base/validate.js";
import { toFunction, toTensor } from "../../fem/language/values.js";
import { prepareInterpolation } from "../../program/fields.js";
import { PLACE_KEYS } from "../../program/options.js";
import { readEntities } from "../../program/places.js";
import { formula } from "../formula.js";
import { defineStep } from "./step.js";

export const INTERPOLATE_STEP = defineStep({
  schema: keys({
    interpolate: formula.describe(
      "An expression that sets the dofs of the Function named by into.",
    ),
    into: z.string(),
    cells: PLACE_KEYS.cells.describe("Cell tags. The dofs of other cells stay as they are."),
  }),
  prepare(step, at, { script }) {
    const into = script.read([...at, "into"], step.into, toFunction);
    const cells =
      step.cells === undefined
        ? undefined
        : readEntities(script, [...at, "cells"], "cells", step.cells);
    return script.read([...at, "interpolate"], step.interpolate, (value) =>
      prepareInterpolation(script.session, toTensor(value), into, cells),
    );
  },
});
