import { allReduce, allReduceSum } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Arena } from "../heap.js";
import type { LinearOperator } from "../operator.js";
import type { Preconditioner } from "../preconditioner.js";

/** One operation takes at most this many vectors. */
export const MOST_VECTORS = 60;

/**
 * The vector operations of a Krylov method on one matrix. Those that return promises are
 * collective.
 */
export class KrylovSpace {
  readonly rows: number;
  private readonly weighted?: Float64Array;
  private readonly addresses: Int32Array;
  private readonly numbers: Float64Array;

  constructor(
    readonly peers: Peers,
    private readonly arena: Arena,
    private readonly operator: LinearOperator,
    private readonly preconditioner: Preconditioner,
    /** What each row of a residual is multiplied by, in `norm` and `overlaps`. Default: 1. */
    private readonly weights?: Float64Array,
  ) {
    this.rows = operator.rows;
    [this.addresses, this.numbers] = [arena.ints(MOST_VECTORS), arena.doubles(MOST_VECTORS)];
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
    const { arena, rows, weights, weighted } = this;
    if (!weights || !weighted) return this.dots(xs, y);
    arena.kernels.overRows("multiplyEntries", rows, weighted, weights, y);
    arena.kernels.overRows("multiplyEntries", rows, weighted, weights, weighted);
    return this.dots(xs, weighted);
  }

  async norm(residual: Float64Array): Promise<number> {
    return Math.sqrt((await this.overlaps([residual], residual))[0]);
  }

  /** `out = a x + b y` */
  combine(out: Float64Array, a: number, x: Float64Array, b: number, y: Float64Array): void {
    this.arena.kernels.overRows("combine", this.rows, out, a, x, b, y);
  }

  /** Moves the solution along a step, and the residual against its image. Returns the residual's norm. */
  async advance(
    length: number,
    solution: readonly [x: Float64Array, step: Float64Array],
    left: readonly [residual: Float64Array, image: Float64Array],
  ): Promise<number> {
    const square = this.arena.kernels.overRows("advance", this.rows, length, ...solution, ...left);
    return this.weights ? this.norm(left[0]) : Math.sqrt(await allReduceSum(this.peers, square));
  }

  /** `out += Σ weights xs`. It goes through `out` once. */
  addMultiples(out: Float64Array, weights: ArrayLike<number>, xs: readonly Float64Array[]): void {
    this.numbers.set(weights);
    this.arena.kernels.overRows("addMultiples", this.rows, ...this.list(xs), this.numbers, out);
  }

  private dots(xs: readonly Float64Array[], y: Float64Array): Promise<Float64Array> {
    const sums = this.numbers.subarray(0, xs.length).fill(0);
    this.arena.kernels.overRows("addDots", this.rows, ...this.list(xs), y, sums);
    return allReduce(this.peers, "sum", sums);
  }

  private list(xs: readonly Float64Array[]): [count: number, addresses: Int32Array] {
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
