import { range } from "../../../base/arrays.js";
import { errorTolerance } from "../../../linalg/accuracy/error-bound.js";
import { STUBBORN } from "../../../linalg/accuracy/refinement.js";
import { anywhere } from "../../../linalg/groups.js";
import type { Arena } from "../../../linalg/heap.js";
import { normOf } from "../../../linalg/norms.js";
import type { Peers } from "../../../messages/peers.js";
import { adoptSolution, type Field, flatten } from "../../dofs/field.js";
import type { LinearRequest } from "../attempt.js";
import { type BoundedOutcome, BoundedSolve } from "../bounds/index.js";
import { type Doubt, doubtAbout, DOUBTFUL } from "../doubts.js";
import type { LinearSystem, ReducedSystem } from "../linear-system.js";
import { requireFinite } from "../operators.js";
import { backtrack, isSufficient, shortened } from "./line-search.js";
import { type Measured, meritOf, Yardstick } from "./yardstick.js";

// One step of Newton's method. The error that it leaves is the correction that the same Jacobian gives
// at the new point (Deuflhard, 2004), part by part. With bounds, the step solves the linearised inequality
// (Josephy, 1979), and the dofs that end on a bound then count as Dirichlet values do.

export interface NewtonRequest {
  readonly linear: LinearRequest;
  readonly rtol: number;
  readonly atol: number;
  /** The share of the squared residual that the step before has left, or 1 for the first. */
  readonly progress: number;
  /** Whether no further step is allowed. */
  readonly isLast: boolean;
  /**
   * What to do if the full step does not reduce the residual: shorten it, take it, or take it and keep
   * the shorter one as a fallback.
   */
  readonly search: "shorten" | "never" | "fallback";
}

/** The fields of a solve. */
export interface NewtonFields {
  readonly unknown: readonly Field[];
  /** The unknown at the start of the solve. */
  readonly origin: readonly Field[];
  readonly fallback: readonly Field[];
}

/** A point along the step. */
export interface Landing extends Measured {
  /** The share of the full step. */
  readonly length: number;
  /** The plain norm of the residual. */
  readonly residual: number;
}

export interface NewtonStep {
  readonly linear: BoundedOutcome;
  /** Before the step. */
  readonly first: Landing;
  readonly taken: Landing;
  /** The shorter step, if one was kept. */
  readonly fallback?: Landing;
  /** What to divide the `norms` by. */
  readonly units: readonly number[];
  /** The estimated error, if the method has converged. */
  readonly error?: number;
  readonly doubt?: Doubt;
}

/** An estimate of the next correction needs only its first digits, and so does a step. */
const ESTIMATE_RTOL = 1e-3;
const LEAST_ESTIMATE_RTOL = 1e-6;
const ENOUGH = 1e-2;
/**
 * With an old preconditioner each digit costs iterations, and the next step makes up for the rest. So a
 * step asks for as many as the progress promises (Eisenstat and Walker, 1996).
 */
const FORCING = { factor: 0.1, loosest: 3e-3, tightest: 1e-5 };
/** A residual this far below its terms is what an earlier solve has left. */
const SOLVED = 1e-10;
/** A correction this small that no longer shrinks may be noise. */
const NOISE = 1e-6;
/** A step that leaves this share of the squared residual may be noise. */
const STALLED = 1e-2;
/** F is linear if a step this many times as long misses its prediction by at most that share. */
const [FAR, STRAIGHT] = [1e4, 1e-2];
/** F is rough if a chord over so many steps misses it by that share of the residual. Their ratio is no simple one. */
const [BEHIND, AHEAD, ROUGH] = [41.4214, 73.2051, 1e-2];
const ROUNDED =
  "F is down to its own rounding, which does no harm if the solution is meant to be zero";
/** The search goes below this length only while the step still moves the solution. */
const SHORT = 1e-4;
const SHORTEST = 1e-30;

/** It works on a system whose load is `-F` and whose matrix is the Jacobian. */
class Stepper {
  private readonly start: Float64Array;
  private readonly step: Float64Array;
  private readonly point: Float64Array;
  private readonly work: Float64Array;
  /** The preconditioner of the step, if it is an old one. */
  private earlier?: LinearRequest["earlier"];
  /** The equations that the step has solved. */
  private reduced: ReducedSystem;
  private bounded?: BoundedSolve;

  constructor(
    private readonly peers: Peers,
    private readonly arena: Arena,
    private readonly system: LinearSystem,
    private readonly fields: NewtonFields,
    private readonly request: NewtonRequest,
  ) {
    [this.start, this.step, this.point, this.work] = range(4).map(() => system.vector(arena));
    flatten(fields.unknown, this.start);
    this.reduced = system.reduced;
  }

