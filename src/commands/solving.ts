import type { ErrorCode } from "../base/errors.js";
import type { Attempts } from "../fem/solving/attempt-log.js";
import { AidsWanted } from "../fem/solving/operator-solver.js";
import { numberText } from "../fem/symbolic/program.js";
import { DIRECT_MESSAGES } from "../linalg/direct/messages.js";
import { PIECE_MESSAGES } from "../linalg/messages.js";
import { MULTIGRID_MESSAGES } from "../linalg/multigrid/messages.js";
import { briefPlace, type CallData, type ConditionData, type OnMesh } from "./inputs.js";
import { type Resource, resources } from "./resources.js";
import type { PartitionState } from "./state.js";

// What the solves of forms have in common with those of stored matrices and operators.

/** A solve's answer, or its wish to be sent again with the aids. Then it has written nothing. */
export type Aided<T> = { readonly output: T } | { readonly wantsAids: Attempts };

export async function aided<T>(solving: Promise<T>): Promise<Aided<T>> {
  try {
    return { output: await solving };
  } catch (error) {
    if (!(error instanceof AidsWanted)) throw error;
    const { attempts, failed } = error.progress;
    return { wantsAids: { attempts, failed } };
  }
}

export const SOLVER_MESSAGES = [...MULTIGRID_MESSAGES, ...DIRECT_MESSAGES, ...PIECE_MESSAGES];

/** Every verdict of a solver comes from a reduction, and the solution is written last. */
export const SOLVER_REFUSALS: readonly ErrorCode[] = [
  "NOT_CONVERGED",
  "SINGULAR",
  "NOT_FINITE",
  "UNSUITABLE_SOLVER",
  "NOT_A_NULL_SPACE",
];

export const bare = (call: CallData): unknown => ({ ...call, parameters: undefined });

/** What tells the fixed dofs of one system from those of another. */
export const fixesOf = (conditions: readonly ConditionData[]): unknown =>
  conditions.map(({ field, firstComponent, components, place, along }) => [
    [field, firstComponent, components],
    along && bare(along.value),
    "unless" in place ? { ...place, unless: bare(place.unless) } : briefPlace(place),
  ]);

/** What a kept system goes stale with. A tag that is replaced evicts it too, and a new one does not. */
export const shapeOfMesh = ({ mesh }: OnMesh): Resource[] => [
  ...resources("geometry", mesh),
  ...resources("ghosts", mesh),
];

/** Stands for the present values of all that the calls read. */
export function valuesOf(state: PartitionState, calls: readonly CallData[]): string {
  return JSON.stringify(
    calls.map(({ parameters, functions }) => [
      Array.from(parameters, numberText),
      functions.map((id) => state.functions.at(id).version),
    ]),
  );
}
