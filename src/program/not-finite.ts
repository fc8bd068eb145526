import { hasCode, SolveError } from "../base/errors.js";
import type { CallData, ConditionData, IntegralData } from "../commands/inputs.js";
import { precedes, type Sighting, traceSighting } from "../fem/compiler/sighting.js";
import type { BoundSpec } from "../fem/compiler/spec.js";
import { describeCulprit, quote } from "../fem/symbolic/blame.js";
import type { DistributedMesh } from "./distributed-mesh.js";

// Nothing here runs until a result has turned out to hold NaN or infinity.

export interface Cause {
  /** The part of the user's text that is not finite, and a point where it is not. */
  readonly text: string;
  /** The same at every point and time. */
  readonly term: string;
}

/** What a result was computed from: kernels, and the data that they were called with. */
export interface Suspects {
  readonly integrals?: readonly [readonly BoundSpec[], readonly IntegralData[]];
  readonly conditions?: readonly [readonly BoundSpec[], readonly ConditionData[]];
}

/** Explains the first of the partitions' sightings of one kernel. */
export function causeOf(
  { description }: DistributedMesh,
  bound: BoundSpec,
  { parameters }: CallData,
  sightings: readonly (Sighting | null)[],
): Cause | undefined {
  const seen = sightings.filter((sighting) => sighting !== null);
  if (seen.length === 0) return undefined;
  const first = seen.reduce((a, b) => (precedes(b, a) ? b : a));
  // The mesh may have moved since the kernel was bound.
  const spec = { ...bound.spec, isAffine: bound.spec.isAffine && description.isAffine };
  const found = traceSighting({ ...bound, spec }, parameters, first);
  if (!found) return undefined;
  const { leaf, origin } = found.culprit;
  const earlier = leaf?.kind === "parameter" ? bound.parameters[leaf.slot].cause : undefined;
  const text = earlier ?? describeCulprit(found.culprit, found.point);
  return { text, term: origin ? quote(origin) : bound.key };
}

/** Runs the kernels again. The Functions that they read must still hold the same values. */
export async function findCause(
  session: DistributedMesh,
  { integrals = [[], []], conditions = [[], []] }: Suspects,
): Promise<Cause | undefined> {
  const input = { mesh: session.id, integrals: integrals[1], conditions: conditions[1] };
  const answers = await session.runner.run("findNotFinite", input);
  const calls = [...input.integrals, ...input.conditions.map(({ value }) => value)];
  for (const [i, bound] of [...integrals[0], ...conditions[0]].entries()) {
    const sightings = answers.map((answer) => answer[i]);
    const cause = causeOf(session, bound, calls[i], sightings);
    if (cause) return cause;
  }
  return undefined;
}

/** The same error, but if it is about NaN or infinity, with the term and the point. */
export async function withCause(
  error: unknown,
  session: DistributedMesh,
  suspects: () => Promise<Suspects>,
): Promise<unknown> {
  if (!hasCode(error, "NOT_FINITE")) return error;
  const cause = await findCause(session, await suspects());
  if (!cause) return error;
  // What follows a semicolon is advice for when the cause is unknown.
  const reason = `${error.reason.split(";")[0]}: ${cause.text}`;
  return new SolveError(reason, error.place)
    .as("NOT_FINITE")
    .after((error as SolveError).residuals);
}

const warnedTerms = new WeakMap<DistributedMesh, Set<string>>();

/** Warns once for each term, since a time loop meets it again with other numbers. */
export function warnNotFinite(session: DistributedMesh, what: string, cause?: Cause): void {
  const warned = warnedTerms.get(session) ?? new Set();
  const key = `${what} ${cause?.term}`;
  if (warned.has(key)) return;
  warnedTerms.set(session, warned.add(key));
  session.driver.warn(`${what} is not finite${cause ? `: ${cause.text}` : ""}`);
}

/** Takes what the partitions have answered on whether their shares of a result are finite. */
export async function warnUnlessFinite(
  session: DistributedMesh,
  areFinite: readonly boolean[],
  what: string,
  suspects: Suspects,
): Promise<void> {
  if (areFinite.includes(false)) warnNotFinite(session, what, await findCause(session, suspects));
}
