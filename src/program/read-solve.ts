import type { Path } from "../base/validate.js";
import {
  toEquation,
  toForms,
  toFunctions,
  toSpaceOrFunction,
  type Value,
} from "../fem/language/values.js";
import type { SolveReport } from "../fem/solving/solver-options.js";
import type { FunctionSymbol } from "../fem/symbolic/functions.js";
import type { SpaceSymbol } from "../fem/symbolic/space.js";
import { type BoundArguments, readBounds } from "./bounds.js";
import {
  type BoundCondition,
  type DirichletArguments,
  findSubspace,
  type PlacedCondition,
  readCondition,
  type Subspace,
} from "./conditions.js";
import type { Problem, Unknowns } from "./problem.js";
import { type Reader, readOptional } from "./reader.js";
import { problemOf, solveProblem, type SolverSettings } from "./solve.js";

// The arguments of a solve, which a scenario's step and the library's call have in common.

/** A condition may have been bound already, as a program's `DirichletBC` is. */
export type ConditionArguments<Given> = (
  DirichletArguments<Given> | { readonly bound: BoundCondition }
) & {
  readonly space?: Given;
};

export interface UnknownArguments<Given> {
  readonly dirichlet?: readonly ConditionArguments<Given>[];
  readonly bounds?: BoundArguments<Given> | BoundArguments<Given>[];
  readonly zeroMean?: Given;
}

export type SolverArguments<Given> = Omit<SolverSettings, "approximation"> & {
  readonly preconditionerForm?: Given;
};

export interface SolveArguments<Given> extends UnknownArguments<Given> {
  readonly solve: Given;
  readonly for: Given;
  readonly jacobian?: Given;
  readonly solver?: SolverArguments<Given>;
}

export function readZeroMean<Given>(
  reader: Reader<Given>,
  at: Path,
  functions: readonly FunctionSymbol[],
  given: Given | undefined,
): Subspace[] {
  const find = (value: Value): Subspace[] =>
    (Array.isArray(value) ? value : [value]).map((part) =>
      findSubspace(functions, toSpaceOrFunction(part), '"zeroMean"'),
    );
  return readOptional(reader, [...at, "zeroMean"], given, find) ?? [];
}

/** The part of the unknowns that an entry's `space` names, or else all of them. */
function readSubspace<Given>(
  reader: Reader<Given>,
  at: Path,
  functions: readonly FunctionSymbol[],
  given: Given | undefined,
  what: string,
): Subspace {
  const find = (part?: SpaceSymbol | FunctionSymbol): Subspace =>
    findSubspace(functions, part, what);
  return (
    readOptional(reader, [...at, "space"], given, (value) => find(toSpaceOrFunction(value))) ??
    reader.at(at, find)
  );
}

export function readConditions<Given>(
  reader: Reader<Given>,
  at: Path,
  functions: readonly FunctionSymbol[],
  dirichlet: readonly ConditionArguments<Given>[] = [],
): PlacedCondition[] {
  return dirichlet.map((entry, i): PlacedCondition => {
    const own = [...at, "dirichlet", i];
    const { space, fields } = readSubspace(reader, own, functions, entry.space, "the condition");
    return {
      ...("bound" in entry ? entry.bound : readCondition(reader, own, space, entry)),
      fields,
    };
  });
}

export function readUnknowns<Given>(
  reader: Reader<Given>,
  at: Path,
  given: UnknownArguments<Given> & { readonly for: Given },
): Unknowns {
  const functions = reader.read([...at, "for"], given.for, toFunctions);
  const conditions = readConditions(reader, at, functions, given.dirichlet);
  const bounds = [given.bounds ?? []].flat().flatMap((entry, i) => {
    const own = [...at, "bounds", ...(Array.isArray(given.bounds) ? [i] : [])];
    return readBounds(
      reader,
      own,
      readSubspace(reader, own, functions, entry.space, "the bound"),
      entry,
    );
  });
  return {
    functions,
    conditions,
    bounds,
    zeroMean: readZeroMean(reader, at, functions, given.zeroMean),
  };
}

/** Checks the solver's options, and returns a function that solves with the values of the moment. */
export function prepareSolver<Given>(
  reader: Reader<Given>,
  at: Path,
  problem: Problem,
  { preconditionerForm, ...options }: SolverArguments<Given> = {},
): () => Promise<SolveReport> {
  const approximation = readOptional(
    reader,
    [...at, "preconditionerForm"],
    preconditionerForm,
    (value) => problem.bindMatrix(toForms(value), "the preconditioner's form"),
  );
  return () => solveProblem(problem, { ...options, approximation });
}

/** The same for a whole solve of `a == L` or `F == 0`. */
export function prepareSolve<Given>(
  reader: Reader<Given>,
  at: Path,
  given: SolveArguments<Given>,
): () => Promise<SolveReport> {
  const unknowns = readUnknowns(reader, at, given);
  const jacobian = readOptional(reader, [...at, "jacobian"], given.jacobian, toForms);
  const problem = reader.read([...at, "solve"], given.solve, (equation) =>
    problemOf(reader.session, toEquation(equation), unknowns, jacobian),
  );
  return prepareSolver(reader, [...at, "solver"], problem, given.solver);
}
