import {
  addBlockProduct,
  type Block,
  blockAt,
  type BlockMatrix,
  ownedDofs,
} from "../../../linalg/block-matrix.js";
import { scatterForward } from "../../../linalg/halo.js";
import type { Arena } from "../../../linalg/heap.js";
import { localCount } from "../../../linalg/index-map.js";
import { multiply, type SparseMatrix } from "../../../linalg/matrix.js";
import { arraysOf } from "../../../linalg/sparsity.js";
import { allReduce } from "../../../messages/collectives.js";
import type { Peers } from "../../../messages/peers.js";
import { hasPointDofs } from "../../element/families.js";
import { interpolationFromVectors } from "../interpolations.js";
import type { Subject } from "./preconditioner.js";

// How much of a velocity's diagonal comes from terms without derivatives: inertia, or a porous medium's
// drag. Only those resist a uniform flow, so one product shows them, away from the fixed dofs.

/** A direction that no mesh favours. */
const SLANT = [1, 0.71, 0.43];

/** Writes the dofs of a uniform flow. */
function fillUniform(
  scratch: Arena,
  { mesh, operator, fixed }: Subject,
  field: number,
  x: Float64Array,
): void {
  const { dofmap } = operator.axes[field];
  if (hasPointDofs(dofmap.element)) return void x.fill(1);
  const { rows, halo } = interpolationFromVectors(scratch, mesh, dofmap, fixed[field]);
  const flow = scratch.doubles(localCount(halo.map) * rows.width);
  for (let k = 0; k < flow.length; k++) flow[k] = SLANT[k % rows.width];
  scratch.kernels.overRows(
    "multiplyRows",
    rows.count,
    ...arraysOf(rows),
    1,
    rows.width,
    0,
    flow,
    x,
  );
}

/** Turns a product and its vector into magnitudes, free of the diagonal, and into zeros beside `held` nodes. */
function keepInterior(
  { starts, columns, diagonal, blockSize: size }: SparseMatrix,
  held: Float64Array,
  product: Float64Array,
  x: Float64Array,
): void {
  for (let node = 0; node * size < product.length; node++) {
    let isNear = 0;
    for (let k = starts[node]; k < starts[node + 1]; k++) isNear += held[columns[k]];
    for (let dof = node * size; dof < (node + 1) * size; dof++) {
      product[dof] = isNear || diagonal[dof] === 0 ? 0 : Math.abs(product[dof] / diagonal[dof]);
      x[dof] = isNear ? 0 : Math.abs(x[dof]);
    }
  }
}

/**
 * Collective. The share, up to 1, around each dof of the field `constraint` and at each dof of `field`.
 * The arrays lie in `arena`.
 */
export async function massShares(
  peers: Peers,
  arena: Arena,
  subject: Subject,
  { matrix, own }: { matrix: BlockMatrix; own: SparseMatrix },
  [constraint, field]: readonly [constraint: number, field: number],
): Promise<{ around: Float64Array; at: Float64Array }> {
  const { kernels } = arena;
  const { halo, blockSize: size } = own;
  const spread = async (x: Float64Array, row: number, column: number): Promise<Float64Array> => {
    const y = arena.doubles(ownedDofs(matrix.rows[row]));
    const block = blockAt(matrix, row, column) as Block;
    await addBlockProduct(peers, arena, matrix, block, [x, y], 1, "magnitude");
    return y;
  };
  const held = arena.doubles(localCount(halo.map));
  for (let dof = 0; dof < own.diagonal.length; dof++)
    if (subject.fixed[field][dof]) held[(dof / size) | 0] = 1;
  await scatterForward(peers, halo, held, 1);
  const [x, product] = [arena.doubles(held.length * size), arena.doubles(own.diagonal.length)];
  fillUniform(arena, subject, field, x);
  await multiply(peers, arena, own, x, product);
  keepInterior(own, held, product, x);

  const around = await spread(product, constraint, field);
  const sizes = await spread(x.subarray(0, product.length), constraint, field);
  kernels.overRows("divideEntries", around.length, around, around, sizes);
  const ones = arena.doubles(around.length).fill(1);
  const known = sizes.reduce((count, each) => count + Number(each > 0), 0);
  const sum = kernels.overRows("dot", around.length, around, ones);
  const [total, count] = await allReduce(peers, "sum", [sum, known]);
  for (let dof = 0; dof < around.length; dof++)
    around[dof] = Math.min(1, sizes[dof] > 0 ? around[dof] : count && total / count);

  const [at, weights] = [
    await spread(around, field, constraint),
    await spread(ones, field, constraint),
  ];
  kernels.overRows("divideEntries", at.length, at, at, weights);
  return { around, at };
}
