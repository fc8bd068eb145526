import { SolveError } from "../../base/errors.js";
import type { Arena } from "../heap.js";
import type { Vectors } from "./blocks.js";
import { Census, type Count, distanceOf, type Window } from "./census.js";
import { KrylovSchur, type Ritz } from "./krylov-schur.js";
import { Locked } from "./locking.js";
import { byValue, type Metric, type Pair, type Pencil } from "./pencil.js";
import type { Shifted, Shifts } from "./shifts.js";
import type { History, Target } from "./target.js";

// Krylov spaces of `(K - shift M)⁻¹ M`, whose eigenvalues are θ = 1 / (λ - shift), follow each other. Each
// starts from fresh noise and keeps out the modes that are locked, until the inertia shows that none is missing.

// Shifts, as shares of the pencil's scale.
/** The first lies just so far below zero that a free body has factors. */
const FIRST_SHIFT = -1e-12;
/** Those that seek the lower end of a spectrum with negative eigenvalues. */
const DESCENT = [-1e-6, -1e-4, -1e-2, -1, -1e2, -1e4, -1e6];
/** Those that may lie just outside the spectrum. */
const EDGES = [1e2, 1e4, 1e6, 1e9, 1e12];
const BEYOND_ALL = 1e8;
/** Where the next eigenvalue is sought, if nothing tells. */
const BLIND_STEP = 1e-3;
const INFINITE = 1e10;

/** Rounding in the largest θ spoils those that are smaller by more than this factor. They wait for a later space. */
const DOMINANCE = 1e5;
/** The most modes that one space seeks. */
const MOST_AT_ONCE = 32;
/** After so many restarts, a shift that is far from the wanted eigenvalues moves. */
const PATIENCE = 2;
/** The shares of the way to the next eigenvalue's estimate that the shift tries to go. */
const STRIDES = [0.9, 0.3, 3e-2, 1e-3, 1e-5, 1e-8];
const MOST_FRUITLESS_SPACES = 24;
/** Of the tolerance, after a space whose modes have failed the test of their true residual. */
const TIGHTENING = 1e-2;
const TIGHTEST = 1e-7;

/** How a Krylov space has ended. */
interface Ending {
  /** The leading Ritz pairs that have converged. */
  readonly converged: number;
  readonly isExhausted?: boolean;
  /** Is set if the shift is to move up: an eigenvalue's estimate, or infinity if there is none. */
  readonly toward?: number;
}

/** One search for the wanted modes. The methods that wait are collective. */
export class Search {
  private readonly locked: Locked;
  private readonly census: Census;
  /** 1 on the dofs that the metric sees. The others would grow unnoticed in a Krylov space. */
  private readonly seen: Float64Array;
  /** Whether K alone is definite. */
  private readonly isBuckling: boolean;
  private window!: Window;
  private shift = 0;
  private strictness = 1;
  /** Of the eigenvalues above the floor, once they have been counted. */
  private available = Infinity;

  constructor(
    private readonly pencil: Pencil,
    private readonly arena: Arena,
    private readonly shifts: Shifts,
    metric: Metric,
    private readonly target: Target,
    private readonly history: History,
  ) {
    this.isBuckling = metric.matrix === pencil.k;
    this.seen = arena.copy(metric.diagonal.map((entry) => Number(entry !== 0)));
    this.locked = new Locked(pencil, arena, metric, target.rtol);
    this.census = new Census(shifts, this.locked, this.isBuckling);
  }

  async run(): Promise<Pair[]> {
    const { locked, census, target } = this;
    await this.begin();
    let [goal, fruitless] = [target.count, 0];
    for (;;) {
      const before = locked.pairs.length;
      const isExhausted = await this.seek(Math.min(MOST_AT_ONCE, goal - before));
      const chosen = locked.pairs
        .toSorted((a, b) => distanceOf(this.window, a) - distanceOf(this.window, b))
        .slice(0, target.count);
      if (isExhausted || locked.pairs.length >= this.available) return chosen.sort(byValue);
      fruitless = locked.pairs.length > before ? 0 : fruitless + 1;
      if (fruitless > MOST_FRUITLESS_SPACES || this.strictness < TIGHTEST) throw this.failure();
      if (locked.pairs.length < goal) continue;
      const missing = await census.missingBefore(this.window, chosen[chosen.length - 1]);
      if (missing === 0) return chosen.sort(byValue);
      goal = locked.pairs.length + Math.min(missing, target.count);
    }
  }

  private async begin(): Promise<void> {
    const { shifts, census, isBuckling } = this;
    const { near, above } = this.target;
    if (near !== undefined) {
      const centre = await this.drawnIn(near);
      const count = census.note(await shifts.beside(centre, -1));
      const isBelowAll = count.below === 0 && !isBuckling;
      [this.shift, this.window] = [count.shift, isBelowAll ? { floor: count } : { centre }];
      return;
    }
    const floor =
      above !== undefined
        ? census.note(await shifts.beside(above, 1, true))
        : isBuckling
          ? census.note(await shifts.beside(0, 1))
          : await this.belowAll();
    [this.shift, this.window] = [floor.shift, { floor }];
  }

  /** A target far beyond all eigenvalues would round their differences away, and a nearer one asks for the same. */
  private async drawnIn(near: number): Promise<number> {
    const { shifts, pencil } = this;
    const nearer = EDGES.map((share) => Math.sign(near) * share * pencil.scale).filter(
      (shift) => near / shift > EDGES[0],
    );
    const outer = nearer.length > 0 && (await shifts.at(2 * near));
    if (!outer) return near;
    for (const shift of nearer)
      if ((await shifts.at(shift))?.negatives === outer.negatives) return shift;
    return near;
  }

