import { range } from "../../base/arrays.js";
import type { Peers } from "../../messages/peers.js";
import { largestEntry, type Table } from "../groups.js";
import type { Arena } from "../heap.js";
import { noiseFor } from "../operator.js";
import { Anderson } from "./anderson.js";
import { History, type System } from "./inner-solver.js";
import { reaches } from "./refinement.js";
import type { Solution } from "./solve.js";

// Rounding the entries of a matrix puts false springs on every stiff region and thin part, and no
// refinement with that matrix can remove them. Defect correction (Stetter, 1978) takes the residual from
// a better operator, and the matrix only for the corrections.

/** Collective. Writes `b - A x` without the rounding of the stored matrix. */
export type Defect = (x: Float64Array, defect: Float64Array) => Promise<void>;

/** If rounding may have changed the inverse by more than this, a small correction proves less. */
const CONTRACTING = 1e-2;
/** The corrections must then fall this far below the tolerance. */
const DISTRUST = 1e-4;
const MOST_CORRECTIONS = 60;
/** Corrections end when this many in a row have not halved. */
const PATIENCE = 8;

/** Wins back the digits of one solution, in place. Its methods are collective. */
export class DefectCorrection {
  /** Of the method, for all corrections. */
  iterations = 0;
  /** Whether the method has failed to solve for one. */
  hasFailed = false;
  private readonly defect: Float64Array;
  private readonly step: Float64Array;
  private readonly residual: Float64Array;

  constructor(
    private readonly peers: Peers,
    private readonly arena: Arena,
    private readonly system: System,
    private readonly solution: Solution,
    private readonly defectOf: Defect,
  ) {
    [this.defect, this.step, this.residual] = range(3).map(() => arena.doubles(solution.x.length));
  }

  /** `error` is the present one. Returns the new errors, which the last correction measures. */
  async correct(error: number, tolerance: number): Promise<Table> {
    const { arena, defect, step } = this;
    const { b, bound } = this.solution;
    const errors = await arena.temporarily((scratch) => this.iterate(scratch, error, tolerance));
    // The load's own rounding is the same in every defect, so no correction shows it. It may be all of one
    // sign or of any, and this load has a share of both.
    const noise = noiseFor(this.peers, arena, this.system.operator, step.fill(1), 0);
    for (let row = 0; row < b.length; row++)
      defect[row] = Number.EPSILON * Math.abs(b[row]) * (1 + 2 * noise[row]);
    if (!(await this.solveTo(tolerance / 2))) return errors.fill(error);
    return (await bound.relative(step)).map((size, part) => size + errors[part]);
  }

  private async iterate(scratch: Arena, error: number, tolerance: number): Promise<Table> {
    const { peers, defect, step } = this;
    const { x, bound } = this.solution;
    const { all } = this.system.parts;
    const [contraction, target] =
      error < CONTRACTING ? [error, tolerance / 2] : [1, DISTRUST * tolerance];
    const anderson = new Anderson(peers, scratch);
    const units = bound.scales;
    let errors = all.tabulate(() => error);
    for (let k = 0, least = Infinity, end = PATIENCE; k < Math.min(end, MOST_CORRECTIONS); k++) {
      await this.defectOf(x, defect);
      const missed = await this.solveTo(target);
      if (!missed) break;
      const plain = await bound.relative(step);
      all.scale(
        step,
        units.map((unit) => unit && 1 / unit),
        step,
      );
      await anderson.accelerate(step);
      all.scale(step, units, step);
      const taken = await bound.relative(step);
      scratch.kernels.overRows("combine", x.length, x, 1, x, 1, step);
      await bound.update(x);
      const left = plain.map((size, part) => contraction * Math.max(size, taken[part]));
      errors = left.map((size, part) => size + missed[part]);
      const size = await largestEntry(peers, left);
      if (size <= target) break;
      if (size <= least / 2) [least, end] = [size, k + 1 + PATIENCE];
    }
    return errors;
  }

  /** Solves for the defect, to this share of the solution. Returns what the step may miss, unless it fails. */
  private async solveTo(accuracy: number): Promise<Table | undefined> {
    const { peers, system, defect: b, step: x, residual } = this;
    const { bound } = this.solution;
    const history = new History(system.patience);
    const goal = { allow: (allowed: Float64Array): void => bound.allow(allowed, accuracy) };
    const isMet = await reaches(peers, system, { b, x, residual }, goal, history);
    this.iterations += history.iterations;
    // What is left beyond the accuracy is rounding of the step, which the next one shows.
    const missed = isMet ? await bound.errorsOf(residual, 0) : undefined;
    this.hasFailed ||= !missed;
    return missed?.map((miss) => Math.min(miss, accuracy));
  }
}
