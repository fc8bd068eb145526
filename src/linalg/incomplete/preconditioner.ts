import { allReduce } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Arena } from "../heap.js";
import { localCount } from "../index-map.js";
import { ownedRows, type SparseMatrix } from "../matrix.js";
import { unscaled } from "../multigrid/cycle.js";
import type { Preconditioner } from "../preconditioner.js";
import { arraysOf } from "../sparsity.js";
import { IncompleteFactors, type Tuning } from "./ilu.js";

/** Turns the sizes of the rows into scales. Returns the largest, and the sum of the scaled diagonal. */
function invertRoots(sizes: Float64Array, diagonal: Float64Array, fixed: Uint8Array): number[] {
  let [largest, trace] = [0, 0];
  for (let dof = 0; dof < sizes.length; dof++) {
    const scale = fixed[dof] || !(sizes[dof] > 0) ? 0 : 1 / Math.sqrt(sizes[dof]);
    if (scale > largest) largest = scale;
    trace += diagonal[dof] * scale * scale;
    sizes[dof] = scale;
  }
  return [largest, trace];
}

/**
 * Collective. Block Jacobi over the partitions, with incomplete factors on each. It is scaled by the
 * sizes of the rows, since under pure transport a diagonal entry may be zero.
 */
export async function incompleteFactors(
  peers: Peers,
  arena: Arena,
  matrix: SparseMatrix,
  fixed: Uint8Array,
  tuning: Tuning,
): Promise<Preconditioner> {
  const { halo, blockSize: size, diagonal } = matrix;
  const scale = arena.reserve(Float64Array, ownedRows(matrix));
  const ones = arena.reserve(Float64Array, localCount(halo.map) * size).fill(1);
  arena.kernels.overRows(
    "multiplyRows",
    halo.map.owned,
    ...arraysOf(matrix),
    size,
    size,
    1,
    ones,
    scale,
  );
  arena.free(ones);
  const [own, trace] = invertRoots(scale, diagonal, fixed);
  const sign = trace < 0 ? -1 : 1;
  const factors = new IncompleteFactors(arena, { matrix, scale, sign }, tuning);
  const [largest] = await allReduce(peers, "max", [own]);
  const solve = (_: Peers, b: Float32Array): Float32Array => (factors.solve(b, b), b);
  return unscaled(arena, { scale, largest, solve }, sign);
}
