import { allReduce, allReduceSum } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { conjugate, conjugated, pairsOf } from "../complex.js";
import type { Arena } from "../heap.js";
import type { LinearOperator } from "../operator.js";
import type { Preconditioner } from "../preconditioner.js";
import { opposite, type Scalar } from "./scalars.js";

/** One operation takes at most this many vectors. */
export const MOST_VECTORS = 60;

type List = [count: number, addresses: Int32Array];

/**
 * The vector operations of a Krylov method on one matrix. Those that return promises are
 * collective.
 */
export class KrylovSpace {
  readonly rows: number;
  /**
   * The numbers of a scalar in `overlaps` and `addMultiples`. It is 2 for a complex matrix, and the parts
   * of each then lie side by side.
   */
  readonly width: number;
  private readonly weighted?: Float64Array;
  private readonly addresses: Int32Array;
  private readonly numbers: Float64Array;

  constructor(
    readonly peers: Peers,
    private readonly arena: Arena,
    readonly operator: LinearOperator,
    private readonly preconditioner: Preconditioner,
    /** What each row of a residual is multiplied by, in `norm` and `overlaps`. The parts of a complex row have one weight. Default: 1. */
    private readonly weights?: Float64Array,
  ) {
    this.rows = operator.rows;
    this.width = operator.complex && !operator.complex.isReal ? 2 : 1;
    [this.addresses, this.numbers] = [
      arena.ints(2 * MOST_VECTORS),
      arena.doubles(4 * MOST_VECTORS),
    ];
    this.weighted = weights && arena.reserve(Float64Array, this.rows);
  }

  vector(): Float64Array {
    return this.arena.doubles(this.operator.room);
  }

  multiply(x: Float64Array, product: Float64Array): Promise<void> {
    return this.operator.apply(this.peers, x, product);
  }

  /** `norm` is the residual's. */
  async precondition(
    residual: Float64Array,
    correction: Float64Array,
    norm: number,
  ): Promise<void> {
    const plain = this.weights ? Math.sqrt(await this.dot(residual, residual)) : norm;
    await this.preconditioner(this.peers, residual, correction, plain);
  }

  async dot(x: Float64Array, y: Float64Array): Promise<number> {
    return (await this.dots([x], y))[0];
  }

  /** The inner product of the residual `y` with each of the residuals `xs`, in one reduction. */
  overlaps(xs: readonly Float64Array[], y: Float64Array): Promise<Float64Array> {
    return this.width === 1
      ? this.dots(xs, this.weigh(y))
      : this.complexDots(xs, this.weigh(y), -1);
  }

  /** The sum of the products of two complex vectors' entries. */
  async bilinear(x: Float64Array, y: Float64Array): Promise<Scalar> {
    return [...(await this.complexDots([x], y, 1))];
  }

  /** The space of the conjugate equations, as real ones. Conjugates their residual. */
  conjugateEquations(residual: Float64Array): KrylovSpace {
    const { peers, arena, operator, preconditioner, weights } = this;
    conjugate(arena, operator.axes, residual);
    return new KrylovSpace(peers, arena, conjugated(arena, operator), preconditioner, weights);
  }

  async norm(residual: Float64Array): Promise<number> {
    return Math.sqrt((await this.dots([residual], this.weigh(residual)))[0]);
  }

  /** `out = a x + b y` */
  combine(out: Float64Array, a: number, x: Float64Array, b: number, y: Float64Array): void {
    this.arena.kernels.overRows("combine", this.rows, out, a, x, b, y);
  }

  /** Moves the solution along a step, and the residual against its image. Returns the residual's norm. */
  async advance(
    length: Scalar,
    solution: readonly [x: Float64Array, step: Float64Array],
    left: readonly [residual: Float64Array, image: Float64Array],
  ): Promise<number> {
    if (length.length > 1) {
      this.addMultiples(solution[0], length, [solution[1]]);
      this.addMultiples(left[0], opposite(length), [left[1]]);
      return this.norm(left[0]);
    }
    const square = this.arena.kernels.overRows(
      "advance",
      this.rows,
      length[0],
      ...solution,
      ...left,
    );
    return this.weights ? this.norm(left[0]) : Math.sqrt(await allReduceSum(this.peers, square));
  }

