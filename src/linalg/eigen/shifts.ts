import { InputError, singular } from "../../base/errors.js";
import { inGibibytes } from "../../base/machine.js";
import { firstGlobal, globalRows } from "../block-matrix.js";
import {
  type CollectiveSolve,
  type FactorFigures,
  type Factorization,
  factorizeSparse,
} from "../direct/lu.js";
import { PlanCache } from "../direct/plan.js";
import type { Arena } from "../heap.js";
import type { Vectors } from "./blocks.js";
import type { Pencil } from "./pencil.js";

/** The factors of `K - shift M`. */
export interface Shifted {
  readonly shift: number;
  /** How many of that matrix's eigenvalues are negative. */
  readonly negatives: number;
  readonly solve: CollectiveSolve;
}

/** Times the pencil's scale, it is an eigenvalue only by a rare chance. */
const ARBITRARY = -0.371;
const MOST_PINS = 8;
/** A shift that is an eigenvalue is moved by these shares of the scale, until it is none. */
const NUDGES = [1e-14, 1e-12, 1e-10, 1e-8, 1e-6];

/** Factorises a pencil at one shift after another, and holds the last factors alone. Its methods are collective. */
export class Shifts {
  figures?: FactorFigures;
  /** The vectors that neither matrix sees, as the constant pressure of an enclosed flow. */
  unseen: Vectors = [];
  private readonly plans = new PlanCache();
  /** One dof of each of those, once they have been sought. */
  private pinned?: number[];
  private held?: { readonly arena: Arena; readonly factors?: Shifted };

  constructor(
    private readonly pencil: Pencil,
    private readonly arena: Arena,
    private readonly mostFlops?: number,
  ) {}

  /** Nothing, if the shift is an eigenvalue as far as rounding can tell. */
  async at(shift: number): Promise<Shifted | undefined> {
    if (this.held?.factors?.shift === shift) return this.held.factors;
    const result = await this.factorize(shift);
    if (result.kind === "factored") return this.held?.factors;
    if (this.pinned) return undefined;
    return (await this.findPins()).length > 0 ? this.at(shift) : undefined;
  }

  /** At the shift, or else as little beside it in this direction as will do. */
  async beside(shift: number, direction: 1 | -1, mustMove = false): Promise<Shifted> {
    const unit = direction * (this.pencil.scale + Math.abs(shift));
    for (const nudge of mustMove ? NUDGES : [0, ...NUDGES.slice(1)]) {
      const factors = await this.at(shift + nudge * unit);
      if (factors) return factors;
    }
    throw singular(`it is so for every shift near ${shift}`, "k - shift m");
  }

  /** Gives both matrices the other sign. */
  negate(): void {
    this.pencil.negate();
    this.drop();
  }

  private async findUnseen({ shift, solve }: Shifted, pinned: readonly number[]): Promise<Vectors> {
    const { blocks, peers, k, m } = this.pencil;
    const vectors = blocks.create(this.arena, pinned.length);
    await this.arena.temporarily(async (scratch) => {
      const [units, masses] = [0, 1].map(() => blocks.create(scratch, pinned.length));
      // Only its owner has such an entry.
      units.forEach((unit, i) => (unit.fill(0)[pinned[i] - firstGlobal(k.rows)] = 1));
      await blocks.multiply(k, units, vectors);
      await blocks.multiply(m, units, masses);
      for (const [i, vector] of vectors.entries()) {
        blocks.combine(vector, 1, vector, -shift, masses[i]);
        await solve(peers, vector, vector);
        blocks.combine(vector, 1, units[i], -1, vector);
      }
    });
    return vectors;
  }

  private drop(): void {
    this.held?.arena.release();
    this.held = undefined;
  }

  private async findPins(): Promise<number[]> {
    const pinned: number[] = (this.pinned = []);
    for (;;) {
      const result = await this.factorize(ARBITRARY * this.pencil.scale);
      if (result.kind !== "singular") {
        this.unseen = await this.findUnseen(this.held?.factors as Shifted, pinned);
        return pinned;
      }
      if (pinned.length + result.nullity > MOST_PINS)
        throw singular(
          "there are modes that neither form sees. Does a part of the mesh lack a term, or is this pair of elements unstable?",
          "for every shift, k - shift m",
        );
      pinned.push(result.column);
    }
  }

  private async factorize(shift: number): Promise<Factorization> {
    const { pencil, plans, pinned, mostFlops } = this;
    this.drop();
    const arena = this.arena.child();
    this.held = { arena };
    const result = await arena.temporarily(async (scratch) => {
      const rows = await scratch.temporarily((sum) =>
        globalRows(pencil.peers, scratch, pencil.shifted(sum, shift)),
      );
      // Many solves follow, and each would have to refine factors in single precision.
      const options = { kind: "ldlt", singleAbove: Infinity, plans, pinned, mostFlops } as const;
      return factorizeSparse(pencil.peers, arena, rows, {
        ...options,
        onCopied: () => scratch.release(),
      });
    });
    if (result.kind === "too costly" || result.kind === "too large") {
      const cost =
        result.kind === "too costly"
          ? `they would take ${result.flops.toExponential(1)} flops`
          : `one partition would need ${inGibibytes(result.bytes)}; use more partitions or machines`;
      throw new InputError(`the problem is too large for factors: ${cost}`).as("UNSUITABLE_SOLVER");
    }
    if (result.kind !== "factored") return result;
    const { negatives, solve } = result;
    [this.held, this.figures] = [{ arena, factors: { shift, negatives, solve } }, result.factors];
    return result;
  }
}
