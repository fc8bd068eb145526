import { sumOf } from "../../base/arrays.js";
import { Parts } from "../../linalg/accuracy/parts.js";
import { globalLength, ownedValues } from "../../linalg/block-matrix.js";
import type { Arena } from "../../linalg/heap.js";
import { skewnessOf } from "../../linalg/incomplete/downwind.js";
import { isOpaque, type LinearOperator } from "../../linalg/operator.js";
import { findPieces } from "../../linalg/pieces.js";
import { allReduce } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Space } from "../dofs/field.js";
import type { FamilyDefinition } from "../element/element.js";
import { familyOf, hasPointDofs } from "../element/families.js";
import type { Anatomy, Setting } from "./setting.js";
import { runOf } from "./space-hints.js";

export interface FieldFacts {
  readonly continuity: FamilyDefinition["continuity"];
  readonly hasPointDofs: boolean;
  /** The dofs that a cut through the mesh takes at one place. */
  readonly thickness: number;
}

/** What the choice of a solver rests on. All partitions have the same. */
export interface Facts {
  readonly isSymmetric: boolean;
  /** Of one field: the size of its matrix's skew part beside the diagonal. */
  readonly skewness: number;
  /** Whether it is a form that is applied without its matrix. */
  readonly isMatrixFree: boolean;
  readonly isOpaque: boolean;
  readonly unknowns: number;
  readonly nonzeros: number;
  /** Of the cells. */
  readonly dimension: number;
  readonly fields: readonly FieldFacts[];
  /** Two matrices of one form that agree in this are the same, as far as the choice cares. */
  readonly fingerprint: string;
}

/** Collective. */
export async function dissect(
  peers: Peers,
  arena: Arena,
  operator: LinearOperator<Space>,
  setting: Setting,
): Promise<Anatomy> {
  const pieces = await findPieces(peers, arena, operator, setting.fixed);
  const parts = await Parts.create(peers, arena, operator, pieces);
  return { ...setting, arena, operator, pieces, parts };
}

/** Collective. */
export async function factsOf(
  peers: Peers,
  { arena, mesh, operator, parts }: Anatomy,
  isSymmetric: boolean,
): Promise<Facts> {
  const { axes, entries, rows } = operator;
  const stored = entries?.matrix.blocks.map((block) => ownedValues(entries.matrix, block).length);
  const sizes = arena.kernels.overRows("dot", rows, parts.rowSizes, parts.rowSizes);
  const [nonzeros, sum] = await allReduce(peers, "sum", [sumOf(stored ?? []), sizes]);
  const only = axes.length === 1 && !isSymmetric ? entries?.diagonalBlocks[0] : undefined;
  return {
    ...{ isSymmetric, nonzeros, fingerprint: String(sum) },
    skewness: only ? await skewnessOf(peers, arena, only) : 0,
    isMatrixFree: operator.unstored !== undefined,
    isOpaque: isOpaque(operator),
    unknowns: globalLength(axes),
    dimension: mesh.reference.dimension,
    fields: axes.map((space) => ({
      continuity: familyOf(space.dofmap.element).continuity,
      hasPointDofs: hasPointDofs(space.dofmap.element),
      thickness: space.components * runOf(space),
    })),
  };
}
