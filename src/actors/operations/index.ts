import { AUDITS } from "./audit.js";
import { FIELD_OPERATIONS } from "./fields.js";
import { INSPECTIONS } from "./inspect.js";
import { MESH_OPERATIONS } from "./mesh.js";
import { SOLVE_OPERATIONS } from "./solve.js";

/** Every command that the scheduler can send. */
export const OPERATIONS = {
  ...MESH_OPERATIONS,
  ...FIELD_OPERATIONS,
  ...SOLVE_OPERATIONS,
  ...INSPECTIONS,
  ...AUDITS,
};

export type CommandName = keyof typeof OPERATIONS;
export type InputOf<N extends CommandName> = Parameters<(typeof OPERATIONS)[N]["run"]>[2];
export type OutputOf<N extends CommandName> = Awaited<ReturnType<(typeof OPERATIONS)[N]["run"]>>;
