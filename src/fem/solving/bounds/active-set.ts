import { range, sumOf } from "../../../base/arrays.js";
import { hashInteger } from "../../../base/random.js";
import { firstGlobal, partsOf } from "../../../linalg/block-matrix.js";
import { anywhere, type Groups } from "../../../linalg/groups.js";
import type { Arena } from "../../../linalg/heap.js";
import { type LinearOperator, termsOf } from "../../../linalg/operator.js";
import { allReduce, allReduceSum } from "../../../messages/collectives.js";
import type { Peers } from "../../../messages/peers.js";
import type { LinearSystem } from "../linear-system.js";
import { findLimits, type Limits } from "./limits.js";
import type { Springs } from "./narrowing.js";
import { orientationOf } from "./orientation.js";
import { pin, type Pins, toReactions } from "./pins.js";

/** The bound that a dof is held at. It is also the direction in which the dof presses on it. */
const [LOWER, FREE, UPPER] = [-1, 0, 1];

/** A bound that pulls by less than this share of its row's terms is not known to pull. */
const NO_FORCE = 1e-12;
/** A solution that the bounds keep at zero has no size, so this share of what the load would move a dof by stands in. */
const NEGLIGIBLE = 1e-4;
/** Dofs that reach their bounds within this share of the first one's way arrive with it. */
const TOGETHER = 1e-2;

/** What the set is to become. */
export interface Proposal {
  readonly sides: Int8Array;
  /** The number of dofs, on all partitions, where that is a change. */
  readonly wrong: number;
}

/**
 * Which dofs are held at their bounds. Its vectors are flat, and in a Newton step they are corrections. Its
 * async methods are collective.
 */
export class ActiveSet {
  /** By dof: the size of its component in the latest solution, active dofs included. */
  readonly scale: Float64Array;
  private sides: Int8Array;
  private pins?: Pins;
  /** By dof: how far beyond a bound the solver's error may put it, and what force that of its row may be. */
  private readonly slack: Float64Array;
  private readonly terms: Float64Array;
  private readonly operator: LinearOperator;

  private constructor(
    private readonly peers: Peers,
    private readonly arena: Arena,
    private readonly system: LinearSystem,
    readonly limits: Limits,
    private readonly signs: Int8Array,
    private readonly tolerance: number,
    private readonly origin?: Float64Array,
  ) {
    this.operator = system.reduced.matrix.operators.operator;
    this.sides = new Int8Array(signs.length);
    [this.slack, this.terms, this.scale] = range(3).map(() => system.vector(arena));
  }

  /** `tolerance` is the relative error of the solves. */
  static async create(
    peers: Peers,
    arena: Arena,
    system: LinearSystem,
    tolerance: number,
    origin?: Float64Array,
  ): Promise<ActiveSet> {
    const limits = await findLimits(peers, system, origin);
    const signs = await orientationOf(peers, arena, system.reduced);
    return new ActiveSet(peers, arena, system, limits, signs, tolerance, origin);
  }

  /** How many dofs are at each bound, and a hash of which. */
  async census(): Promise<{ lower: number; upper: number; hash: number }> {
    const [own, first] = [[0, 0, 0], firstGlobal(this.operator.axes)];
    for (const dof of this.limits.dofs) {
      if (this.sides[dof] === FREE) continue;
      own[Number(this.sides[dof] === UPPER)]++;
      own[2] += hashInteger(hashInteger(first + dof + 1) + this.sides[dof]);
    }
    const [lower, upper, hash] = await allReduce(this.peers, "sum", own);
    return { lower, upper, hash };
  }

  /** Whether each bounded dof has a diagonal to measure a spring by. */
  async takesSprings(): Promise<boolean> {
    const isSlack = (dof: number): boolean => !(this.signs[dof] * this.operator.diagonal[dof] > 0);
    return !(await anywhere(this.peers, this.limits.dofs.some(isSlack)));
  }

  /** The pins of the active dofs, or of none. */
  pinned(x: Float64Array, isSoft = false): Pins {
    const targets = new Float64Array(x.length).fill(NaN);
    const active = isSoft ? [] : this.limits.dofs.filter((dof) => this.sides[dof] !== FREE);
    for (const dof of active) targets[dof] = this.boundAt(dof, this.sides[dof]);
    this.pins = pin(this.system.reduced, targets, x);
    for (const dof of active) if (Number.isNaN(targets[dof])) this.sides[dof] = FREE;
    return this.pins;
  }

