import { allReduceSum } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Arena } from "../heap.js";

/** A change that has less than this share left beside the earlier ones says nothing new. */
const DEPENDENT = 1e-8;

/**
 * Anderson's acceleration (1965) of the iteration `x += f(x)`, with the least-squares problem kept
 * orthogonal (Walker and Ni, 2011). It converges where a few modes make the plain iteration diverge.
 */
export class Anderson {
  /** Orthonormal changes of `f`, each with the change of `x + f` that goes with it. */
  private readonly pairs: [change: Float64Array, move: Float64Array][] = [];
  private last?: [f: Float64Array, step: Float64Array];

  constructor(
    private readonly peers: Peers,
    private readonly arena: Arena,
  ) {}

  /** Collective. Turns `f` into the step to take. Its entries should be free of units. */
  async accelerate(f: Float64Array): Promise<void> {
    const { arena, last } = this;
    if (last) {
      const [change, move] = last;
      this.combine(change, -1, 1, f);
      this.combine(move, 1, 1, change);
      const before = await this.dot(change, change);
      await this.orthogonalize(change, move);
      const after = await this.dot(change, change);
      if (after > DEPENDENT * DEPENDENT * before) {
        for (const each of last) this.combine(each, 1 / Math.sqrt(after), 0, each);
        this.pairs.push(last);
      }
    }
    const [given, left] = [arena.copy(f), arena.copy(f)];
    await this.orthogonalize(left, f);
    left.set(f);
    this.last = [given, left];
  }

  /** Takes the known changes out of `change`, and their moves out of `move`. */
  private async orthogonalize(change: Float64Array, move: Float64Array): Promise<void> {
    for (const [known, itsMove] of this.pairs) {
      const overlap = await this.dot(known, change);
      this.combine(change, 1, -overlap, known);
      this.combine(move, 1, -overlap, itsMove);
    }
  }

  private combine(out: Float64Array, keep: number, weight: number, x: Float64Array): void {
    this.arena.kernels.overRows("combine", out.length, out, keep, out, weight, x);
  }

  private dot(x: Float64Array, y: Float64Array): Promise<number> {
    return allReduceSum(this.peers, this.arena.kernels.overRows("dot", x.length, x, y));
  }
}
