import type { Peers } from "../../messages/peers.js";
import type { IncompleteFactors } from "../incomplete/ilu.js";
import type { ScaledOperator } from "./operator.js";

// Chebyshev polynomial smoothing (Adams, Brezina, Hu and Tuminaro, 2003), and smoothing by incomplete
// factors for the matrices that are not symmetric.

export interface Smoother {
  /** The present iterate. */
  readonly x: Float32Array;
  /** Is free between two calls. */
  readonly spare: Float32Array;
  /** Collective. Improves `x` towards the solution of `A x = b`, or starts afresh from zero. */
  smooth(peers: Peers, b: Float32Array, start: "fromZero" | "fromPresent"): Promise<void>;
}

/** The estimate of the largest eigenvalue is from below. */
const SAFETY = 1.1;
/** Modes below this share of the largest eigenvalue are left to the coarser levels. */
const LOWEST_SMOOTHED = 0.1;
const DEGREE = 2;

/**
 * Chebyshev iteration. It needs only products, so its result does not depend on the partitioning.
 */
export class ChebyshevSmoother implements Smoother {
  /** The weights of the previous iterate, the present one and its residual, for each step. */
  private readonly steps: number[][] = [];
  x: Float32Array;
  /** The previous iterate, while smoothing. */
  spare: Float32Array;

  constructor(
    private readonly operator: ScaledOperator,
    spectralRadius: number,
    degree = DEGREE,
  ) {
    [this.x, this.spare] = [operator.vector(), operator.vector()];
    const [low, high] = [LOWEST_SMOOTHED * spectralRadius, SAFETY * spectralRadius];
    const [centre, halfWidth] = [(high + low) / 2, (high - low) / 2];
    this.steps.push([0, 1, 1 / centre]);
    for (let ratio = halfWidth / centre; this.steps.length < degree;) {
      const next = 1 / ((2 * centre) / halfWidth - ratio);
      this.steps.push([-next * ratio, 1 + next * ratio, (2 * next) / halfWidth]);
      ratio = next;
    }
  }

  async smooth(peers: Peers, b: Float32Array, start: "fromZero" | "fromPresent"): Promise<void> {
    const { operator, steps } = this;
    const isFresh = start === "fromZero";
    if (isFresh) operator.combine(this.x, 0, steps[0][2], b);
    for (let k = Number(isFresh); k < steps.length; k++) {
      const [keep, ...weights] = steps[k];
      await operator.relax(
        peers,
        this.spare,
        [isFresh && k === 1 ? 0 : keep, ...weights],
        this.x,
        b,
      );
      [this.x, this.spare] = [this.spare, this.x];
    }
  }
}

export class IncompleteSmoother implements Smoother {
  readonly x: Float32Array;
  readonly spare: Float32Array;

  constructor(
    private readonly operator: ScaledOperator,
    private readonly factors: IncompleteFactors,
  ) {
    [this.x, this.spare] = [operator.vector(), operator.vector()];
  }

  async smooth(peers: Peers, b: Float32Array, start: "fromZero" | "fromPresent"): Promise<void> {
    const { operator, factors, x, spare } = this;
    if (start === "fromZero") return factors.solve(b, x);
    await operator.relax(peers, spare, [0, 0, 1], x, b);
    factors.solve(spare, spare);
    operator.combine(x, 1, 1, spare);
  }
}
