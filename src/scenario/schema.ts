import * as z from "zod";
import { keys } from "../base/validate.js";
import {
  ghostsSchema,
  meshSourceSchema,
  partitionerSchema,
  RUNTIME_KEYS,
  scalarsSchema,
  tagsSchema,
} from "../program/options.js";
import { expectSchema } from "./expect.js";
import { formula, namedFormulas } from "./formula.js";
import { withFormulas } from "./pending-numbers.js";
import { stepsSchema } from "./steps/index.js";

export const scenarioSchema = keys({
  parameters: namedFormulas
    .optional()
    .describe("Numbers that all other keys can use. --set and --sweep override them."),
  sweep: namedFormulas
    .optional()
    .describe("Parameters or Constants with a list of values each. A run for each combination."),
  mesh: withFormulas(meshSourceSchema(formula)).describe("A file, a box or a forest."),
  partitions: withFormulas(RUNTIME_KEYS.partitions).describe(
    "How many actors share the mesh. Default: the machine's cores.",
  ),
  partitioner: partitionerSchema.describe("How cells are dealt to partitions."),
  ghosts: withFormulas(ghostsSchema(formula))
    .optional()
    .describe(
      "Which cells of other partitions each one copies. Default: the least that the forms need.",
    ),
  tags: tagsSchema(formula)
    .optional()
    .describe("Names for the cells, facets or vertices that meet a condition."),
  scalars: scalarsSchema.describe(
    "Whether Functions and Constants are real or complex. Default: real.",
  ),
  forms: z.string().optional().describe("Definitions in the form language, as a block after |."),
  steps: stepsSchema.optional().describe("What to do, in order."),
  faults: RUNTIME_KEYS.faults.describe("Failures to inject."),
  recovery: RUNTIME_KEYS.recovery.describe("Whether lost messages and hosts are replaced."),
  seed: withFormulas(RUNTIME_KEYS.seed).describe(
    "Fixes which messages the faults hit, and the simulated schedule.",
  ),
  expect: expectSchema.optional().describe("Checks on reported values."),
});

export type Scenario = z.infer<typeof scenarioSchema>;