  /** Springs of a share of the diagonal: from the active dofs to their bounds, or else from the others to `x`. */
  springs(share: number, x?: Float64Array): Springs {
    const [stiffness, rest] = [0, 1].map(() => new Float64Array(this.sides.length));
    for (const dof of this.limits.dofs) {
      const side = this.sides[dof];
      if ((side === FREE) !== (x !== undefined)) continue;
      stiffness[dof] = share * this.signs[dof] * Math.abs(this.operator.diagonal[dof]);
      rest[dof] = x ? x[dof] : this.boundAt(dof, side);
    }
    return { stiffness, rest };
  }

  /** Takes the dofs of a first guess that lie beyond a bound, or on one and press on it. */
  async start(x: Float64Array): Promise<void> {
    const forces = await this.forcesAt(x);
    const { lower, upper, dofs } = this.limits;
    for (const dof of dofs) {
      const isHeld = (side: number): boolean => {
        const depth = this.depthOf(x, dof, side);
        const presses = side * forces[dof] > NO_FORCE * this.terms[dof];
        return depth > this.slack[dof] || (depth >= -this.slack[dof] && presses);
      };
      this.sides[dof] = lower[dof] === upper[dof] || isHeld(LOWER) ? LOWER : Number(isHeld(UPPER));
    }
  }

  /** After a solve with the pins: it frees the dofs that their bounds pull, and takes those beyond one. */
  async propose(x: Float64Array): Promise<Proposal> {
    const forces = await this.forcesAt(x);
    const sides = this.sides.slice();
    let wrong = 0;
    for (const dof of this.limits.dofs) {
      if (sides[dof] === FREE) sides[dof] = this.sideOf(x, dof, this.slack[dof]);
      else if (this.isPulled(forces, dof, NO_FORCE)) sides[dof] = FREE;
      if (sides[dof] !== this.sides[dof]) wrong++;
    }
    return { sides, wrong: await allReduceSum(this.peers, wrong) };
  }

  /** Makes the changes that `takes` picks by the dof's global number. It draws again until it picks some. */
  async adopt({ sides }: Proposal, takes: (dof: number, draw: number) => boolean): Promise<void> {
    const first = firstGlobal(this.operator.axes);
    const wrong = this.limits.dofs.filter((dof) => sides[dof] !== this.sides[dof]);
    for (let draw = 0, isDone = false; !isDone; draw++) {
      const taken = wrong.filter((dof) => takes(first + dof, draw));
      for (const dof of taken) this.sides[dof] = sides[dof];
      isDone = await anywhere(this.peers, taken.length > 0);
    }
  }

  /**
   * Returns what is to follow each solve with springs to the bounds. It keeps those of the present dofs that
   * have sunk in, and tells whether any has not. Soft springs would also take many that belong outside.
   */
  follower(): (x: Float64Array) => Promise<boolean> {
    const [{ lower, upper, dofs }, first] = [this.limits, this.sides.slice()];
    const held = dofs.filter((dof) => first[dof] !== FREE && lower[dof] < upper[dof]);
    return (x) => {
      for (const dof of held)
        this.sides[dof] = this.depthOf(x, dof, first[dof]) > 0 ? first[dof] : FREE;
      return anywhere(
        this.peers,
        held.some((dof) => this.sides[dof] === FREE),
      );
    };
  }

  /** Moves each piece of `x` along a step until it meets a bound, and takes the dofs that do. Returns whether any does. */
  async land(x: Float64Array, step: Float64Array, pieces: Groups): Promise<boolean> {
    const { peers, sides, slack } = this;
    const free = this.limits.dofs.filter((dof) => sides[dof] === FREE && pieces.labels[dof] >= 0);
    const sideAhead = (dof: number): number =>
      Math.sign(step[dof]) || this.sideOf(x, dof, -slack[dof] - Number.MIN_VALUE);
    return this.arena.temporarily(async (scratch) => {
      // One over the share of the step that takes each dof to its bound.
      const nearness = this.system.vector(scratch);
      for (const dof of free.filter(sideAhead)) {
        const gap = Math.max(slack[dof], -this.depthOf(x, dof, sideAhead(dof)));
        nearness[dof] = gap > 0 && step[dof] !== 0 ? Math.abs(step[dof]) / gap : 1 / Number.EPSILON;
      }
      const nearest = await pieces.largest(peers, nearness);
      const landed = free.filter(
        (dof) => nearness[dof] > (1 - TOGETHER) * nearest[pieces.labels[dof]],
      );
      for (const dof of landed) sides[dof] = sideAhead(dof);
      pieces.subtract(
        x,
        nearest.map((most) => most && -1 / most),
        step,
      );
      return anywhere(peers, landed.length > 0);
    });
  }

