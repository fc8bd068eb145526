import * as z from "zod";
import { keys, oneOf } from "../../base/validate.js";
import { METHODS, PRECONDITIONERS } from "../../fem/solver-options.js";
import { GHOST_MODES } from "../../mesh/ghosts/layer.js";
import { PARTITIONERS } from "../../mesh/partition.js";
import { CELL_TYPES } from "../../mesh/reference-cell.js";

// The checks on options that scenarios, flags and programs have in common.

export const MAX_PARTITIONS = 8192;
export const MAX_THREADS = 256;

export const RUNTIME_KEYS = {
  partitions: z.int().min(1).max(MAX_PARTITIONS).optional(),
  threads: z.int().min(1).max(MAX_THREADS).optional(),
  runtime: oneOf("runtime", ["threads", "simulated"]).optional(),
  seed: z
    .int()
    .min(0)
    .max(2 ** 32 - 1)
    .optional(),
  trace: z.string().min(1).optional(),
};

const point = z.array(z.number()).min(1).max(3);

export const meshSourceSchema = z.union([
  keys({ file: z.string().min(1) }),
  keys({
    box: z.array(z.int().min(1)).min(1).max(3),
    cell: oneOf("cell type", CELL_TYPES).optional(),
    from: point.optional(),
    to: point.optional(),
  }),
]);

export const LAYOUT_KEYS = {
  partitioner: z.union([oneOf("partitioner", PARTITIONERS), z.array(z.int().min(0))]).optional(),
  ghosts: oneOf("ghost definition", GHOST_MODES).optional(),
};

/** `{cells, facets, vertices}`, each a map from a tag to a condition. */
export function tagsSchema<T>(
  condition: z.ZodType<T>,
): z.ZodType<Partial<Record<"cells" | "facets" | "vertices", Record<string, T>>>> {
  const conditions = z.record(z.string(), condition).optional();
  return keys({ cells: conditions, facets: conditions, vertices: conditions });
}

const tag = z.union([z.string(), z.int()]);

export const facetsSchema = z.union([tag, z.array(tag).min(1)]);

export const solverSchema = keys({
  method: oneOf("method", METHODS).optional(),
  preconditioner: oneOf("preconditioner", PRECONDITIONERS).optional(),
  rtol: z.number().min(0).lt(1).optional(),
  atol: z.number().min(0).optional(),
  maxIterations: z.int().min(1).optional(),
});
