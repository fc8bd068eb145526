import type { PlanCache } from "../../linalg/direct/plan.js";
import type { Groups } from "../../linalg/groups.js";
import type { Arena } from "../../linalg/heap.js";
import type { LinearOperator } from "../../linalg/operator.js";
import type { MeshPart } from "../../mesh/mesh-part.js";
import type { Parts } from "../../linalg/accuracy/parts.js";
import type { IntegralCall, MatrixLayout } from "../assembly/assemble.js";
import type { Space } from "../dofs/field.js";

/** What an operator was assembled on, beside its spaces. */
export interface Setting {
  readonly mesh: MeshPart;
  /** For each field, the dofs whose rows have only a diagonal, and whose load is zero. */
  readonly fixed: readonly Uint8Array[];
  readonly plans: PlanCache;
}

/** An operator in its setting, and how its dofs hang together. */
export interface Anatomy extends Setting {
  /** Lasts as long as the operator does. */
  readonly arena: Arena;
  readonly operator: LinearOperator<Space>;
  readonly pieces: Groups;
  readonly parts: Parts;
}

/** Collective. Writes the product of a bilinear form with a flat vector. */
export type Action = (x: Float64Array, product: Float64Array) => Promise<void>;

export interface BilinearForm {
  readonly layout: MatrixLayout;
  readonly integrals: readonly IntegralCall[];
}