  /** The multipliers of a saddle point give negative pivots at every shift, and those are no eigenvalues. */
  private async belowAll(): Promise<Count> {
    const countAt = async (share: number): Promise<Count> =>
      this.census.note(await this.shifts.beside(share * this.pencil.scale, -1));
    let count = await countAt(FIRST_SHIFT);
    if (count.below === 0) return count;
    const lowest = await countAt(-BEYOND_ALL);
    for (const share of DESCENT) if (count.below > lowest.below) count = await countAt(share);
    return count.below > lowest.below ? lowest : count;
  }

  /** Builds one Krylov space, and locks what it finds. Returns whether no eigenvalue is left. */
  private async seek(wanted: number): Promise<boolean> {
    const { pencil, locked, window } = this;
    const factors = await this.shifts.beside(this.shift, -1);
    const ending = await this.arena.temporarily(async (scratch) => {
      const room = scratch.child();
      const space = new KrylovSchur(pencil, room, {
        ...{ wanted, metric: locked.metric, locked: locked.vectors },
        apply: (x, y) => this.apply(factors, x, y),
        score: "floor" in window ? (theta) => theta : Math.abs,
      });
      let ending: Ending | undefined;
      while (!ending) ending = this.judge(space, wanted, !(await space.step()));
      const candidates = space.vectors(scratch, ending.converged);
      room.release();
      const goal = locked.pairs.length + candidates.length;
      if (candidates.length > 0) await locked.offer(factors, candidates);
      if (locked.pairs.length < goal) this.strictness *= TIGHTENING;
      return ending;
    });
    if (ending.toward !== undefined && "floor" in window)
      await this.moveUp(window.floor, ending.toward);
    return ending.isExhausted ?? false;
  }

  private async apply(factors: Shifted, x: Vectors, y: Vectors): Promise<void> {
    await this.locked.invert(factors, x, y);
    for (const vector of y) this.pencil.blocks.weigh(vector, this.seen, vector);
  }

  /** Nothing, while the space should grow. */
  private judge(space: KrylovSchur, wanted: number, isFull: boolean): Ending | undefined {
    const { ritz, restarts } = space;
    const { pencil, shift, history, target } = this;
    const isOneSided = "floor" in this.window;
    const sizes = ritz.map(({ theta }) => (isOneSided ? theta : Math.abs(theta)));
    const largest = Math.max(0, ...ritz.map(({ theta }) => Math.abs(theta)));
    const reach = Math.max(Math.abs(shift), ...this.locked.pairs.map(({ value }) => value));
    const least = 1 / (INFINITE * Math.max(pencil.scale, reach));
    if (largest <= least && ritz.every(({ residual }) => residual <= least))
      return { converged: 0, isExhausted: true };

    const sound = sizes.filter((size) => size > Math.max(least, largest / DOMINANCE)).length;
    const errors = ritz.slice(0, Math.min(wanted, sound)).map((pair) => this.errorOf(pair));
    const open = errors.findIndex((error) => !(error <= this.strictness * target.rtol));
    const converged = open < 0 ? errors.length : open;
    if (!isFull) history.push(Math.min(1, errors.length > 0 ? Math.max(...errors) : 1));
    // A young space may have seen only those that dominate, and then the next goes on from there.
    if (converged > 0 && converged === errors.length) return { converged };
    if (history.length >= target.maxIterations) throw this.failure();
    if (!isOneSided) return isFull ? { converged, isExhausted: converged === 0 } : undefined;

    if (sound === 0) return isFull || restarts > 0 ? { converged, toward: Infinity } : undefined;
    const [next, last] = [sizes[converged], sizes[Math.min(wanted, sound - 1)]];
    const isFar = next < 2 * last || largest > 4 * sizes[0];
    return isFull || (restarts >= PATIENCE && isFar)
      ? { converged, toward: shift + 1 / next }
      : undefined;
  }

  /** About the residual that the pair will have in the pencil. Rounding blurs a multiple eigenvalue of zero. */
  private errorOf({ theta, residual }: Ritz): number {
    const { pencil, shift, target } = this;
    const size = Math.min(Math.abs(shift + 1 / theta), Math.abs(1 / theta));
    const blur = Math.min(64 * Number.EPSILON * pencil.scale, 1e-2 / Math.abs(theta));
    return residual / theta / theta / (size / 8 + blur / target.rtol);
  }

  /** Moves the shift toward the lowest eigenvalue that is not locked, but never past it. */
  private async moveUp(floor: Count, estimate: number): Promise<void> {
    const { shifts, census, shift, pencil } = this;
    if (estimate === Infinity && this.available === Infinity) {
      const top = await shifts.beside(Math.abs(shift) + BEYOND_ALL * pencil.scale, 1);
      this.available = census.note(top).below - floor.below;
      if (this.locked.pairs.length >= this.available) return;
    }
    const blind = Math.max(BLIND_STEP * pencil.scale, 30 * (shift - floor.shift));
    for (const stride of STRIDES) {
      const trial = shift + stride * (estimate === Infinity ? blind : estimate - shift);
      const factors = await shifts.at(trial);
      if (factors && census.missingBetween(floor, census.note(factors)) === 0)
        return void (this.shift = trial);
    }
  }

  private failure(): SolveError {
    const { locked, history, target } = this;
    const why =
      history.length >= target.maxIterations
        ? `in ${history.length} iterations`
        : locked.worstResidual > target.rtol
          ? `at a residual of ${locked.worstResidual.toExponential(1)}, above "rtol"`
          : "without finding another";
    return new SolveError(`the modes did not converge: "krylov-schur" ended ${why}`);
  }
}
