import { allReduce } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import { type Axis, type BlockMatrix, flatLength, partsOf, realAxes } from "./block-matrix.js";
import { combineParts, pairsOf } from "./complex.js";
import type { Arena } from "./heap.js";
import type { ComplexEntries } from "./operator.js";
import type { Preconditioner } from "./preconditioner.js";

// Solvers for complex fields, from real ones and from those that take another layout.

/** An entry of B below this share of A's is rounding. */
const ROUNDING = 1e-12;

/** Counts the diagonal entries whose parts agree in sign, differ in sign, and have no real part. */
function countSigns(complex: ComplexEntries): number[] {
  const { real, imaginary } = complex;
  const counts = [0, 0, 0];
  real.blocks.forEach(({ row, column, sparsity: { starts, rowHalo }, values }, i) => {
    const [others, size] = [imaginary[i], real.rows[row].components];
    for (let dof = 0; others && row === column && dof < rowHalo.map.owned * size; dof++) {
      const at = (starts[(dof / size) | 0] * size + (dof % size)) * size + (dof % size);
      if (Math.abs(others[at]) <= ROUNDING * Math.abs(values[at])) continue;
      counts[values[at] === 0 ? 2 : Number(others[at] < 0 !== values[at] < 0)]++;
    }
  });
  return counts;
}

/**
 * Collective. The real matrix `A + sign B` that stands for `A + iB`. If A and `sign B` are symmetric and
 * semidefinite, the eigenvalues of their quotient lie on the line from 1 to `sign i`, whatever the mesh and the
 * coefficients (Axelsson and Kucherov, 2000). A diagonal of B that has both signs, or none, is left out.
 */
export async function realCounterpart<A extends Axis>(
  peers: Peers,
  arena: Arena,
  complex: ComplexEntries<A>,
): Promise<BlockMatrix<A>> {
  const [agreeing, opposed, alone] = await allReduce(peers, "sum", countSigns(complex));
  const isOfOneSign = Math.min(agreeing, opposed) === 0 && agreeing + opposed > 0;
  const sign = alone > 0 || isOfOneSign ? (opposed > agreeing ? -1 : 1) : 0;
  return combineParts(arena, complex, 1, sign);
}

/** Applies a solver of the real fields to the real part, and to the imaginary part. */
export function onEachPart(
  arena: Arena,
  axes: readonly Axis[],
  solve: Preconditioner,
): Preconditioner {
  const real = realAxes(axes);
  const [load, result] = [0, 0].map(() => arena.doubles(flatLength(real)));
  const [loads, results] = [partsOf(real, load), partsOf(real, result)];
  return async (peers, residual, correction, norm) => {
    const [inputs, outputs] = [pairsOf(axes, residual), pairsOf(axes, correction)];
    for (const part of [0, 1]) {
      inputs.forEach((pair, field) => loads[field].set(pair[part]));
      await solve(peers, load, result, norm);
      outputs.forEach((pair, field) => pair[part].set(results[field]));
    }
  };
}

/** Applies a solver that takes the two parts of each number side by side. */
export function onInterleaved(
  arena: Arena,
  axes: readonly Axis[],
  solve: Preconditioner,
): Preconditioner {
  const { kernels } = arena;
  const vector = arena.doubles(flatLength(axes));
  const doubled = realAxes(axes).map((axis) => ({ ...axis, components: 2 * axis.components }));
  const fields = partsOf(doubled, vector);
  return async (peers, residual, correction, norm) => {
    pairsOf(axes, residual).forEach((pair, field) =>
      kernels.overRows("interleave", pair[0].length, fields[field], ...pair),
    );
    await solve(peers, vector, vector, norm);
    pairsOf(axes, correction).forEach((pair, field) =>
      kernels.overRows("separate", pair[0].length, fields[field], ...pair),
    );
  };
}
