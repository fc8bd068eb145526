import { range } from "../../base/arrays.js";
import { allReduce } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { type BlockMatrix, offsetsOf } from "../block-matrix.js";
import { scatterForward } from "../halo.js";
import type { Arena } from "../heap.js";
import { localCount } from "../index-map.js";
import { type Rows, zeros } from "./dense.js";

/** Flat vectors in the heap. */
export type Vectors = readonly Float64Array[];

/** The tiles of `kernels/eigen.ts`. */
const GRAM_TILE = 3;
const MIXED = { width: 4, rows: 64 };
export const PRODUCT_WIDTH = 4;

const roundUp = (count: number, grain: number): number => Math.ceil(count / grain) * grain;

/** The last vector fills up the list. */
function addresses(
  scratch: Arena,
  vectors: Vectors,
  length = vectors.length,
  first = 0,
): Int32Array {
  const list = scratch.reserve(Int32Array, length);
  for (let i = 0; i < length; i++)
    list[i] = vectors[Math.min(i, vectors.length - 1)].byteOffset + 8 * first;
  return list;
}

/** Algebra on several distributed vectors at once. The methods that wait are collective. */
export class Blocks {
  constructor(
    readonly peers: Peers,
    private readonly arena: Arena,
    readonly rows: number,
  ) {}

  /** Their content is arbitrary. */
  create(arena: Arena, count: number): Float64Array[] {
    return range(count).map(() => arena.reserve(Float64Array, this.rows));
  }

  /** `out = a x + b y` */
  combine(out: Float64Array, a: number, x: Float64Array, b = 0, y = x): void {
    this.arena.kernels.overRows("combine", this.rows, out, a, x, b, y);
  }

  /** `out = weights x`, entry by entry. */
  weigh(out: Float64Array, weights: Float64Array, x: Float64Array): Float64Array {
    this.arena.kernels.overRows("multiplyEntries", this.rows, out, weights, x);
    return out;
  }

  /** This partition's share of `x·y`. */
  ownDot(x: Float64Array, y: Float64Array): number {
    return this.arena.kernels.overRows("dot", this.rows, x, y);
  }

  /** The same for the square of a norm with weights. */
  ownSquare(x: Float64Array, weights: Float64Array): number {
    const weighed = this.arena.reserve(Float64Array, this.rows);
    const square = this.ownDot(x, this.weigh(weighed, weights, x));
    this.arena.free(weighed);
    return square;
  }

  sum(shares: ArrayLike<number>): Promise<Float64Array> {
    return allReduce(this.peers, "sum", shares);
  }

  /** `Xᵀ Y`. Of one that is known to be symmetric, half is computed. */
  async gram(x: Vectors, y: Vectors, isSymmetric = false): Promise<Rows> {
    if (x.length * y.length === 0) return zeros(x.length, y.length);
    const [height, width] = [x, y].map(({ length }) => roundUp(length, GRAM_TILE));
    const sums = await this.arena.temporarily((scratch) => {
      const own = scratch.doubles(height * width);
      const [left, right] = [addresses(scratch, x, height), addresses(scratch, y, width)];
      const operands = [height, left, width, right, Number(isSymmetric), own] as const;
      scratch.kernels.overRows("addGram", this.rows, ...operands);
      return this.sum(own);
    });
    return x.map((_, i) =>
      Float64Array.from(y, (_, j) => sums[isSymmetric && j < i ? j * width + i : i * width + j]),
    );
  }

  /** Makes each of `y` the sum of `x` with its row of weights. They may share vectors. */
  mix(y: Vectors, weights: Rows, x: Vectors): void {
    const [scratch, width] = [this.arena.child(), roundUp(y.length, MIXED.width)];
    const tiles = scratch.doubles(width * x.length);
    y.forEach((_, j) => {
      const first = (j - (j % MIXED.width)) * x.length + (j % MIXED.width);
      for (let i = 0; i < x.length; i++) tiles[first + MIXED.width * i] = weights[j][i];
    });
    const lists = [x.length, addresses(scratch, x), y.length, addresses(scratch, y)] as const;
    const work = scratch.reserve(Float64Array, width * MIXED.rows);
    scratch.kernels.overRows("mixVectors", this.rows, ...lists, tiles, work);
    scratch.release();
  }

  /** Takes from each of `y` the sum of `x` with its row of weights. */
  subtract(y: Vectors, weights: Rows, x: Vectors): void {
    if (x.length === 0) return;
    for (let first = 0; first < y.length; first += MIXED.width) {
      const some = y.slice(first, first + MIXED.width);
      const rows = some.map((_, j) => {
        const row = new Float64Array(x.length + some.length);
        row.set(weights[first + j].map((weight) => -weight));
        row[x.length + j] = 1;
        return row;
      });
      this.mix(some, rows, [...x, ...some]);
    }
  }

  /** `Y = A X` */
  async multiply(matrix: BlockMatrix, x: Vectors, y: Vectors): Promise<void> {
    for (let first = 0; first < x.length; first += PRODUCT_WIDTH) {
      const end = Math.min(x.length, first + PRODUCT_WIDTH);
      await this.arena.temporarily((scratch) => {
        const unwanted = this.create(scratch, Number(end - first < PRODUCT_WIDTH));
        const outputs = [...y.slice(first, end), ...unwanted];
        for (const output of outputs) scratch.kernels.call("clear", output, 8 * this.rows);
        return this.addProducts(scratch, matrix, x.slice(first, end), outputs);
      });
    }
  }

  private async addProducts(
    scratch: Arena,
    { rows, columns, blocks }: BlockMatrix,
    x: Vectors,
    y: Vectors,
  ): Promise<void> {
    const [{ kernels }, offsets] = [scratch, offsetsOf(rows)];
    for (const { row, column, sparsity, values } of blocks) {
      const [height, width] = [rows[row].components, columns[column].components];
      const { columnHalo: halo, rowHalo } = sparsity;
      const input = scratch.reserve(Float64Array, PRODUCT_WIDTH * width * localCount(halo.map));
      const sources = addresses(scratch, x, PRODUCT_WIDTH, offsets[column]);
      kernels.overRows("interleaveFour", width * halo.map.owned, sources, input);
      await scatterForward(this.peers, halo, input, PRODUCT_WIDTH * width);
      const entries = [sparsity.starts, sparsity.columns, values, height, width] as const;
      const targets = addresses(scratch, y, PRODUCT_WIDTH, offsets[row]);
      kernels.overRows("addProductOfFour", rowHalo.map.owned, ...entries, input, targets);
      scratch.free(input);
    }
  }
}
