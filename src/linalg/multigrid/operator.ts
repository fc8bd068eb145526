import type { Peers } from "../../messages/peers.js";
import { type Halo, scatterForward } from "../halo.js";
import type { Arena } from "../heap.js";
import { localCount } from "../index-map.js";
import type { Scaled } from "../matrix.js";
import { spectralRadius } from "../spectral-radius.js";
import { multiplyPacked, pack, type PackedRows } from "./packed-rows.js";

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
    { matrix, scale, sign }: Scaled,
    /** A scalar matrix may serve up to four components alike. */
    readonly copies = 1,
    /** With fewer than the owned nodes, and a halo without neighbours, it is the block of the first ones. */
    count = matrix.halo.map.owned,
  ) {
    const { halo, blockSize } = matrix;
    const skipsDiagonal = blockSize === 1;
    this.halo = halo;
    this.width = blockSize * copies;
    this.size = count * this.width;
    this.missingDiagonal = Number(skipsDiagonal);
    const source = { ...matrix, height: blockSize, width: blockSize };
    this.rows = pack(arena, source, count, {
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
}

/** The nodes of each partition that stand for all. They lie together, since the numbering follows a curve. */
const SAMPLED_NODES = 20_000;

/** Collective. The spectral radius of a part of the matrix, which is near enough to damp a prolongation. */
export function typicalRadius(peers: Peers, arena: Arena, scaled: Scaled): Promise<number> {
  const { halo } = scaled.matrix;
  const matrix = { ...scaled.matrix, halo: { ...halo, owners: [], sharers: [] } };
  const count = Math.min(halo.map.owned, Math.ceil(SAMPLED_NODES / matrix.blockSize));
  return arena.temporarily((scratch) =>
    spectralRadius(peers, scratch, new ScaledOperator(scratch, { ...scaled, matrix }, 1, count)),
  );
}
