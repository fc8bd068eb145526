import { range } from "../../base/arrays.js";
import { SolveError } from "../../base/errors.js";
import type { Peers } from "../../messages/peers.js";
import { shareSizes } from "../complex.js";
import { anywhere } from "../groups.js";
import type { Arena } from "../heap.js";
import { largestMagnitude, normOf } from "../norms.js";
import { termsOf } from "../operator.js";
import { addApproximation, type History, type System } from "./inner-solver.js";

// Iterative refinement in working precision (Skeel, 1980), around any method. Each round solves for
// the true residual, without the rows that are down to rounding: those of a large component or a
// stiff region would hide all others.

/** A residual below this share of the terms that it is the sum of is rounding. */
const ROUNDING = 4 * Number.EPSILON;
/** So is one below this, if a round has not reduced it. */
export const STUBBORN = 1e-13;
/** Numbers below this have lost their digits, as those of a long decay do. */
const UNDERFLOW = 2 ** -1000;
/** A round ends on a mean over the rows, and the worst row is to be within its allowance. */
const MARGIN = 4;
/** No round gains more than this. */
const DEEPEST = 1e-14;
const MOST_ROUNDS = 30;
/** A start is taken on the pieces where it leaves at most this share of the load. */
const GOOD_START = 0.5;

/** When a residual is small enough. */
export interface Goal {
  /** Its norm must be within this. If there is one, the first round aims at nothing else. */
  readonly norm?: number;
  /** Collective. Writes how large each of its rows may be, at the present solution. */
  allow(allowed: Float64Array): Promise<void> | void;
}

type Vectors = Record<"b" | "x" | "residual", Float64Array> & {
  readonly start?: Float64Array;
  /** The norm of `b`, if it is known. */
  readonly initial?: number;
};

export interface Refined {
  readonly isMet: boolean;
  /** The norm of the residual, and the same without the rows that are rounding. */
  readonly norm: number;
  readonly openNorm: number;
  /** The share of the load that the null space has taken. */
  readonly imbalance: number;
}

/** What the next round is to reduce, and by how much. */
interface Aim {
  readonly units?: Float64Array;
  readonly excess: number;
}

export function dropRounding(
  { kernels }: Arena,
  open: Float64Array,
  terms: Float64Array,
  share = ROUNDING,
): void {
  kernels.overRows("dropSmall", open.length, open, share, terms, UNDERFLOW);
}

class Refinement {
  private readonly work: Float64Array;
  /** The residual that is left to remove. */
  private readonly open: Float64Array;
  /** For this round and the next. */
  private readonly allowances: Float64Array[];
  private norm = 0;

  constructor(
    private readonly peers: Peers,
    private readonly arena: Arena,
    private readonly system: System,
    private readonly vectors: Vectors,
    private readonly goal: Goal,
  ) {
    const { rows, room } = system.operator;
    this.work = arena.reserve(Float64Array, room);
    [this.open, ...this.allowances] = range(3).map(() => arena.reserve(Float64Array, rows));
  }

  async run(history: History): Promise<Refined> {
    const { peers, arena, system, open, goal } = this;
    const { b, x, residual, start } = this.vectors;
    arena.kernels.call("clear", x, x.byteLength);
    for (const copy of [residual, open]) copy.set(b);
    const initial = (this.norm = this.vectors.initial ?? (await normOf(peers, arena, b)));
    let imbalance: number | undefined;
    let aim = goal.norm === undefined ? await this.assess() : this.aimAtNorm(initial);
    if (start && (await largestMagnitude(peers, arena, start)) > 0) {
      imbalance = await this.balance();
      await this.begin(start);
      history.residuals[0] = this.norm / initial;
      aim = this.aimAtNorm(this.norm) ?? (await this.assess());
    }
    for (let round = 0; aim && round < MOST_ROUNDS && !history.isSpent; round++) {
      const { units, excess } = aim;
      const before = round > 0 ? await this.measure(units) : Infinity;
      const share = await this.balance();
      imbalance ??= share;
      const reduction = Math.max(DEEPEST, 1 / excess / (round > 0 || units ? MARGIN : 1));
      try {
        await addApproximation(peers, system, { b: open, x }, { history, reduction, units });
      } catch (error) {
        // What the earlier rounds have found still stands, and its error will be reported.
        if (round === 0 || !(error instanceof SolveError)) throw error;
        break;
      }
      await this.renewResidual();
      if (goal.norm !== undefined) history.residuals[history.iterations] = this.norm / initial;
      aim = await this.assess();
      if (!aim || round === 0 || (await this.measure(units)) <= before / 2) continue;
      aim = await this.assess(STUBBORN);
      break;
    }
    const openNorm = aim ? await this.measure() : 0;
    return { isMet: !aim, norm: this.norm, openNorm, imbalance: imbalance ?? 0 };
  }

