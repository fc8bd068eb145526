import { sumOf } from "../../../base/arrays.js";
import { counted, grouped } from "../../../base/counts.js";
import { InputError } from "../../../base/errors.js";
import { type BlockMatrix, flatLength, ownedDofs } from "../../../linalg/block-matrix.js";
import { Pencil } from "../../../linalg/eigen/pencil.js";
import { setDiagonal } from "../../../linalg/fixed-rows.js";
import type { Arena } from "../../../linalg/heap.js";
import { isSymmetric } from "../../../linalg/operator.js";
import type { MeshPart } from "../../../mesh/mesh-part.js";
import { allReduceSum } from "../../../messages/collectives.js";
import type { Peers } from "../../../messages/peers.js";
import { assembleMatrix, type IntegralCall, type MatrixLayout } from "../../assembly/assemble.js";
import { type FixedDofs, knownValues, locateConstraints } from "../../assembly/dirichlet.js";
import type { DirichletCondition } from "../../assembly/dirichlet-values.js";
import {
  clearHeldFlat,
  heldDirections,
  projectMatrix,
  setObliqueDiagonal,
} from "../../assembly/rollers/oblique.js";
import { flatten, type Space } from "../../dofs/field.js";
import { requireFinite } from "../operators.js";
import { multiplierByI } from "./conventions.js";

// From the two forms of `k == m` to a pencil that has been checked.

export interface EigenForms {
  /** Has the blocks of both forms. */
  readonly layout: MatrixLayout;
  readonly k: readonly IntegralCall[];
  readonly m: readonly IntegralCall[];
  readonly conditions: readonly DirichletCondition[];
  /** For each field of edge or face elements, the space whose gradients or curls it holds. */
  readonly potentials: ReadonlyMap<number, Space>;
}

export interface EigenProblem {
  readonly pencil: Pencil<Space>;
  readonly constraints: FixedDofs;
  /** How often the pencil has each eigenvalue: twice, if it is the real form of a complex one. */
  readonly copies: number;
}

const COMMUTATOR_SHARE = 1e-11;

/** Collective. */
function requireZeroValues(
  peers: Peers,
  mesh: MeshPart,
  { layout: { rows: spaces }, conditions }: EigenForms,
  constraints: FixedDofs,
): Promise<void> {
  return mesh.arena.temporarily(async (scratch) => {
    const known = await knownValues(peers, mesh, scratch, spaces, { ...constraints, conditions });
    const flat = flatten(known, scratch.doubles(flatLength(spaces)));
    const largest = await requireFinite(peers, scratch, flat, "a Dirichlet value");
    if (largest === 0) return;
    throw new InputError(
      `the Dirichlet values of an eigenproblem must be zero, since every multiple of a mode is a mode, and one has the size ${Number(largest.toPrecision(6))}`,
    );
  });
}

/** Collective. Whether `A (i x) = i (A x)`, which a form with `conj(u)` breaks. */
async function isComplexLinear(
  pencil: Pencil<Space>,
  scratch: Arena,
  matrix: BlockMatrix<Space>,
): Promise<boolean> {
  const [{ blocks, inverseWeights }, timesI] = [pencil, multiplierByI(scratch, matrix.rows)];
  if (!timesI) return true;
  const [[x], [turned, ...images]] = [pencil.noise(scratch, 1), blocks.create(scratch, 3)];
  timesI(x, turned);
  await blocks.multiply(matrix, [x, turned], images);
  timesI(images[0], turned);
  blocks.combine(turned, 1, turned, -1, images[1]);
  const [difference, size] = await blocks.sum(
    [turned, images[1]].map((each) => blocks.ownSquare(each, inverseWeights)),
  );
  return difference <= COMMUTATOR_SHARE ** 2 * size;
}

/** Collective. */
async function requireHermitian({ pencil, copies }: EigenProblem, name: "k" | "m"): Promise<void> {
  const { peers, arena, blocks, operators, weights, scale } = pencil;
  const isHermitian = await arena.temporarily(async (scratch) => {
    const [units] = blocks.create(scratch, 1);
    blocks.combine(units, name === "k" ? 1 : 1 / scale, weights);
    return (
      (await isSymmetric(peers, scratch, operators[name], units)) &&
      isComplexLinear(pencil, scratch, pencil[name])
    );
  });
  if (isHermitian) return;
  const [property, mirrored] =
    copies > 1 ? ["Hermitian", `conj(${name}(v, u))`] : ["symmetric", `${name}(v, u)`];
  throw new InputError(
    `the ${name === "k" ? "left" : "right"} side of k == m is not ${property}: ${name}(u, v) differs from ${mirrored}, so the eigenvalues need not be real`,
  );
}

/** Collective. The matrices lie in `arena`. */
export async function assembleEigenproblem(
  peers: Peers,
  mesh: MeshPart,
  arena: Arena,
  forms: EigenForms,
  count: number,
): Promise<EigenProblem> {
  const { layout, conditions } = forms;
  const spaces = layout.rows;
  const constraints = await locateConstraints(peers, mesh, arena, spaces, conditions);
  await requireZeroValues(peers, mesh, forms, constraints);
  const { fixed, oblique } = constraints;
  const copies = multiplierByI(arena, spaces) ? 2 : 1;
  const own = spaces.map(
    (space, field) => ownedDofs(space) - sumOf(fixed[field].subarray(0, ownedDofs(space))),
  );
  const free = (await allReduceSum(peers, sumOf(own) - heldDirections(spaces, oblique))) / copies;
  if (count > free)
    throw new InputError(
      `"count" asks for ${counted(count, "mode")}, and there ${free === 1 ? "is" : "are"} only ${grouped(free)} free ${free === 1 ? "unknown" : "unknowns"}; refine the mesh, or ask for fewer`,
    );

  const assemble = async (name: "k" | "m"): Promise<BlockMatrix<Space>> => {
    const held = { rows: fixed, columns: fixed };
    const matrix = await assembleMatrix(peers, mesh, arena, forms[name], layout, held);
    await projectMatrix(peers, matrix, { rows: oblique, columns: oblique });
    for (const { values } of matrix.blocks)
      await requireFinite(peers, arena, values, `the matrix of ${name}`);
    return matrix;
  };
  const [k, m] = [await assemble("k"), await assemble("m")];
  setDiagonal(k, fixed, 1);
  setObliqueDiagonal(k, oblique, fixed);
  const restrict = (x: Float64Array): void => clearHeldFlat(arena, spaces, constraints, x);
  const pencil = await Pencil.of(peers, arena, { k, m, restrict });
  const problem = { pencil, constraints, copies };
  for (const name of ["k", "m"] as const) await requireHermitian(problem, name);
  return problem;
}
