import { hasCode, SolveError } from "../base/errors.js";
import type { NewtonRequest, NewtonStep } from "../fem/solving/newton/step.js";
import { meritOf } from "../fem/solving/newton/yardstick.js";

// A full step may raise the residual a millionfold and still be right, as when a rod turns, and nothing
// at that point tells it from one that is lost. So where the line search shortens a step, both ways go on,
// until the full steps have the smaller residual or the shortened ones converge. This is the watchdog
// technique (Chamberlain, Powell, Lemarechal and Pedersen, 1982), with the two taking turns.

/** The full steps get this many ahead, and one more for each shortened step that makes little progress. */
const HEAD_START = 2;
const MOST_TRIED = 25;
/** Of the squared residual. */
const GOOD_PROGRESS = 1 / 4;
/** After a lost race, the next begins once this many steps are kept for each that was discarded. */
const KEPT_EACH = 3;

export type Path = "full" | "damped";

/** The unknown, and a stored iterate for each path. */
export interface Track {
  /** One step from the unknown. With "fallback", it may store a shorter step as the damped path's. */
  advance(search: NewtonRequest["search"], step: number, path: Path): Promise<NewtonStep>;
  /** Stores the unknown as the other path's, and loads this path's. */
  switchTo(path: Path): Promise<void>;
}

export interface Steps {
  readonly kept: NewtonStep[];
  readonly discarded: NewtonStep[];
}

const last = (steps: readonly NewtonStep[]): NewtonStep => steps[steps.length - 1];

export const hasConverged = (steps: readonly NewtonStep[]): boolean =>
  steps.at(-1)?.error !== undefined;

/** The share of the squared residual that a step has left. */
export const progressOf = ({ taken, first, units }: NewtonStep): number =>
  meritOf(taken.norms, units) / meritOf(first.norms, units) || 0;

const isSlow = (step: NewtonStep): boolean => progressOf(step) > GOOD_PROGRESS;

/** Runs both paths from the step that forks, for `most` steps each. The unknown ends on the winner. */
async function race(track: Track, fork: NewtonStep, before: number, most: number): Promise<Steps> {
  const paths = { full: [fork], damped: [{ ...fork, taken: fork.fallback ?? fork.taken }] };
  const { full, damped } = paths;
  const meritAt = (path: Path): number => meritOf(last(paths[path]).taken.norms, fork.units);
  const failures: Partial<Record<Path, unknown>> = {};
  const canGo = (path: Path): boolean =>
    !(path in failures) && paths[path].length < Math.min(most, path === "full" ? MOST_TRIED : most);
  let at: Path = "full";
  const visit = async (path: Path): Promise<void> => {
    if (path !== at) await track.switchTo((at = path));
  };
  const hasWon = (): boolean => hasConverged(full) || meritAt("full") < meritAt("damped");

  while (canGo("full") && !hasWon() && !hasConverged(damped)) {
    const isAhead = full.length > HEAD_START + damped.filter(isSlow).length;
    const path = isAhead && canGo("damped") ? "damped" : "full";
    await visit(path);
    try {
      paths[path].push(
        await track.advance(
          path === "full" ? "never" : "shorten",
          before + paths[path].length,
          path,
        ),
      );
    } catch (error) {
      if (
        !(error instanceof SolveError) &&
        !hasCode(error, "UNSUITABLE_SOLVER", "NOT_A_NULL_SPACE")
      )
        throw error;
      failures[path] = error;
    }
  }
  const winner = hasWon() && !hasConverged(damped) ? "full" : "damped";
  if (winner in failures) throw failures[winner];
  await visit(winner);
  return { kept: paths[winner], discarded: (winner === "full" ? damped : full).slice(1) };
}

/** Steps until Newton's method has converged, or has kept `maxIterations` steps. */
export async function takeSteps(
  track: Track,
  maxIterations: number,
  lineSearch: boolean,
): Promise<Steps> {
  const steps: Steps = { kept: [], discarded: [] };
  const { kept, discarded } = steps;
  let lost = 0;
  while (kept.length < maxIterations && !hasConverged(kept)) {
    const search = !lineSearch ? "never" : kept.length < KEPT_EACH * lost ? "shorten" : "fallback";
    const step = await track.advance(search, kept.length, "damped");
    const result = step.fallback
      ? await race(track, step, kept.length, maxIterations - kept.length)
      : { kept: [step], discarded: [] };
    if (result.kept[0] !== step) lost += result.discarded.length;
    kept.push(...result.kept);
    discarded.push(...result.discarded);
  }
  return steps;
}
