import { hashInteger } from "../base/random.js";
import { allReduceSum } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import type { Arena } from "./heap.js";

const LANCZOS_STEPS = 10;

/** An operator in single precision whose diagonal is 1, as a level of multigrid has it. */
export interface UnitOperator {
  /** The number of owned dofs. */
  readonly size: number;
  vector(arena: Arena): Float32Array;
  /** `out = keep out + weight x` */
  combine(out: Float32Array, keep: number, weight: number, x: Float32Array): void;
  /** Collective. `out = keep out + weight x + step (b - A x)`, with the weights in that order. */
  relax(
    peers: Peers,
    out: Float32Array,
    weights: readonly number[],
    x: Float32Array,
    b: Float32Array,
  ): Promise<void>;
}

/** The largest eigenvalue of a symmetric tridiagonal matrix, by bisection on its Sturm sequence. */
function largestEigenvalue(diagonal: readonly number[], offDiagonal: readonly number[]): number {
  let [low, high] = [0, Math.max(...diagonal) + 2 * Math.max(0, ...offDiagonal)];
  while (high - low > 1e-6 * high) {
    const middle = (low + high) / 2;
    let pivot = -1;
    const isAbove = diagonal.every(
      (entry, i) => (pivot = entry - middle - (offDiagonal[i - 1] ?? 0) ** 2 / pivot) < 0,
    );
    if (isAbove) high = middle;
    else low = middle;
  }
  return high;
}

/** Collective. An estimate from below of the largest eigenvalue, by the Lanczos process. */
export function spectralRadius(
  peers: Peers,
  arena: Arena,
  operator: UnitOperator,
): Promise<number> {
  return arena.temporarily(async (scratch) => {
    const dot = (x: Float32Array, y: Float32Array): Promise<number> =>
      allReduceSum(peers, scratch.kernels.overRows("dotFloats", operator.size, x, y));
    let [current, other] = [operator.vector(scratch), operator.vector(scratch)];
    const zero = operator.vector(scratch);
    scratch.kernels.overRows("fillFloatNoise", operator.size, current, hashInteger(peers.rank + 1));
    let length = Math.sqrt(await dot(current, current));
    const [diagonal, offDiagonal]: number[][] = [[], []];
    while (diagonal.length < LANCZOS_STEPS && length > 1e-3) {
      operator.combine(current, 1 / length, 0, zero);
      await operator.relax(peers, other, [-length, 0, -1], current, zero);
      diagonal.push(await dot(current, other));
      operator.combine(other, 1, -diagonal[diagonal.length - 1], current);
      length = Math.sqrt(await dot(other, other));
      offDiagonal.push(length);
      [current, other] = [other, current];
    }
    return diagonal.length === 0 ? 1 : Math.max(1, largestEigenvalue(diagonal, offDiagonal));
  });
}
