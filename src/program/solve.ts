import { InputError } from "../base/errors.js";
import { nameOfMatrix, type StoredSolve } from "../commands/stored-solve.js";
import {
  type LinearOptions,
  mayReuse,
  type NewtonOptions,
  type SolveReport,
} from "../fem/solving/solver-options.js";
import type { Equation, Forms } from "../fem/symbolic/form.js";
import type { FieldSymbol } from "../fem/symbolic/terminals.js";
import type { Subspace } from "./conditions.js";
import { solveByNewton } from "./newton.js";
import { Problem, type Preconditioning, type Unknowns } from "./problem.js";
import type { MeshSession } from "./session.js";
import { SideForms } from "./side-forms.js";
import { SolverRun } from "./solver-run.js";

export interface SolverSettings extends LinearOptions, Preconditioning {
  readonly newton?: NewtonOptions;
}

export function problemOf(
  session: MeshSession,
  { left, right }: Equation,
  unknowns: Unknowns,
  jacobian?: Forms,
): Problem {
  if (right === null) return Problem.nonlinear(session, left, jacobian, unknowns);
  if (jacobian !== undefined) throw new InputError('"jacobian" is for F == 0, and this is a == L');
  return Problem.linear(session, left, right, unknowns);
}

export async function solveProblem(
  problem: Problem,
  { newton = {}, approximation, own, ...options }: SolverSettings,
): Promise<SolveReport> {
  if (problem.isNonlinear) return solveByNewton(problem, options, newton, { approximation, own });
  const [restraints, run] = [await problem.restraintsAt(), problem.beginRun(options)];
  const outcome = await run.send(
    ({ past, hasAids }) =>
      problem.solveBy(
        "solveSystem",
        { options: { ...options, ...past } },
        { options, ...restraints, approximation, own, hasAids },
      ),
    (output) => output,
  );
  return { ...run.report(outcome), ...problem.boundsReport([outcome]) };
}

/** Solves with a matrix that a program has assembled. */
export async function solveStored(
  session: MeshSession,
  { options, own, ...system }: Omit<StoredSolve, "into" | "side"> & Pick<Preconditioning, "own">,
  fields: readonly FieldSymbol[],
  zeroMean: readonly Subspace[],
): Promise<SolveReport> {
  const sideForms = new SideForms(
    session,
    fields.map(({ spec }) => spec),
    zeroMean,
  );
  const run = new SolverRun(session.driver, nameOfMatrix(system.matrix), mayReuse(options));
  const outcome = await run.send(
    async ({ past, hasAids }) => {
      const input = {
        ...system,
        options: { ...options, ...past },
        side: { ...(await sideForms.data(hasAids)), own },
      };
      return (
        await session.change(fields, (into) =>
          session.runner.run("solveStored", { ...input, into }),
        )
      )[0];
    },
    (output) => output,
  );
  return run.report(outcome);
}
