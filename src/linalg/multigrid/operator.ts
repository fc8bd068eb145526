import { hashInteger } from "../../base/random.js";
import { allReduceSum } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { type Halo, scatterForward } from "../halo.js";
import type { Arena } from "../heap.js";
import { localCount } from "../index-map.js";
import type { SparseMatrix } from "../matrix.js";
import { multiplyPacked, pack, type PackedRows } from "./packed-rows.js";

const LANCZOS_STEPS = 10;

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

/**
 * A level's matrix, scaled from both sides to a unit diagonal. That frees it of units, lets it fit
 * single precision whatever the coefficients are, and builds Jacobi's method in.
 */
export class ScaledOperator {
  /** The number of owned dofs. */
  readonly size: number;
  /** The dofs at each node. */
  private readonly width: number;
  private readonly halo: Halo;
  private readonly rows: PackedRows;
  /** Scalar rows do not store their diagonal, and this is what it leaves to be added. */
  private readonly missingDiagonal: number;
  private readonly product: Float32Array;

  constructor(
    private readonly arena: Arena,
    matrix: SparseMatrix,
    scale: Float64Array,
    sign: number,
    /** A scalar matrix may serve up to four components alike. */
    readonly copies = 1,
  ) {
    const { halo, blockSize } = matrix;
    const skipsDiagonal = blockSize === 1;
    this.halo = halo;
    this.width = blockSize * copies;
    this.size = halo.map.owned * this.width;
    this.missingDiagonal = Number(skipsDiagonal);
    const source = { ...matrix, height: blockSize, width: blockSize };
    this.rows = pack(arena, source, halo.map.owned, {
      rows: scale,
      columns: scale,
      sign,
      skipsDiagonal,
    });
    this.product = arena.floats(this.size);
  }

  vector(arena = this.arena): Float32Array {
    return arena.floats(localCount(this.halo.map) * this.width);
  }

  /** `out = keep out + weight x` */
  combine(out: Float32Array, keep: number, weight: number, x: Float32Array): void {
    this.arena.kernels.overRows("blendFloats", this.size, out, keep, weight, x, 0, x, x);
  }

  /** Collective. `out = keep out + weight x + step (b - A x)`. Refreshes the ghosts of `x`. */
  async relax(
    peers: Peers,
    out: Float32Array,
    [keep, weight, step]: readonly number[],
    x: Float32Array,
    b: Float32Array,
  ): Promise<void> {
    const { arena, product } = this;
    const own = weight - step * this.missingDiagonal;
    await scatterForward(peers, this.halo, x, this.width);
    multiplyPacked(arena, this.rows, [x, product], this.copies, (from, to) =>
      arena.kernels.call("blendFloats", from, to, out, keep, own, x, step, b, product),
    );
  }

  /** Collective. An estimate from below of the largest eigenvalue, by the Lanczos process. */
  spectralRadius(peers: Peers): Promise<number> {
    return this.arena.temporarily(async (scratch) => {
      const dot = (x: Float32Array, y: Float32Array): Promise<number> =>
        allReduceSum(peers, scratch.kernels.overRows("dotFloats", this.size, x, y));
      let [current, other] = [this.vector(scratch), this.vector(scratch)];
      const zero = this.vector(scratch);
      scratch.kernels.overRows("fillFloatNoise", this.size, current, hashInteger(peers.rank + 1));
      let length = Math.sqrt(await dot(current, current));
      const [diagonal, offDiagonal]: number[][] = [[], []];
      while (diagonal.length < LANCZOS_STEPS && length > 1e-3) {
        this.combine(current, 1 / length, 0, zero);
        await this.relax(peers, other, [-length, 0, -1], current, zero);
        diagonal.push(await dot(current, other));
        this.combine(other, 1, -diagonal[diagonal.length - 1], current);
        length = Math.sqrt(await dot(other, other));
        offDiagonal.push(length);
        [current, other] = [other, current];
      }
      return diagonal.length === 0 ? 1 : Math.max(1, largestEigenvalue(diagonal, offDiagonal));
    });
  }
}