  /** Whether the bounds still press, now that the system's load is the residual after a Newton step. */
  async stillPresses(): Promise<boolean> {
    const forces = await this.arena.temporarily((scratch) =>
      this.oriented(this.system.reduced.rightSide(this.system.vector(scratch), 0)),
    );
    // It is more lenient than the next step would be, which might else change nothing.
    const isPulled = (dof: number): boolean => this.isPulled(forces, dof, 10 * NO_FORCE);
    return !(await anywhere(this.peers, this.limits.dofs.some(isPulled)));
  }

  /** Puts the active dofs on their bounds and the others within them, to the last bit. `isWhole`: not a correction. */
  clamp(x: Float64Array, isWhole = false): void {
    for (const dof of this.limits.dofs) {
      const lower = this.boundAt(dof, LOWER, isWhole);
      const upper = this.boundAt(dof, UPPER, isWhole);
      const side = this.sides[dof];
      x[dof] =
        side === LOWER || x[dof] < lower ? lower : side === UPPER ? upper : Math.min(upper, x[dof]);
    }
  }

  private boundAt(dof: number, side: number, isWhole = false): number {
    const bound = (side === LOWER ? this.limits.lower : this.limits.upper)[dof];
    return this.origin && !isWhole ? bound - this.origin[dof] : bound;
  }

  /** How far a dof lies beyond one of its bounds. */
  private depthOf(x: Float64Array, dof: number, side: number): number {
    return side * (x[dof] - this.boundAt(dof, side));
  }

  private sideOf(x: Float64Array, dof: number, slack: number): number {
    return this.depthOf(x, dof, LOWER) > slack
      ? LOWER
      : Number(this.depthOf(x, dof, UPPER) > slack);
  }

  private isPulled(forces: Float64Array, dof: number, least: number): boolean {
    const { lower, upper } = this.limits;
    return lower[dof] < upper[dof] && this.sides[dof] * forces[dof] < -least * this.terms[dof];
  }

  /** A copy of `b - A x`, as the forces with which the dofs press upwards. */
  private oriented(residual: Float64Array): Float64Array {
    if (this.pins) toReactions(this.pins, residual);
    return residual.map((force, dof) => force * this.signs[dof]);
  }

  /** The same at `x`. It also measures `scale`, `slack` and `terms` there. */
  private forcesAt(x: Float64Array): Promise<Float64Array> {
    const { peers, operator, system, origin, slack, terms, scale } = this;
    const { rows, room, diagonal } = operator;
    return this.arena.temporarily(async (scratch) => {
      const [free, product, residual] = [room, rows, rows].map((length) => scratch.doubles(length));
      system.reduced.rightSide(residual);
      for (let dof = 0; dof < rows; dof++) {
        const pushed = diagonal[dof] && Math.abs(residual[dof] / diagonal[dof]);
        scale[dof] = Math.max(Math.abs(x[dof] + (origin?.[dof] ?? 0)), NEGLIGIBLE * pushed);
        free[dof] = Math.max(scale[dof], Math.abs(x[dof]));
      }
      await this.widen(scale);
      await this.widen(free.subarray(0, rows));
      await termsOf(peers, scratch, operator, free, terms);
      for (let dof = 0; dof < rows; dof++) {
        slack[dof] = this.tolerance * free[dof];
        terms[dof] += Math.abs(residual[dof]);
      }
      free.set(x);
      system.reduced.clearFixed(free);
      await operator.apply(peers, free, product);
      scratch.kernels.overRows("combine", rows, residual, 1, residual, -1, product);
      return this.oriented(residual);
    });
  }

  /** Replaces each size by the largest of its component. */
  private async widen(sizes: Float64Array): Promise<void> {
    const { axes } = this.operator;
    const eachDof = (visit: (part: Float64Array, dof: number, component: number) => void): void =>
      partsOf(axes, sizes).forEach((part, field) => {
        const first = sumOf(axes.slice(0, field).map(({ components }) => components));
        for (let dof = 0; dof < part.length; dof++)
          visit(part, dof, first + (dof % axes[field].components));
      });
    const own = new Float64Array(sumOf(axes.map(({ components }) => components)));
    eachDof((part, dof, component) => (own[component] = Math.max(own[component], part[dof])));
    const largest = await allReduce(this.peers, "max", own);
    eachDof((part, dof, component) => (part[dof] = largest[component]));
  }
}
