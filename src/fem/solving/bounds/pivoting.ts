import { hashInteger } from "../../../base/random.js";

// How boldly the active set changes, from counts that all partitions share.
//
// On an M-matrix, changing every dof that is wrong ends in finitely many steps. On others it may cycle
// (Ben Gharbia and Gilbert, 2012). So once a set comes again, each wrong dof changes with a chance of one
// half, until fewer are wrong than ever before (as in Júdice and Pires, 1994). Murty's rule, which ends for
// any P-matrix, is among the ways that this may go.
//
// A set that is too large shrinks by one layer of dofs a step. Where it creeps so, springs stand in for the
// bounds, which let its edge move by many layers, and grow stiffer with each step. That is the path of
// Moreau and Yosida's regularisation (Hintermüller and Kunisch, 2006).

/** A step creeps if it changes more than this share of what the one before has. */
const CREEPING = 0.6;
/** Springs are tried after so many such steps in a row. */
const PATIENCE = 2;
/** From one step to the next, the layers that a spring reaches over shrink by this factor. At 2 the edge falls behind. */
const STIFFENING = 1.7;
/** The first springs reach over this share of the set's depth in layers. */
const FIRST_REACH = 0.4;
const MOST_PATHS = 4;
/** The steps in a row that may pass with no fewer wrong dofs, once the set has cycled. */
const MOST_FRUITLESS = 200;
const MOST_STEPS = 2000;

export class Pivoting {
  steps = 0;
  hasCycled = false;
  /** The layers of dofs that springs are to reach over, or 0 for none. */
  reach = 0;
  private readonly visits = new Map<number, number>();
  private fewest = Infinity;
  private lastWrong = Infinity;
  private creeping = 0;
  private paths = 0;
  /** Counts from 1 while it is cautious. */
  private fruitless = 0;

  constructor(private readonly hasSprings: boolean) {}

  get isExhausted(): boolean {
    return this.fruitless > MOST_FRUITLESS || this.steps >= MOST_STEPS;
  }

  /** Whether a wrong dof, by its global number, is to change in this draw. */
  takes(dof: number, draw: number): boolean {
    return (
      this.fruitless === 0 || hashInteger(hashInteger(dof) + 977 * this.steps + draw) % 2 === 0
    );
  }

  /** Counts a set by its hash, and returns how often it has come before. */
  visit(set: number): number {
    const before = this.visits.get(set) ?? 0;
    this.visits.set(set, before + 1);
    return before;
  }

  /** After a solve with springs. Sets may come again on the way back from those. */
  stiffen(hasFreed: boolean): void {
    this.reach = this.reach < 1 ? 0 : this.reach / (hasFreed ? STIFFENING : 2 * STIFFENING);
    this.visits.clear();
  }

  /** After a solve with a set of `active` dofs that has left some `wrong`. */
  note(set: number, active: number, wrong: number): void {
    const isAgain = this.visit(set) > 0;
    if (wrong < this.fewest) this.fruitless = 0;
    else if (this.fruitless > 0 || isAgain) this.fruitless++;
    this.hasCycled ||= isAgain;
    this.fewest = Math.min(this.fewest, wrong);
    this.creeping = wrong > CREEPING * this.lastWrong ? this.creeping + 1 : 0;
    this.lastWrong = wrong;
    const depth = (FIRST_REACH * active) / wrong;
    const mayYield = this.hasSprings && !this.hasCycled && this.paths < MOST_PATHS;
    if (!mayYield || this.creeping < PATIENCE + this.paths || depth < STIFFENING) return;
    [this.reach, this.creeping, this.lastWrong] = [depth, 0, Infinity];
    this.paths++;
  }
}
