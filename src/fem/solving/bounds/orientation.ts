import { partsOf } from "../../../linalg/block-matrix.js";
import type { Arena } from "../../../linalg/heap.js";
import { type LinearOperator, noiseFor } from "../../../linalg/operator.js";
import { allReduce } from "../../../messages/collectives.js";
import type { Peers } from "../../../messages/peers.js";
import type { ReducedSystem } from "../linear-system.js";

// An equation means the same with either sign, and an inequality does not. A field is taken with the sign
// that makes it push back: that of its diagonal, or for a multiplier that of its Schur complement.

/** Collective. The latter, from one noisy vector and the other fields' diagonal. */
function complementOf(
  peers: Peers,
  arena: Arena,
  system: ReducedSystem,
  operator: LinearOperator,
  field: number,
): Promise<number> {
  const { axes, rows, room, diagonal } = operator;
  return arena.temporarily(async (scratch) => {
    const noise = noiseFor(peers, scratch, operator, scratch.doubles(rows).fill(1), 0);
    partsOf(axes, noise).forEach((part, other) => other === field || part.fill(0));
    system.clearFixed(noise);
    const [moved, product] = [scratch.doubles(room), scratch.doubles(rows)];
    await operator.apply(peers, noise, product);
    product.forEach((force, dof) => (moved[dof] = diagonal[dof] && -force / diagonal[dof]));
    await operator.apply(peers, moved, product);
    return (
      await allReduce(peers, "sum", [scratch.kernels.overRows("dot", rows, noise, product)])
    )[0];
  });
}

/** Collective. For each dof of a flat vector, 1 or -1. */
export async function orientationOf(
  peers: Peers,
  arena: Arena,
  system: ReducedSystem,
): Promise<Int8Array> {
  const { operators, fixed } = system.matrix;
  const { operator } = operators;
  const signs = new Int8Array(operator.rows);
  let first = 0;
  for (const [field, part] of partsOf(operator.axes, operator.diagonal).entries()) {
    const has = (sign: number): number =>
      Number(part.some((entry, dof) => sign * entry > 0 && !fixed[field][dof]));
    const [positive, negative] = await allReduce(peers, "max", [has(1), has(-1)]);
    const isNegative =
      !positive &&
      (negative > 0 || (await complementOf(peers, arena, system, operator, field)) < 0);
    signs.fill(isNegative ? -1 : 1, first, (first += part.length));
  }
  return signs;
}
