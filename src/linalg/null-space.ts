import type { Peers } from "../messages/peers.js";

/** What a solver needs of the vectors that a singular matrix takes to zero. */
export interface NullSpace {
  /**
   * Collective. Takes out of a load the source that no solution could balance, as a Lagrange multiplier
   * would. Returns that source's share of the load.
   */
  balance(peers: Peers, load: Float64Array): Promise<number>;
  /** Collective. Takes out of an iteration's residual what rounding has added to it that no step could remove. */
  purge(peers: Peers, residual: Float64Array): Promise<void>;
  /** Collective. Of all the solutions that differ from `x` by a null vector, makes it the one that is meant. */
  normalize(peers: Peers, x: Float64Array): Promise<void>;
}
