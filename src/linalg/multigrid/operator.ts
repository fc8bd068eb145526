import { hashInteger } from "../../base/random.js";
import { reduce, sumOverPeers } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { type Halo, insertIntoGhosts } from "../halo.js";
import type { Arena } from "../heap.js";
import { localCount } from "../index-map.js";
import type { SparseMatrix } from "../matrix.js";
import { arraysOf, type Pattern, startsByCounting } from "../sparsity.js";
import type { BlockRows } from "./rows.js";

/** Rows of single-precision blocks, each stored column by column. */
export interface PackedRows extends Pattern {
  readonly count: number;
  readonly values: Float32Array;
  readonly height: number;
  readonly width: number;
}

interface Scaling {
  readonly rows: Float64Array;
  readonly columns: Float64Array;
  readonly sign?: number;
  readonly skipsDiagonal?: boolean;
}

/**
 * The first `count` rows, scaled from both sides, without the blocks that rounding would swallow.
 */
export function pack(arena: Arena, source: BlockRows, count: number, scaling: Scaling): PackedRows {
  const { height, width } = source;
  const starts = arena.ints(count + 1);
  const columns = arena.reserve(Int32Array, source.starts[count] + 1);
  const values = arena.reserve(Float32Array, columns.length * height * width);
  const factors = [
    Number(scaling.skipsDiagonal ?? false),
    scaling.sign ?? 1,
    scaling.rows,
    scaling.columns,
  ] as const;
  arena.kernels.overRows(
    "packRows",
    count,
    ...arraysOf(source),
    height,
    width,
    ...factors,
    starts,
    columns,
    values,
  );
  const entries = starts[count];
  return {
    count,
    height,
    width,
    starts,
    columns: arena.shrink(columns, entries),
    values: arena.shrink(values, entries * height * width),
  };
}

export function transposePacked(arena: Arena, rows: PackedRows, columnCount: number): PackedRows {
  const { starts, cursors } = startsByCounting(arena, rows.columns, columnCount);
  const columns = arena.reserve(Int32Array, rows.columns.length);
  const values = arena.reserve(Float32Array, rows.values.length);
  arena.kernels.overRows(
    "transposeFloats",
    rows.count,
    ...arraysOf(rows),
    rows.width,
    rows.height,
    cursors,
    columns,
    values,
  );
  return { count: columnCount, height: rows.width, width: rows.height, starts, columns, values };
}

export function multiplyPacked(
  { kernels }: Arena,
  rows: PackedRows,
  x: Float32Array,
  y: Float32Array,
): void {
  kernels.overRows("multiplyPacked", rows.count, ...arraysOf(rows), rows.height, rows.width, x, y);
}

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
  ) {
    const { halo, blockSize } = matrix;
    const skipsDiagonal = blockSize === 1;
    this.halo = halo;
    this.size = halo.map.owned * blockSize;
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
    return arena.floats(localCount(this.halo.map) * this.rows.height);
  }

  clear(vector: Float32Array): void {
    this.arena.kernels.call("clear", vector, vector.byteLength);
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
    await insertIntoGhosts(peers, this.halo, x, this.rows.height);
    multiplyPacked(arena, this.rows, x, product);
    arena.kernels.overRows(
      "blendFloats",
      this.size,
      out,
      keep,
      weight - step * this.missingDiagonal,
      x,
      step,
      b,
      product,
    );
  }

  /** Collective. An estimate from below of the largest eigenvalue, by the Lanczos process. */
  spectralRadius(peers: Peers): Promise<number> {
    return this.arena.temporarily(async (scratch) => {
      const dot = (x: Float32Array, y: Float32Array): Promise<number> =>
        sumOverPeers(peers, scratch.kernels.overRows("dotFloats", this.size, x, y));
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
  const [positive, negative, largest] = await reduce(
    peers,
    "max",
    invertRoots(diagonal, sign, fixed, scale),
  );
  if (negative > CLEARLY_NEGATIVE * positive) return undefined;
  await insertIntoGhosts(peers, halo, scale, size);
  return { scale, largest };
}
