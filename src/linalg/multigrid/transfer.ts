import type { Peers } from "../../messages/peers.js";
import { ENTRY_MAPS } from "../block-matrix.js";
import { scatterForward, scatterReverse } from "../halo.js";
import type { Arena } from "../heap.js";
import { localCount } from "../index-map.js";
import { arraysOf } from "../sparsity.js";
import type { Prolongation } from "./galerkin.js";

/** A scalar prolongation `P` in double precision. Its methods are collective. */
export class Transfer {
  /** Is taken before a Galerkin product appends the rows of ghosts. */
  private readonly count: number;

  constructor(
    private readonly arena: Arena,
    readonly prolongation: Prolongation,
  ) {
    this.count = prolongation.rows.count;
  }

  /** A coarse vector of zeros, with room for its ghosts. */
  vector(arena = this.arena): Float64Array {
    return arena.doubles(localCount(this.prolongation.halo.map));
  }

  /** `fine = P coarse`. Refreshes the ghosts of `coarse`. */
  async prolong(
    peers: Peers,
    coarse: Float64Array,
    fine: Float64Array,
    entries: keyof typeof ENTRY_MAPS = "plain",
  ): Promise<void> {
    const { rows, halo } = this.prolongation;
    await scatterForward(peers, halo, coarse, 1);
    const operands = [...arraysOf(rows), 1, 1, ENTRY_MAPS[entries], coarse, fine] as const;
    this.arena.kernels.overRows("multiplyRows", this.count, ...operands);
  }

  /** `coarse = Pᵀ fine`, on the owned entries. */
  restrict(
    peers: Peers,
    fine: Float64Array,
    coarse: Float64Array,
    entries: keyof typeof ENTRY_MAPS = "plain",
  ): Promise<void> {
    const { kernels } = this.arena;
    const { rows, halo } = this.prolongation;
    kernels.call("clear", coarse, coarse.byteLength);
    const operands = [...arraysOf(rows), 1, 1, ENTRY_MAPS[entries], fine, coarse] as const;
    kernels.overRows("addTransposedProduct", this.count, ...operands);
    return scatterReverse(peers, halo, "add", coarse, 1);
  }
}
