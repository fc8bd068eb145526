import { InputError, SolveError } from "../../base/errors.js";
import type { BlockMatrix } from "../../linalg/block-matrix.js";
import { setDiagonal } from "../../linalg/fixed-rows.js";
import type { Arena } from "../../linalg/heap.js";
import { largestMagnitude } from "../../linalg/norms.js";
import { type LinearOperator, operatorOf } from "../../linalg/operator.js";
import type { MeshPart } from "../../mesh/mesh-part.js";
import type { Peers } from "../../messages/peers.js";
import { assembleMatrix, type IntegralCall } from "../assembly/assemble.js";
import {
  type ObliqueFields,
  projectMatrix,
  setObliqueDiagonal,
} from "../assembly/rollers/oblique.js";
import type { Space } from "../dofs/field.js";
import { holdCoarse } from "../matrix-free/coarse-spaces.js";
import { MatrixFreeOperator } from "../matrix-free/operator.js";
import { storePatches } from "../matrix-free/patches.js";
import type { BilinearForm } from "./setting.js";

// From bilinear forms to the operators that solvers take, with a matrix or without.

/** A bilinear form whose matrix is not stored. */
export interface FactoredForm {
  /** Their kernels give factors. */
  readonly integrals: readonly IntegralCall[];
  /** The spaces of lower degree, and the form on the last of them. */
  readonly coarser: { readonly spaces: readonly Space[]; readonly form: BilinearForm };
}

export interface MatrixForms {
  readonly bilinear: BilinearForm | FactoredForm;
  /** What the preconditioner is built from, in the place of `bilinear`. */
  readonly approximation?: BilinearForm;
}

export interface Operators {
  readonly operator: LinearOperator<Space>;
  /** What preconditioners are built from, in its place. */
  readonly approximation?: LinearOperator<Space>;
}

export function operatorsOf(
  arena: Arena,
  matrix: BlockMatrix<Space>,
  approximation?: BlockMatrix<Space>,
): Operators {
  return {
    operator: operatorOf(arena, matrix),
    approximation: approximation && operatorOf(arena, approximation),
  };
}

/** Collective. Returns the largest magnitude. */
export async function requireFinite(
  peers: Peers,
  arena: Arena,
  values: Float64Array,
  what: string,
): Promise<number> {
  const largest = await largestMagnitude(peers, arena, values);
  if (Number.isFinite(largest)) return largest;
  throw new SolveError(
    `${what} holds NaN or infinity; check the expressions that it comes from`,
  ).as("NOT_FINITE");
}

/** Where an operator is built, and which dofs of its spaces are fixed. */
interface Site {
  readonly mesh: MeshPart;
  readonly arena: Arena;
  readonly spaces: readonly Space[];
  readonly fixed: readonly Uint8Array[];
  /** The other directions that are held. Only a stored matrix may have any. */
  readonly oblique?: ObliqueFields;
}

/** Collective. `what` names it in an error. */
async function buildMatrix(
  peers: Peers,
  { mesh, arena, fixed, oblique = [] }: Site,
  { layout, integrals }: BilinearForm,
  what: string,
): Promise<BlockMatrix<Space>> {
  const held = { rows: fixed, columns: fixed };
  const matrix = await assembleMatrix(peers, mesh, arena, integrals, layout, held);
  await projectMatrix(peers, matrix, { rows: oblique, columns: oblique });
  setDiagonal(matrix, fixed, 1);
  setObliqueDiagonal(matrix, oblique, fixed);
  for (const { values } of matrix.blocks) await requireFinite(peers, arena, values, what);
  return matrix;
}

/** Collective. A factor that is not finite shows in the matrix of degree 1, or else in the diagonal. */
async function buildMatrixFree(
  peers: Peers,
  site: Site,
  { integrals, coarser }: FactoredForm,
  what: string,
): Promise<MatrixFreeOperator> {
  const { mesh, arena } = site;
  if (site.oblique?.some(Boolean))
    throw new InputError(
      'a condition on a side that turns needs a matrix; set "matrixFree" to false',
    );
  const spaces = [{ ...site.spaces[0], fixed: site.fixed[0] }];
  for (const space of coarser.spaces)
    spaces.push(await holdCoarse(peers, arena, mesh, spaces[0], space));
  const { fixed } = spaces[spaces.length - 1];
  const matrix = await buildMatrix(peers, { ...site, fixed: [fixed] }, coarser.form, what);
  const patches = storePatches(arena, mesh, integrals);
  const operator = await MatrixFreeOperator.create(peers, arena, patches, { spaces, matrix });
  await requireFinite(peers, arena, operator.diagonal, what);
  return operator;
}

/** Collective. `what` names the matrix in an error. */
export async function buildOperators(
  peers: Peers,
  site: Site,
  { bilinear, approximation }: MatrixForms,
  what: string,
): Promise<Operators> {
  if ("coarser" in bilinear)
    return { operator: await buildMatrixFree(peers, site, bilinear, what) };
  return operatorsOf(
    site.arena,
    await buildMatrix(peers, site, bilinear, what),
    approximation && (await buildMatrix(peers, site, approximation, "the preconditioner's matrix")),
  );
}
