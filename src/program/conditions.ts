import { InputError } from "../base/errors.js";
import type { Path } from "../base/validate.js";
import type { ConditionData, PlaceData } from "../commands/inputs.js";
import { BOUNDARY } from "../commands/mesh-state.js";
import type { BoundSpec } from "../fem/compiler/spec.js";
import { toCondition, toTensor } from "../fem/language/values.js";
import { FunctionSymbol } from "../fem/symbolic/functions.js";
import type { SpaceSymbol } from "../fem/symbolic/space.js";
import type { TagKind } from "../mesh/description.js";
import { type Member, membership } from "./blocks.js";
import { sliced } from "./fields.js";
import { bindValue, type BoundValue } from "./normals.js";
import type { Suspects } from "./not-finite.js";
import { type Reader, readOptional } from "./reader.js";
import type { MeshSession } from "./session.js";
import { missesOf } from "./tags.js";

export type TagChoice = string | number | readonly (string | number)[];

/** Tagged entities of one kind, or a condition on the coordinates of the dofs. */
export type PlaceArguments<Given> = Partial<Record<TagKind, TagChoice>> & {
  readonly where?: Given;
};

export type DirichletArguments<Given> = PlaceArguments<Given> & { readonly value: Given };

export type BoundPlace =
  { readonly kind: TagKind; readonly tags: readonly string[] } | { readonly unless: BoundSpec };

/** A Dirichlet condition that has been checked against its space, with a part for each slice. */
export interface BoundCondition {
  readonly space: SpaceSymbol;
  readonly places: readonly BoundPlace[];
  readonly values: readonly BoundValue[];
}

/** A condition, and the fields of a system that it holds in. */
export type PlacedCondition = BoundCondition & Pick<Member, "fields">;

/** One place for each slice of the space. */
export function readPlaces<Given>(
  reader: Reader<Given>,
  at: Path,
  space: SpaceSymbol,
  given: PlaceArguments<Given>,
): BoundPlace[] {
  const { session } = reader;
  const where = readOptional(reader, [...at, "where"], given.where, toCondition);
  const kinds = (["facets", "vertices", "cells"] as const).filter(
    (kind) => given[kind] !== undefined,
  );
  const [kind] = kinds;
  return reader.at([...at, kind ?? "where"], () => {
    if (kinds.length + Number(where !== undefined) !== 1)
      throw new InputError(
        'a place needs either "facets" or "where", or else "vertices" or "cells"',
      );
    if (where)
      return space.slices.map(({ spec }) => ({
        unless: session.bindValues(missesOf(where), spec),
      }));
    const tags = [given[kind]].flat().map(String);
    for (const name of tags) session.checkTag(kind, name);
    return space.slices.map(() => ({ kind, tags }));
  });
}

export function readCondition<Given>(
  reader: Reader<Given>,
  at: Path,
  space: SpaceSymbol,
  given: DirichletArguments<Given>,
): BoundCondition {
  const places = readPlaces(reader, at, space, given);
  const values = reader.read([...at, "value"], given.value, (value) =>
    sliced(space, toTensor(value)).map((entries, i) =>
      bindValue(reader.session, space.slices[i].spec, entries),
    ),
  );
  return { space, places, values };
}

export async function placeData(session: MeshSession, place: BoundPlace): Promise<PlaceData> {
  if ("unless" in place) return { unless: await session.tags.conditionData(place.unless) };
  await session.tags.require(place.kind, place.tags);
  return place;
}

async function meansData(
  session: MeshSession,
  { means }: BoundValue,
): Promise<Pick<ConditionData, "means">> {
  if (!means) return {};
  await session.tags.require("facets", [BOUNDARY]);
  return { means: { ...(await session.callData(means.bound)), slot: means.slot } };
}

export async function conditionData(
  session: MeshSession,
  conditions: readonly PlacedCondition[],
): Promise<ConditionData[]> {
  const data: ConditionData[] = [];
  for (const { space, places, values, fields } of conditions) {
    for (const [i, field] of fields.entries()) {
      const [place, value] = [
        await placeData(session, places[i]),
        await session.callData(values[i]),
      ];
      if ("kind" in place && place.kind === "facets") session.tags.warnOfWholeCells(place.tags);
      const means = await meansData(session, values[i]);
      data.push({ field, place, value, firstComponent: space.slices[i].first, ...means });
    }
  }
  return data;
}

/** Conditions with their `conditionData`, for when a result is not finite. */
export const suspectConditions = (
  conditions: readonly BoundCondition[],
  data: readonly ConditionData[],
): Suspects["conditions"] => [conditions.flatMap(({ values }) => values), data];

/** A part of the unknowns, named by its space or by a Function. */
export interface Subspace extends Member {
  readonly space: SpaceSymbol;
}

/** Finds what `space:` or `zeroMean:` names. A space that was only made alike will do if there is just one. */
export function findSubspace(
  unknowns: readonly FunctionSymbol[],
  given: SpaceSymbol | FunctionSymbol | undefined,
  what: string,
): Subspace {
  if (!given && unknowns.length > 1)
    throw new InputError(`in a block system, ${what} needs a "space"`);
  given ??= unknowns[0];
  const spaces = unknowns.map(({ space }) => space);
  const space = given instanceof FunctionSymbol ? given.space : given;
  let members = membership(spaces, space);
  if (given instanceof FunctionSymbol) {
    const [field] = given.fields;
    members = members.filter(({ block }) => unknowns[block].fields.includes(field));
  } else if (members.length === 0) members = membership(spaces, space, (a, b) => a.matches(b));
  if (members.length === 1) return { ...members[0], space };
  if (members.length > 1) {
    const blocks = members.map(({ block }) => block).join(" and ");
    throw new InputError(
      `${what}'s space fits the blocks ${blocks}; name the unknown Function in its place`,
    );
  }
  const wanted = spaces.map((each) => each.describe()).join(" and ");
  throw new InputError(
    `${what}'s space is ${space.whole.describe()}, and the unknown is ${wanted}`,
  );
}