  async run(): Promise<NewtonStep> {
    const { peers, arena, fields, request, start, step, work } = this;
    await requireFinite(peers, arena, this.reduced.rightSide(work), "the residual F");
    const forcing = Math.max(FORCING.tightest, FORCING.factor * request.progress);
    const roughRtol = request.linear.rtol ?? Math.min(FORCING.loosest, forcing);
    const goal = { ...request.linear, enough: ENOUGH, roughRtol };
    const solved = await this.solve(goal);
    this.earlier = solved.isReused ? request.linear.earlier : undefined;
    // The pieces that active dofs cut the mesh into are not to be judged each by its own size.
    const after = this.bounded?.set.scale ?? this.moved(1);
    const solutions = [flatten(fields.origin, work), start, after] as const;
    const floor = Math.max(request.rtol, Number.EPSILON);
    const yardstick = await Yardstick.create(
      peers,
      arena,
      this.reduced.solver.anatomy,
      solutions,
      floor,
    );
    const { units } = yardstick;
    const size = await yardstick.relative(step);
    // A residual of mere rounding is out of balance too, and that means nothing.
    const wasSolved =
      solved.imbalance > 0 &&
      (size <= NOISE || (await yardstick.measure(this.reduced.rightSide(work))).backward <= SOLVED);
    const linear = { ...solved, imbalance: wasSolved ? 0 : solved.imbalance };
    const before = arena.copy(this.reduced.rightSide(work));
    const first = await this.measure(yardstick, 0);
    const common = { linear, first, units };

    let longest = await this.moveTo(yardstick, 1);
    // If a bound pulls at the new point, the equations that were solved are not the last.
    const mayEnd = (await this.bounded?.set.stillPresses()) ?? true;
    const error = mayEnd ? await this.errorAt(yardstick, longest, size) : undefined;
    if (error !== undefined) return this.finish(yardstick, { ...common, taken: longest }, error);
    while (!Number.isFinite(longest.residual)) {
      // The next assembly will name the term that is to blame.
      if (longest.length < SHORTEST) return { ...common, taken: longest };
      longest = await this.moveTo(yardstick, shortened(longest.length));
    }
    const merit = ({ norms }: Landing): number =>
      meritOf(norms, units) / meritOf(first.norms, units);
    const isStalled = mayEnd && longest.length === 1 && merit(longest) > STALLED;
    if (isStalled && (await this.isNoise(yardstick, before)))
      return this.finish(
        yardstick,
        { ...common, taken: longest },
        await yardstick.relative(step, "component"),
        ROUNDED,
      );
    // Near rounding, the residual says nothing of the error.
    if (
      request.search === "never" ||
      longest.backward <= SOLVED ||
      isSufficient([longest.length, merit(longest)])
    )
      return { ...common, taken: longest };

    let last = longest;
    const meritAt = async (length: number): Promise<number> =>
      merit((last = await this.moveTo(yardstick, length)));
    const shortest = Math.max(
      SHORTEST,
      Math.min(SHORT, NOISE * (await this.shareOfStart(yardstick))),
    );
    const isFound =
      (await backtrack([longest.length, merit(longest)], meritAt, shortest)) !== undefined;
    if (isFound && (request.search === "shorten" || longest.length < 1))
      return { ...common, taken: last };
    if (isFound) await adoptSolution(peers, this.point, fields.fallback);
    await adoptSolution(peers, this.moved(longest.length), fields.unknown);
    // If no step helps, the residual has a local minimum, which the longest step may escape.
    return { ...common, taken: longest, fallback: isFound ? last : undefined };
  }

  /** Finds the step. */
  private async solve(goal: LinearRequest): Promise<BoundedOutcome> {
    const { peers, arena, system, start, step } = this;
    if (system.bounds.length === 0) return this.reduced.solveFlat(peers, goal, { x: step });
    this.bounded = await BoundedSolve.create(peers, arena, system, goal, start);
    const outcome = await this.bounded.run(step);
    this.reduced = this.bounded.reduced;
    return outcome;
  }

  /**
   * Whether the full step has failed only because F is down to its own rounding, as it is when it holds
   * terms that cancel. F is then linear even along a step many times as long, but rough all the way. A
   * plastic body that is unloaded is as linear far out, and smooth. It ends at the full step.
   */
  private async isNoise(yardstick: Yardstick, before: Float64Array): Promise<boolean> {
    const { peers, arena, system, work } = this;
    const [first, left] = [
      await yardstick.sizesOf(arena.copy(before)),
      await yardstick.sizesOf(this.reduced.rightSide(work, 0)),
    ];
    const sum = system.vector(arena);
    /** Adds a share of the residual at some length to `sum`. */
    const add = async (share: number, length: number): Promise<void> => {
      await adoptSolution(peers, this.moved(length), this.fields.unknown);
      await system.assembleLoad(peers);
      const residual = this.reduced.rightSide(work, 1 - length);
      arena.kernels.overRows("combine", sum.length, sum, 1, sum, share, residual);
    };
    await add(1, FAR);
    arena.kernels.overRows("combine", work.length, work, 1, sum, FAR - 1, before);
    const isBent = (bend: number, part: number): boolean =>
      left[part] > 0 &&
      !(bend <= STRAIGHT * FAR * Math.max(first[part], Math.min(left[part], 10 * first[part])));
    let isNoise = !(await anywhere(peers, (await yardstick.sizesOf(work)).some(isBent)));
    if (isNoise) {
      // What a chord around the far point misses there.
      await add(-AHEAD / (AHEAD + BEHIND), FAR - BEHIND);
      await add(-BEHIND / (AHEAD + BEHIND), FAR + AHEAD);
      const isSmooth = (miss: number, part: number): boolean =>
        left[part] > Math.sqrt(STALLED) * first[part] && miss < ROUGH * left[part];
      isNoise = !(await anywhere(peers, (await yardstick.sizesOf(sum)).some(isSmooth)));
    }
    await adoptSolution(peers, this.moved(1), this.fields.unknown);
    return isNoise;
  }

