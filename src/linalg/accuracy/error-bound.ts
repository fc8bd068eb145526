import type { Peers } from "../../messages/peers.js";
import { anywhere, type Table } from "../groups.js";
import type { Arena } from "../heap.js";
import type { Condition, Sensitivity } from "./condition.js";
import type { System } from "./inner-solver.js";

// The relative error of each part is at most its condition number times the backward error, which is
// the largest share of its terms that a row misses (Oettli and Prager, 1964), plus their rounding.

/** The error that a residual's tolerance stands for: three quarters of its digits. */
export function errorTolerance(rtol: number): number {
  const root = Math.sqrt(rtol);
  return Math.max(root * Math.sqrt(root), 100 * Number.EPSILON);
}

/** Turns residuals into errors and back, at the solution that it has last seen. Promises are collective. */
export class ErrorBound {
  /** What each part's error is measured against. */
  scales: Table;
  /** Each part's condition number. Missing if it was not found. */
  gains?: Table;
  private sensitivity?: Sensitivity;
  private readonly work: Float64Array;

  constructor(
    private readonly peers: Peers,
    private readonly arena: Arena,
    private readonly system: System,
    private readonly condition: Condition,
    private readonly b: Float64Array,
  ) {
    this.scales = system.parts.all.tabulate(() => 0);
    this.work = arena.reserve(Float64Array, b.length);
  }

  async update(x: Float64Array): Promise<void> {
    const { peers, system, b } = this;
    const { parts } = system;
    const sizes = await parts.all.largest(peers, x);
    // A part that has a load is not zero, even if the method has not got to it yet.
    const loads = (await anywhere(peers, sizes.includes(0)))
      ? await parts.all.largest(peers, this.divided(b, parts.rowSizes))
      : sizes;
    this.scales = parts.scalesOf(sizes.map((size, part) => size || loads[part]));
    this.sensitivity = await this.condition.at(peers, system, this.scales);
    // The load itself is a second probe, for a mode that the first may have missed.
    const least = (await this.sharesOf(b)).map((share) => share && 1 / share);
    this.gains = this.sensitivity.gains?.map(
      (gain, part) => gain && Math.max(gain, least[parts.pieceOf(part)]),
    );
  }

  /** Writes the residual that keeps every part within `error`, and every row within `backward`. */
  allow(allowed: Float64Array, error: number, backward = Infinity): void {
    const { parts } = this.system;
    const { terms, units } = this.sensitivity as Sensitivity;
    const gains = this.gains && parts.byPiece(this.gains);
    const shares = units.map(
      (unit, piece) => unit * Math.min(backward, error / Math.max(1, gains?.[piece] ?? 1)),
    );
    parts.pieces.scale(allowed, shares, terms);
  }

  /** Each part's error, from a residual and the share by which the entries are off. */
  async errorsOf(residual: Float64Array, rounding: number): Promise<Table | undefined> {
    const { gains, system } = this;
    const misses = await this.sharesOf(residual);
    return gains?.map(
      (gain, part) => gain && gain * (misses[system.parts.pieceOf(part)] + rounding),
    );
  }

  /** The share of each part that a change makes up. */
  async relative(change: Float64Array): Promise<Table> {
    const sizes = await this.system.parts.all.largest(this.peers, change);
    return sizes.map((size, part) => this.scales[part] && size / this.scales[part]);
  }

  /** For each piece, the largest share of a row's terms that a load makes up. */
  private async sharesOf(load: Float64Array): Promise<Table> {
    const { terms, units } = this.sensitivity as Sensitivity;
    const shares = await this.system.parts.pieces.largest(this.peers, this.divided(load, terms));
    return shares.map((share, piece) => share && share / units[piece]);
  }

  private divided(x: Float64Array, y: Float64Array): Float64Array {
    this.arena.kernels.overRows("divideEntries", x.length, this.work, x, y);
    return this.work;
  }
}
