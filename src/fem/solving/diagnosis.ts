import { sumOf } from "../../base/arrays.js";
import { Parts } from "../../linalg/accuracy/parts.js";
import { globalLength, ownedValues } from "../../linalg/block-matrix.js";
import type { Arena } from "../../linalg/heap.js";
import type { LinearOperator } from "../../linalg/operator.js";
import { findPieces } from "../../linalg/pieces.js";
import { allReduceSum } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Space } from "../dofs/field.js";
import { hasPointDofs } from "../element/families.js";
import type { Anatomy, Setting } from "./setting.js";

/** What the choice of a solver rests on. All partitions have the same. */
export interface Facts {
  readonly isSymmetric: boolean;
  readonly isMatrixFree: boolean;
  readonly unknowns: number;
  readonly nonzeros: number;
  readonly fieldCount: number;
  /** Of the first field. */
  readonly hasPointDofs: boolean;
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
  { operator }: Anatomy,
  isSymmetric: boolean,
): Promise<Facts> {
  const { axes, entries } = operator;
  const stored = entries?.matrix.blocks.map((block) => ownedValues(entries.matrix, block).length);
  return {
    isSymmetric,
    isMatrixFree: !entries,
    unknowns: globalLength(axes),
    nonzeros: await allReduceSum(peers, sumOf(stored ?? [])),
    fieldCount: axes.length,
    hasPointDofs: hasPointDofs(axes[0].dofmap.element),
  };
}
