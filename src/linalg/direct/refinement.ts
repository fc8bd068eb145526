import { floorLog2 } from "../../base/math.js";
import { allReduce } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Arena } from "../heap.js";
import { localCount } from "../index-map.js";
import type { Factors } from "./factors.js";
import { type LocalMatrix, multiplyLocal } from "./scaling.js";
import { fillRandomly } from "./singularity.js";

// Factors in single precision, refined to double precision (Langou et al., 2006).

/** Factors in double precision leave about this residual, over the solution's largest entry. */
const BACKWARD_ERROR = 8 * Number.EPSILON;
/** The factors serve if each step after the first leaves at most this share of a random load. */
const CONTRACTION = 0.02;
/** The part of a random load that a singular matrix cannot reach is far above this. */
const REACHED = 1e-9;
const MOST_STEPS = 12;

export class Refinement {
  private readonly load: Float64Array;
  private readonly residual: Float64Array;
  private readonly x: Float64Array;

  constructor(
    private readonly arena: Arena,
    private readonly matrix: LocalMatrix,
    private readonly factors: Factors,
  ) {
    const [{ map }, { width }] = [matrix.halo, matrix];
    [this.load, this.residual] = [
      arena.doubles(width * map.owned),
      arena.doubles(width * map.owned),
    ];
    this.x = arena.doubles(width * localCount(map));
  }

  /** Collective. Whether refinement converges fast, which also shows that the matrix is regular. */
  async converges(peers: Peers): Promise<boolean> {
    fillRandomly(this.load, this.matrix.width * this.matrix.first, 0);
    let bound = await this.begin(peers);
    for (let left = bound; left > REACHED; bound *= CONTRACTION) {
      [left] = await this.step(peers, left);
      if (!(left <= bound)) return false;
    }
    return true;
  }

  /** Collective. Turns the owned rows of a right-hand side into the solution. */
  async solve(peers: Peers, vector: Float64Array): Promise<void> {
    this.load.set(vector);
    let left = await this.begin(peers);
    for (let step = 0; step < MOST_STEPS && left !== 0; step++) {
      const [now, size] = await this.step(peers, left);
      if (!(now > BACKWARD_ERROR * size && (step === 0 || now < left / 2))) break;
      left = now;
    }
    vector.set(this.x.subarray(0, vector.length));
  }

  private async begin(peers: Peers): Promise<number> {
    this.arena.kernels.call("clear", this.x, this.x.byteLength);
    this.residual.set(this.load);
    return (await this.measure(peers))[0];
  }

  /** The largest entries of the residual and of the solution. */
  private measure(peers: Peers): Promise<Float64Array> {
    const { residual, x, arena } = this;
    const own = [residual, x].map((each) =>
      arena.kernels.call("largestMagnitude", 0, residual.length, each),
    );
    return allReduce(peers, "max", own);
  }

  /** The residual is scaled to order one, since single precision has a narrow range. */
  private async step(peers: Peers, size: number): Promise<Float64Array> {
    const { load, residual, x, matrix } = this;
    const { kernels } = this.arena;
    const rows = load.length;
    const unit = size < Infinity ? 2 ** Math.max(-1000, floorLog2(size)) : 1;
    kernels.overRows("combine", rows, residual, 1 / unit, residual, 0, residual);
    await this.factors.solve(peers, residual, residual);
    kernels.overRows("combine", rows, x, 1, x, unit, residual);
    await multiplyLocal(peers, this.arena, matrix, [x, residual]);
    kernels.overRows("combine", rows, residual, 1, load, -1, residual);
    return this.measure(peers);
  }
}