  /** Takes the start on the pieces where it helps. A part that no load reaches stays at zero. */
  private async begin(start: Float64Array): Promise<void> {
    const { peers, arena, system, open } = this;
    const { b, x, residual } = this.vectors;
    const { parts } = system;
    const loads = await parts.all.largest(peers, b);
    parts.all.scale(x, parts.reachedBy(loads), start);
    await this.renewResidual();
    const [given, left] = [parts.byPiece(loads), await parts.pieces.largest(peers, residual)];
    const helps = given.map((size, piece) => Number(left[piece] <= GOOD_START * size));
    if (await anywhere(peers, helps.includes(0))) {
      // The start may hold NaN, which no factor of zero removes.
      const { labels } = parts.pieces;
      for (let row = 0; row < b.length; row++) {
        if (helps[labels[row]]) continue;
        x[row] = 0;
        residual[row] = b[row];
      }
      this.norm = await normOf(peers, arena, residual);
    }
    open.set(residual);
  }

  /** What is taken out of the residual is taken out of the load too. */
  private async balance(): Promise<number> {
    const { peers, arena, system, open, work } = this;
    const { b } = this.vectors;
    if (!system.nullSpace) return 0;
    work.set(open);
    const share = await system.nullSpace.balance(peers, open);
    arena.kernels.overRows("combine", b.length, work, 1, work, -1, open);
    arena.kernels.overRows("combine", b.length, b, 1, b, -1, work);
    return share;
  }

  private async renewResidual(): Promise<void> {
    const { peers, arena, system, work } = this;
    const { b, x, residual } = this.vectors;
    await system.nullSpace?.normalize(peers, x);
    work.set(x);
    await system.operator.apply(peers, work, residual);
    arena.kernels.overRows("combine", b.length, residual, 1, b, -1, residual);
    this.norm = await normOf(peers, arena, residual);
  }

  /** Nothing, if the goal is met. */
  private async assess(rounding = ROUNDING): Promise<Aim | undefined> {
    const { peers, arena, system, open, work } = this;
    const { x, residual } = this.vectors;
    if (!Number.isFinite(this.norm)) return { excess: Infinity };
    const [allowed] = this.allowances.reverse();
    await this.goal.allow(allowed);
    shareSizes(system.operator, allowed);
    if (!this.aimAtNorm(this.norm) && !(await this.aimAtRows(residual, allowed))) return undefined;
    await termsOf(peers, arena, system.operator, x, work);
    shareSizes(system.operator, work);
    open.set(residual);
    dropRounding(arena, open, work, rounding);
    arena.kernels.overRows("allowAtLeast", allowed.length, allowed, ROUNDING, work);
    return (await this.aimAtRows(open, allowed)) ?? this.aimAtNorm(await this.measure());
  }

  private aimAtNorm(norm: number): Aim | undefined {
    const { norm: target = Infinity } = this.goal;
    return norm <= target ? undefined : { excess: norm / target };
  }

  private async aimAtRows(residual: Float64Array, units: Float64Array): Promise<Aim | undefined> {
    const excess = await largestMagnitude(this.peers, this.arena, this.divided(residual, units));
    return excess <= 1 ? undefined : { units, excess };
  }

  private measure(units?: Float64Array): Promise<number> {
    return normOf(this.peers, this.arena, units ? this.divided(this.open, units) : this.open);
  }

  private divided(residual: Float64Array, units: Float64Array): Float64Array {
    this.arena.kernels.overRows("divideEntries", units.length, this.work, residual, units);
    return this.work.subarray(0, units.length);
  }
}

/**
 * Collective. Overwrites `x` with the solution of `A x = b`, and `residual` with what it leaves. It ends
 * when the goal is met or a round does not help. With a null space, `b` is balanced in place.
 */
export function refine(
  peers: Peers,
  system: System,
  vectors: Vectors,
  goal: Goal,
  history: History,
): Promise<Refined> {
  return system.arena.temporarily((scratch) =>
    new Refinement(peers, scratch, system, vectors, goal).run(history),
  );
}

/** Collective. The same, for a solve that may fail. Returns whether the goal is met. */
export async function reaches(...task: Parameters<typeof refine>): Promise<boolean> {
  try {
    return (await refine(...task)).isMet;
  } catch (error) {
    if (error instanceof SolveError) return false;
    throw error;
  }
}
