import * as z from "zod";
import { InputError } from "../../base/errors.js";
import { keys, validate } from "../../base/validate.js";
import { toCondition, toEquation, toForm, toTensor } from "../../fem/language/values.js";
import type { SolveReport, SolverOptions } from "../../fem/solver-options.js";
import { facetsSchema, solverSchema } from "../program/options.js";
import type { MeshSession } from "../program/session.js";
import { bindCondition, bindPlace, conditionSpace, prepareSolve } from "../program/solve.js";
import { FemFunction } from "./function.js";
import { Space } from "./space.js";
import { type Expression, expressionSchema, sessionOf, type Ufl, valueOf } from "./ufl.js";

export type Dirichlet = {
  /** Is evaluated at each solve. */
  readonly value: Expression;
  /** A component of the unknown's space. Default: all of it. */
  readonly space?: Space;
} & (
  | { readonly facets: string | number | readonly (string | number)[] }
  /** A condition on the coordinates of the dofs. */
  | { readonly where: Expression }
);

export interface SolveOptions {
  /** Where entries meet, the later wins. */
  readonly dirichlet?: readonly Dirichlet[];
  readonly solver?: SolverOptions;
}

const optionsSchema = keys({
  dirichlet: z
    .array(
      keys({
        facets: facetsSchema.optional(),
        where: expressionSchema.optional(),
        value: expressionSchema,
        space: z.instanceof(Space, { error: "must be a space" }).optional(),
      }),
    )
    .optional(),
  solver: solverSchema.optional(),
});

/** Solves `a == L`, and puts the solution into `unknown`. */
export async function solve(
  equation: Ufl,
  unknown: FemFunction,
  options: SolveOptions = {},
): Promise<SolveReport> {
  if (!(unknown instanceof FemFunction))
    throw new InputError('the unknown must be a Function; is an "await" missing?');
  const { session } = unknown;
  const symbol = unknown.toValue();
  const { dirichlet = [], solver = {} } = validate(optionsSchema, options, "the options");
  const conditions = dirichlet.map((entry) => {
    const space = conditionSpace(symbol, entry.space?.toValue());
    const where =
      entry.where === undefined ? undefined : toCondition(valueOf(entry.where, session));
    const place = bindPlace(session, space, { facets: entry.facets, where });
    return bindCondition(session, place, space, toTensor(valueOf(entry.value, session)));
  });
  return session.driver.inTurn(
    prepareSolve(session, toEquation(valueOf(equation, session)), symbol, conditions, solver),
  );
}

/** @internal */
export function assembleOn(session: MeshSession, form: Expression): Promise<number> {
  return session.driver.inTurn(() => session.integralOf(toForm(valueOf(form, session))).read());
}

/** The value of a form without test or trial functions. */
export async function assemble(form: Ufl): Promise<number> {
  const session = sessionOf(form);
  if (!session) throw new InputError("the form names no mesh; use mesh.assemble(form)");
  return assembleOn(session, form);
}