  /** `out += Σ weights xs`. It goes through `out` once. */
  addMultiples(out: Float64Array, weights: ArrayLike<number>, xs: readonly Float64Array[]): void {
    const [{ kernels }, { numbers }] = [this.arena, this];
    numbers.set(weights);
    if (this.width === 1)
      return void kernels.overRows("addMultiples", this.rows, ...this.list(xs), numbers, out);
    const [ofReal, ofImaginary] = [numbers, numbers.subarray(weights.length)];
    for (let k = 0; k < weights.length; k++) ofImaginary[k] = weights[k ^ 1];
    for (let k = 1; k < weights.length; k += 2) ofReal[k] = -weights[k];
    this.eachField(xs, out, (list, [real, imaginary]) => {
      kernels.overRows("addMultiples", real.length, ...list, ofReal, real);
      kernels.overRows("addMultiples", real.length, ...list, ofImaginary, imaginary);
    });
  }

  private weigh(y: Float64Array): Float64Array {
    const { arena, rows, weights, weighted } = this;
    if (!weights || !weighted) return y;
    arena.kernels.overRows("multiplyEntries", rows, weighted, weights, y);
    arena.kernels.overRows("multiplyEntries", rows, weighted, weights, weighted);
    return weighted;
  }

  /** `sign` is -1 to conjugate the `xs`. */
  private complexDots(
    xs: readonly Float64Array[],
    y: Float64Array,
    sign: number,
  ): Promise<Float64Array> {
    const count = 2 * xs.length;
    const sums = [0, count].map((first) => this.numbers.subarray(first, first + count).fill(0));
    this.eachField(xs, y, (list, parts) =>
      parts.forEach((part, i) =>
        this.arena.kernels.overRows("addDots", part.length, ...list, part, sums[i]),
      ),
    );
    const [byReal, byImaginary] = sums;
    const own = byReal.map((sum, k) =>
      k % 2 ? byImaginary[k - 1] + sign * sum : sum - sign * byImaginary[k + 1],
    );
    return allReduce(this.peers, "sum", own);
  }

  /** Lists both parts of each of the `xs` in one complex field, for those of `y`. */
  private eachField(
    xs: readonly Float64Array[],
    y: Float64Array,
    visit: (list: List, parts: Float64Array[]) => void,
  ): void {
    for (const parts of pairsOf(this.operator.axes, y)) {
      const offsets = parts.map(({ byteOffset }) => byteOffset - y.byteOffset);
      xs.forEach((x, k) =>
        this.addresses.set(
          offsets.map((offset) => x.byteOffset + offset),
          2 * k,
        ),
      );
      visit([2 * xs.length, this.addresses], parts);
    }
  }

  private dots(xs: readonly Float64Array[], y: Float64Array): Promise<Float64Array> {
    const sums = this.numbers.subarray(0, xs.length).fill(0);
    this.arena.kernels.overRows("addDots", this.rows, ...this.list(xs), y, sums);
    return allReduce(this.peers, "sum", sums);
  }

  private list(xs: readonly Float64Array[]): List {
    xs.forEach((x, k) => (this.addresses[k] = x.byteOffset));
    return [xs.length, this.addresses];
  }
}

/** Is told each residual norm. Returns whether to stop, and throws if there is no hope. */
export type Monitor = (residualNorm: number) => boolean;

/** Writes the solution for `residual` over the zeros of `x`, and uses up `residual`. */
export type KrylovMethod = (
  space: KrylovSpace,
  residual: Float64Array,
  residualNorm: number,
  x: Float64Array,
  isDone: Monitor,
) => Promise<void>;

/** For a preconditioner that is the inverse. */
export const preconditionOnce: KrylovMethod = async (space, residual, norm, x, isDone) => {
  await space.precondition(residual, x, norm);
  isDone(0);
};
