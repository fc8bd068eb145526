import { allReduce } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { scatterForward } from "../halo.js";
import type { Arena } from "../heap.js";
import { localCount } from "../index-map.js";
import type { SparseMatrix } from "../matrix.js";

/** Returns the largest entry of each sign, and the largest result. */
function invertRoots(
  diagonal: Float64Array,
  sign: number,
  fixed: Uint8Array | undefined,
  scale: Float64Array,
): number[] {
  let positive = 0;
  let negative = 0;
  let largest = 0;
  for (let dof = 0; dof < diagonal.length; dof++) {
    const entry = fixed?.[dof] ? 0 : sign * diagonal[dof];
    if (entry > 0) scale[dof] = 1 / Math.sqrt(entry);
    if (entry > positive) positive = entry;
    if (-entry > negative) negative = -entry;
    if (scale[dof] > largest) largest = scale[dof];
  }
  return [positive, negative, largest];
}

/** A diagonal entry of the wrong sign that is this share of the largest is no rounding error. */
const CLEARLY_NEGATIVE = 1e-9;

/**
 * Collective. `1 / sqrt(diagonal)` for the owned and ghost dofs, and 0 for those that are `fixed`
 * or have no stiffness. `undefined` if the diagonal shows that `sign * matrix` is not positive.
 */
export async function diagonalScale(
  peers: Peers,
  arena: Arena,
  matrix: SparseMatrix,
  sign: number,
  fixed?: Uint8Array,
): Promise<{ scale: Float64Array; largest: number } | undefined> {
  const { halo, diagonal, blockSize: size } = matrix;
  const scale = arena.doubles(localCount(halo.map) * size);
  const [positive, negative, largest] = await allReduce(
    peers,
    "max",
    invertRoots(diagonal, sign, fixed, scale),
  );
  if (negative > CLEARLY_NEGATIVE * positive) return undefined;
  await scatterForward(peers, halo, scale, size);
  return { scale, largest };
}

/** Collective. -1 if no dof that is free has a positive diagonal entry, and otherwise 1. */
export async function signOf(
  peers: Peers,
  { diagonal }: Pick<SparseMatrix, "diagonal">,
  fixed: Uint8Array,
): Promise<number> {
  const isPositive = diagonal.some((entry, dof) => entry > 0 && !fixed[dof]);
  return (await allReduce(peers, "max", [isPositive ? 1 : -1]))[0];
}
