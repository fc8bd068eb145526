import type { Peers } from "../../messages/peers.js";
import type { IncompleteFactors } from "../incomplete/ilu.js";
import type { ScaledOperator } from "./operator.js";

// Chebyshev polynomial smoothing (Adams, Brezina, Hu and Tuminaro, 2003), and smoothing by incomplete
// factors for the matrices that are not symmetric.

/** The steps of a cycle on one level, towards the solution of `A x = b`. They are collective. */
export interface Smoother {
  /** The present iterate. */
  readonly x: Float32Array;
  /** Is free between two calls. */
  readonly spare: Float32Array;
  /** The components that one scalar matrix serves, or 1. */
  readonly copies: number;
  /** Starts from zero. */
  presmooth(peers: Peers, b: Float32Array): Promise<void> | void;
  /** Writes what that has left into `spare`. */
  residual(peers: Peers, b: Float32Array): Promise<void>;
  postsmooth(peers: Peers, b: Float32Array): Promise<void>;
}

/** One that works by products with the whole matrix. */
abstract class ByProducts {
  x: Float32Array;
  spare: Float32Array;
  readonly copies: number;

  constructor(protected readonly operator: ScaledOperator) {
    [this.x, this.spare, this.copies] = [operator.vector(), operator.vector(), operator.copies];
  }

  residual(peers: Peers, b: Float32Array): Promise<void> {
    return this.operator.relax(peers, this.spare, [0, 0, 1], this.x, b);
  }
}

/** The estimate of the largest eigenvalue is from below. */
const SAFETY = 1.1;
/** Modes below this share of the largest eigenvalue are left to the coarser levels. */
const LOWEST_SMOOTHED = 0.1;
const DEGREE = 2;

/**
 * Chebyshev iteration. It needs only products, so its result does not depend on the partitioning.
 */
export class ChebyshevSmoother extends ByProducts implements Smoother {
  /** The weights of the previous iterate, the present one and its residual, for each step. */
  private readonly steps: number[][] = [];

  constructor(operator: ScaledOperator, spectralRadius: number) {
    super(operator);
    const [low, high] = [LOWEST_SMOOTHED * spectralRadius, SAFETY * spectralRadius];
    const [centre, halfWidth] = [(high + low) / 2, (high - low) / 2];
    this.steps.push([0, 1, 1 / centre]);
    for (let ratio = halfWidth / centre; this.steps.length < DEGREE;) {
      const next = 1 / ((2 * centre) / halfWidth - ratio);
      this.steps.push([-next * ratio, 1 + next * ratio, (2 * next) / halfWidth]);
      ratio = next;
    }
  }

  presmooth(peers: Peers, b: Float32Array): Promise<void> {
    const [first, [, ...second], ...others] = this.steps;
    this.operator.combine(this.x, 0, first[2], b);
    return this.take(peers, b, [[0, ...second], ...others]);
  }

  postsmooth(peers: Peers, b: Float32Array): Promise<void> {
    return this.take(peers, b, this.steps);
  }

  /** Meanwhile `spare` holds the previous iterate. */
  private async take(peers: Peers, b: Float32Array, steps: readonly number[][]): Promise<void> {
    for (const weights of steps) {
      await this.operator.relax(peers, this.spare, weights, this.x, b);
      [this.x, this.spare] = [this.spare, this.x];
    }
  }
}

export class IncompleteSmoother extends ByProducts implements Smoother {
  constructor(
    operator: ScaledOperator,
    private readonly factors: IncompleteFactors,
  ) {
    super(operator);
  }

  presmooth(_: Peers, b: Float32Array): void {
    this.factors.solve(b, this.x);
  }

  async postsmooth(peers: Peers, b: Float32Array): Promise<void> {
    const { operator, factors, x, spare } = this;
    await this.residual(peers, b);
    factors.solve(spare, spare);
    operator.combine(x, 1, 1, spare);
  }
}
