import * as z from "zod";
import { keys } from "../../base/validate.js";
import { PLACE_KEYS, SOLVER_KEYS } from "../../program/options.js";
import { prepareSolve } from "../../program/read-solve.js";
import { formula, type Formula, oneOrMoreNames } from "../formula.js";
import { withFormulas } from "../pending-numbers.js";
import { defineStep } from "./step.js";

/** One entry of `dirichlet`. */
export const conditionSchema = keys({
  ...PLACE_KEYS,
  where: formula.optional(),
  value: formula,
  along: formula
    .optional()
    .describe("Fixes only the component along this vector. n makes a roller."),
  space: z.string().optional(),
});

/** YAML has its own words for infinity, which no other formula takes. */
const limit = z.preprocess(function named(given): unknown {
  if (Array.isArray(given)) return given.map(named);
  return given === Infinity ? "inf" : given === -Infinity ? "-inf" : given;
}, formula);

const boundsSchema = keys({
  ...PLACE_KEYS,
  where: formula.optional(),
  lower: limit.optional(),
  upper: limit.optional(),
  space: z.string().optional(),
});

export const SOLVE_STEP = defineStep({
  schema: keys({
    solve: z.string().describe("a == L, or F == 0 for Newton's method."),
    for: oneOrMoreNames.describe(
      "The Function that gets the solution, or a list of them for blocks.",
    ),
    dirichlet: z
      .array(conditionSchema)
      .optional()
      .describe("Boundary values. Where entries meet, the later wins."),
    bounds: z
      .union([boundsSchema, z.array(boundsSchema)])
      .optional()
      .describe("Limits on the dofs, everywhere or at a place. Where entries meet, all hold."),
    jacobian: z.string().optional(),
    zeroMean: oneOrMoreNames
      .optional()
      .describe("The space whose constants and rotations may be free, on any piece."),
    solver: withFormulas(
      keys({ ...SOLVER_KEYS, preconditionerForm: z.string().optional() }),
    ).optional(),
  }),
  prepare(step, at, { script, results, watcher }) {
    const solve = prepareSolve<Formula>(script, at, step);
    return async () => {
      results.solves.push(await solve());
      watcher?.afterSolve(results.solves);
    };
  },
});
