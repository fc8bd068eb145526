import { sha256 } from "../../base/hash.js";
import { type ElementName, elementKey } from "../element/families.js";
import type { Program } from "./program.js";
import type { Shape } from "./shape.js";

// What sets the nodes of a space apart from all those of its element.

/** The cells or the facets that a space lives on. */
export interface Support {
  readonly kind: "cells" | "facets";
  /** The union of these tags; without them, everywhere. */
  readonly tags?: readonly string[];
  /** Keeps to the facets of one kind. */
  readonly among?: "exterior" | "interior";
}

/** Two sides, each a union of facet tags, on which a function has the same values. */
export interface PeriodicPair {
  readonly sides: readonly (readonly string[])[];
  /** From the second to the first. Its leaves are the axes of a point. Default: a translation. */
  readonly map?: Program<number>;
}

export interface Periodicity {
  readonly pairs: readonly PeriodicPair[];
  /** Of values that turn with the maps. */
  readonly turning?: { readonly shape: Shape; readonly isSymmetric: boolean };
}

/** All that a dof map depends on. */
export interface NodeSpec extends ElementName {
  readonly on?: Support;
  readonly periodic?: Periodicity;
}

export const nodeSpecOf = ({ family, degree, on, periodic }: NodeSpec): NodeSpec => ({
  ...{ family, degree },
  ...(on && { on }),
  ...(periodic && { periodic }),
});

export const supportKey = ({ kind, tags, among }: Support): string =>
  JSON.stringify([kind, tags, among]);

/** Equal for specs that share a dof map. */
export function dofMapKey(spec: NodeSpec): string {
  const { on, periodic } = spec;
  const pairs = periodic?.pairs.map(({ sides, map }) => [sides, map?.key]);
  const ties = periodic ? JSON.stringify([pairs, periodic.turning]) : "";
  return elementKey(spec) + (on ? supportKey(on) : "") + ties;
}

export const livesOnFacets = ({ on }: NodeSpec): boolean => on?.kind === "facets";

export const listTags = (tags: readonly string[]): string =>
  tags.map((tag) => JSON.stringify(tag)).join(" or ");

/** Such as `the cells "solid"`. */
export function describeSupport({ kind, tags, among }: Support): string {
  const noun = among ? `${among} ${kind}` : kind;
  return tags ? `the ${noun} ${listTags(tags)}` : `all ${noun}`;
}

/** What follows the element in the description of a space. */
export function describeNodes({ on, periodic }: NodeSpec): string {
  const pairs = periodic?.pairs.map(
    ({ sides, map }) =>
      sides.map(listTags).join(" and ") +
      (map ? ` by the map ${sha256([Buffer.from(map.key)]).slice(0, 8)}` : ""),
  );
  const ties = pairs ? `, periodic between ${pairs.join(", and ")}` : "";
  return (on ? ` on ${describeSupport(on)}` : "") + ties;
}

/** The tags that a dof map is built from. */
export function tagsOf({ on, periodic }: NodeSpec): Record<Support["kind"], string[]> {
  const tags = {
    cells: [] as string[],
    facets: periodic?.pairs.flatMap(({ sides }) => sides.flat()) ?? [],
  };
  if (on) tags[on.kind].push(...(on.tags ?? []));
  return tags;
}

/** What a trace calls a dof map, such as `P2`, `P2@solid` or `P2@periodic`. */
export function dofMapName(spec: NodeSpec): string {
  const { on, periodic } = spec;
  const place = on && (on.tags?.join("+").replace(/[*^\s]/g, "_") ?? on.among ?? on.kind);
  return [elementKey(spec), place, periodic && "periodic"].filter(Boolean).join("@");
}
