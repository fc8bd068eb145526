import { sumOf } from "../base/arrays.js";
import { hasCode, InputError, singular, SolveError } from "../base/errors.js";
import type { Aided } from "../commands/solving.js";
import type { NewtonStep } from "../fem/solving/newton/step.js";
import {
  type LinearOptions,
  NEWTON_TOLERANCES,
  type NewtonOptions,
  type SolveReport,
} from "../fem/solving/solver-options.js";
import { hasConverged, progressOf, takeSteps, type Track } from "./newton-race.js";
import type { Preconditioning, Problem } from "./problem.js";
import type { Hindsight } from "./solver-run.js";

/** A Jacobian may be singular at one point only, which a linear solver's advice does not allow for. */
function inStep(error: unknown, step: number): unknown {
  if (step > 1 && hasCode(error, "NOT_A_NULL_SPACE")) {
    return new InputError(
      `"zeroMean" needs an equation that adding a constant leaves unchanged, and at Newton's step ${step} this is none. ` +
        "Fix the value at one point with a Dirichlet condition in its place",
    ).as("NOT_A_NULL_SPACE");
  }
  if (step > 1 && hasCode(error, "NOT_FINITE")) {
    const advice = "Start nearer to a solution, or apply the load in steps";
    return new SolveError(`after Newton's step ${step - 1}, ${error.reason}. ${advice}`).as(
      "NOT_FINITE",
    );
  }
  if (!hasCode(error, "SINGULAR")) return error;
  const detail = (error as SolveError).detail?.replace(/[^.?]$/, "$&.");
  return singular(
    `${detail} If it is singular only at this point, start elsewhere`,
    `the Jacobian of Newton's step ${step}`,
  );
}

const residualsOf = (steps: readonly NewtonStep[]): number[] =>
  [steps[0].first, ...steps.map(({ taken }) => taken)].map(({ residual }) => residual);

function notConverged(steps: readonly NewtonStep[]): SolveError {
  const residuals = residualsOf(steps);
  const [first, last] = [0, steps.length].map((step) => residuals[step].toExponential(1));
  return new SolveError(
    `Newton's method did not converge by iteration ${steps.length}: the residual went from ${first} to ${last}. ` +
      'Start nearer to a solution, apply the load in steps, or raise "maxIterations" under "newton"',
  ).after(residuals);
}

/** Leaves the unknowns as they were if it fails, so that a program can try again with a smaller load. */
export async function solveByNewton(
  problem: Problem,
  linear: LinearOptions,
  newton: NewtonOptions,
  preconditioning: Preconditioning,
): Promise<SolveReport> {
  const { session, fields } = problem;
  const { rtol = NEWTON_TOLERANCES.rtol, atol = NEWTON_TOLERANCES.atol } = newton;
  const { maxIterations = NEWTON_TOLERANCES.maxIterations, lineSearch = true } = newton;
  const specs = fields.map(({ spec }) => spec);
  const spares = session.dofmaps.spares([...specs, ...specs, ...specs]);
  // The last is made only if the two paths of a race take turns.
  const sparesAt = (k: number): number[] =>
    session.idsOf(spares.slice(k * specs.length, (k + 1) * specs.length));
  const [origin, fallback] = [sparesAt(0), sparesAt(1)];
  const save = (into: number[]): Promise<unknown> =>
    session.runner.run("copy", { from: session.idsOf(fields), into });
  const restore = (from: number[]): Promise<unknown> =>
    session.change(fields, (into) => session.runner.run("copy", { from, into }));
  await save(origin);
  const restraints = await problem.restraintsAt(origin);
  const run = problem.beginRun(linear);
  // A start outside the bounds is taken as it is, since moving a surface alone may fold the cells behind it.
  // But F may have no value there.
  const startWithinBounds = async (error: unknown): Promise<boolean> => {
    const { bounds } = restraints;
    if (bounds.length === 0 || !hasCode(error, "NOT_FINITE", "SINGULAR")) return false;
    const answers = await session.change(fields, (into) =>
      session.runner.run("moveWithinBounds", { mesh: session.id, into, bounds }),
    );
    return answers[0];
  };
  let progress = 1;
  const track: Track = {
    async advance(search, step, path) {
      const send = ({ past, hasAids }: Hindsight): Promise<Aided<NewtonStep>> => {
        const request = {
          linear: { ...linear, ...past },
          rtol,
          atol,
          progress,
          isLast: step + 1 === maxIterations,
          search,
          origin,
          fallback,
        };
        return problem.solveBy("newtonStep", request, {
          options: linear,
          ...restraints,
          ...preconditioning,
          hasAids,
        });
      };
      // What fails far from the solution says nothing of the steps near it.
      const attempt = (): Promise<NewtonStep> =>
        run.send(send, (output) => output.linear, path === "full" ? path : "");
      const taken = await attempt()
        .catch(async (error: unknown) => {
          if (step > 0 || !(await startWithinBounds(error))) throw error;
          return attempt();
        })
        .catch((error: unknown) => {
          throw inStep(error, step + 1);
        });
      progress = progressOf(taken);
      return taken;
    },
    async switchTo(path) {
      const [from, into] = path === "damped" ? [fallback, sparesAt(2)] : [sparesAt(2), fallback];
      await save(into);
      await restore(from);
    },
  };
  const { kept: steps, discarded } = await takeSteps(track, maxIterations, lineSearch)
    .then((found) => (hasConverged(found.kept) ? found : Promise.reject(notConverged(found.kept))))
    .catch(async (error: unknown) => {
      if (error instanceof SolveError || error instanceof InputError) await restore(origin);
      throw error;
    });
  const residuals = residualsOf(steps);
  const { linear: last, error = 1, doubt } = steps[steps.length - 1];
  return {
    ...run.report({ ...last, imbalance: steps[0].linear.imbalance, error, doubt }),
    iterations: sumOf([...steps, ...discarded].map((step) => step.linear.iterations)),
    residual: residuals[0] && residuals[steps.length] / residuals[0],
    ...problem.boundsReport([...discarded, ...steps].map((step) => step.linear)),
    newton: {
      iterations: steps.length,
      residuals,
      stepLengths: steps.map(({ taken }) => taken.length),
      discarded: discarded.length,
    },
  };
}
