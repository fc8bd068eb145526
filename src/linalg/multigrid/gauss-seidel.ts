import { allReduce } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { type Halo, scatterForward } from "../halo.js";
import type { Arena } from "../heap.js";
import { localCount } from "../index-map.js";
import { BATCH_ROWS } from "../kernels.js";
import type { Scaled, SparseMatrix } from "../matrix.js";
import { arraysOf } from "../sparsity.js";
import { multiplyPacked, multiplyRange, type PackedRows } from "./packed-rows.js";
import type { Smoother } from "./smoother.js";

// Gauss-Seidel within each partition, and Jacobi between them, with the larger diagonal that makes this
// converge (Baker, Falgout, Kolev and Yang, 2011). Each triangle is stored apart: a sweep from zero then
// reads one, and its residual the other. So a whole cycle reads the matrix twice.

/** With more of its entries at ghosts than this, too much of a sweep is Jacobi's. */
const MOST_GHOSTS = 0.15;
/** A little over-relaxation smooths a scalar matrix better (Yavneh, 1996), and a slender solid worse. */
const RELAXATION = 1.12;

/** Collective. */
export async function suitsGaussSeidel(
  peers: Peers,
  { kernels }: Arena,
  { starts, columns, halo }: SparseMatrix,
): Promise<boolean> {
  const { owned } = halo.map;
  const own = kernels.overRows("countGhostEntries", starts[owned], columns, owned);
  const [ghosts, all] = await allReduce(peers, "sum", [own, starts[owned]]);
  return ghosts <= MOST_GHOSTS * all;
}

/** A sweep up before the correction and one down after it, which keeps the cycle symmetric. */
export class GaussSeidelSmoother implements Smoother {
  readonly x: Float32Array;
  readonly spare: Float32Array;
  private readonly halo: Halo;
  private readonly lower: PackedRows;
  private readonly upper: PackedRows;
  private readonly inverses: Float32Array;
  private readonly work: Float32Array;

  constructor(
    private readonly arena: Arena,
    { matrix, scale, sign }: Scaled,
    readonly copies = 1,
  ) {
    const { halo, blockSize: size } = matrix;
    const [count, area] = [halo.map.owned, size * size];
    const entries = matrix.starts[count] + 1;
    const triangles = [0, 1].map(() => ({
      ...{ count, height: size, width: size, starts: arena.ints(count + 1) },
      columns: arena.reserve(Int32Array, entries),
      values: arena.reserve(Float32Array, entries * area),
    }));
    this.inverses = arena.reserve(Float32Array, count * area);
    const source = [
      ...arraysOf(matrix),
      size,
      count,
      sign,
      scale,
      size === 1 ? RELAXATION : 1,
      arena.doubles(area),
    ] as const;
    const result = [...arraysOf(triangles[0]), ...arraysOf(triangles[1]), this.inverses] as const;
    arena.kernels.overRows("splitRows", count, ...source, ...result);
    [this.lower, this.upper] = triangles.map((rows) => ({
      ...rows,
      columns: arena.shrink(rows.columns, rows.starts[count]),
      values: arena.shrink(rows.values, rows.starts[count] * area),
    }));
    this.halo = halo;
    this.work = arena.floats(size + 8);
    [this.x, this.spare] = [0, 1].map(() => arena.floats(localCount(halo.map) * size * copies));
  }

  presmooth(_: Peers, b: Float32Array): void {
    const { count } = this.lower;
    for (let from = 0; from < count; from += BATCH_ROWS)
      this.sweep(from, Math.min(count, from + BATCH_ROWS), 1, this.lower, b);
  }

  async residual(peers: Peers): Promise<void> {
    await this.refreshGhosts(peers);
    multiplyPacked(this.arena, this.upper, [this.x, this.spare], this.copies);
  }

  async postsmooth(peers: Peers, b: Float32Array): Promise<void> {
    const { arena, lower, copies, x, spare } = this;
    const width = lower.height * copies;
    await this.refreshGhosts(peers);
    for (let to = lower.count; to > 0; to -= BATCH_ROWS) {
      const from = Math.max(0, to - BATCH_ROWS);
      multiplyRange(arena, lower, [from, to], [x, spare], copies);
      arena.kernels.call("blendFloats", from * width, to * width, spare, 1, 1, b, 0, b, b);
      this.sweep(from, to, -1, this.upper, spare);
    }
  }

  private refreshGhosts(peers: Peers): Promise<void> {
    return scatterForward(peers, this.halo, this.x, this.lower.height * this.copies);
  }

  private sweep(from: number, to: number, step: number, rows: PackedRows, b: Float32Array): void {
    const shape = [rows.height, this.copies, this.inverses] as const;
    this.arena.kernels.call(
      "sweep",
      from,
      to,
      step,
      ...arraysOf(rows),
      ...shape,
      b,
      this.x,
      this.work,
    );
  }
}