  /** The length at which the step is as large as the solution before it. */
  private async shareOfStart(yardstick: Yardstick): Promise<number> {
    return (await yardstick.relative(this.start)) / (await yardstick.relative(this.step));
  }

  /** The error after the full step, if it is time to stop. Then it also takes the last correction. */
  private async errorAt(
    yardstick: Yardstick,
    { residual, backward }: Landing,
    size: number,
  ): Promise<number | undefined> {
    const { peers, point, work } = this;
    const { linear, rtol, atol, isLast } = this.request;
    const isNear = isLast || residual <= atol || backward <= Math.max(rtol, SOLVED);
    if (!isNear || !Number.isFinite(residual)) return undefined;
    // An old preconditioner gives no bound on the error, so with it the residual goes down to rounding.
    const roughRtol = Math.max(
      LEAST_ESTIMATE_RTOL,
      Math.min(ESTIMATE_RTOL, (100 * Number.EPSILON) / backward),
    );
    const estimate = await this.reduced.solveFlat(
      peers,
      { ...linear, rtol: ESTIMATE_RTOL, atol: 0, enough: ENOUGH, earlier: this.earlier, roughRtol },
      { x: work },
      0,
    );
    const [next, left] = [await yardstick.relative(work), await yardstick.relative(work, "after")];
    const isRounding =
      (backward <= STUBBORN && next > 0.9 * size) ||
      (backward === 0
        ? left <= errorTolerance(rtol)
        : backward <= SOLVED && Math.max(size, left) <= NOISE && next > size / 2);
    // A multiple root at zero is only ever small beside the start.
    const isSmall = (isLast ? await yardstick.relative(work, "ever") : left) <= rtol;
    if (!(isSmall || residual <= atol || isRounding)) return undefined;
    if (next < size) this.arena.kernels.overRows("combine", point.length, point, 1, point, 1, work);
    if (estimate.attempts.at(-1)?.outcome === "failed" && estimate.error > 0.5) return 1;
    // Corrections that shrink slowly add up to many times the next.
    return (left * (1 + 10 * estimate.error)) / Math.max(0.1, 1 - (next && next / size));
  }

  private async finish(
    yardstick: Yardstick,
    step: NewtonStep,
    error: number,
    cause?: string,
  ): Promise<NewtonStep> {
    const { peers, point, request } = this;
    await this.reduced.solver.nullSpace?.normalize(peers, point);
    this.bounded?.set.clamp(point, true);
    await adoptSolution(peers, point, this.fields.unknown);
    const finished = { ...step, error: Math.min(1, error + Number.EPSILON) };
    const isWithinAtol = request.atol > 0 && step.taken.residual <= request.atol;
    if (isWithinAtol || error <= Math.max(DOUBTFUL, 10 * request.rtol)) return finished;
    const errors = await yardstick.shares(this.step, cause ? "component" : "step");
    const doubt =
      step.linear.doubt ??
      (await doubtAbout(peers, this.reduced.solver.anatomy, { errors, hasConverged: true }));
    return { ...finished, doubt: { ...doubt, cause: cause ?? doubt.cause } };
  }

  private moved(length: number): Float64Array {
    const { point } = this;
    this.arena.kernels.overRows("combine", point.length, point, 1, this.start, length, this.step);
    return point;
  }

  private async moveTo(yardstick: Yardstick, length: number): Promise<Landing> {
    await adoptSolution(this.peers, this.moved(length), this.fields.unknown);
    await this.system.assembleLoad(this.peers);
    return this.measure(yardstick, length);
  }

  /** The residual that was assembled last, which is that at this length. */
  private async measure(yardstick: Yardstick, length: number): Promise<Landing> {
    const { peers, arena, work } = this;
    const residual = await normOf(peers, arena, this.reduced.rightSide(work, 1 - length));
    if (Number.isFinite(residual)) await this.reduced.solver.nullSpace?.balance(peers, work);
    return { length, residual, ...(await yardstick.measure(work)) };
  }
}

/** Collective. Moves the unknown by one step, or throws and leaves all fields as they were. */
export function newtonStep(
  peers: Peers,
  system: LinearSystem,
  fields: NewtonFields,
  request: NewtonRequest,
): Promise<NewtonStep> {
  return system.arena.temporarily(async (scratch) => {
    const before = fields.unknown.map(({ values }) => scratch.copy(values));
    try {
      return await new Stepper(peers, scratch, system, fields, request).run();
    } catch (error) {
      fields.unknown.forEach(({ values }, i) => values.set(before[i]));
      throw error;
    }
  });
}
