import { toCondition, toTensor } from "../fem/language/values.js";
import type { TagKind } from "../mesh/description.js";
import type { ForestOptions } from "../mesh/forest/describe.js";
import { type GhostRule, layersRule, NO_GHOSTS_RULE, overlapRule } from "./ghost-rules.js";
import type { GhostChoice } from "./ghosts.js";
import { type EntityArgument, readTag } from "./places.js";
import type { Reader } from "./reader.js";

// What a mesh is built with, as a scenario's keys and the library's options both give it.

export interface MeshArguments<Given> {
  readonly refine?: ForestOptions<Given>["refine"];
  readonly ghosts?: GhostChoice<Given>;
  readonly tags?: Partial<Record<TagKind, Readonly<Record<string, EntityArgument<Given>>>>>;
}

const LONGEST_NAME = 60;

/** A factor as it was written, on one short line. */
function textOf(given: unknown): string {
  if (Array.isArray(given)) return `[${given.map(textOf).join(", ")}]`;
  const isText = typeof given === "string" || typeof given === "number";
  const text = isText ? String(given).replace(/\s+/g, " ").trim() : "…";
  return text.length > LONGEST_NAME ? `${text.slice(0, LONGEST_NAME)}…` : text;
}

/** Evaluates and checks a ghost definition. */
export function readGhosts<Given>(reader: Reader<Given>, given: GhostChoice<Given>): GhostRule {
  const { session } = reader;
  // Points touch no other cells, so every definition gives them the same empty layer.
  if (given === "none" || session.description.cell === "point") return NO_GHOSTS_RULE;
  if (typeof given === "string") return layersRule(session, { layers: 1, by: given });
  if ("layers" in given) return layersRule(session, given);
  return reader.read(["ghosts", "overlap"], given.overlap, (factor) =>
    overlapRule(session, toTensor(factor), textOf(given.overlap)),
  );
}

/** Checks them all, before the mesh is distributed. */
export function readMeshArguments<Given>(
  reader: Reader<Given>,
  { refine = [], ghosts, tags = {} }: MeshArguments<Given>,
): void {
  const { session } = reader;
  refine.forEach(({ where, levels }, i) =>
    reader.read(["mesh", "refine", i, "where"], where, (value) =>
      session.refine(toCondition(value), levels),
    ),
  );
  if (ghosts) session.ghosts.choose(readGhosts(reader, ghosts));
  for (const kind of Object.keys(tags) as TagKind[]) {
    for (const [name, condition] of Object.entries(tags[kind] ?? {}))
      reader.at(["tags", kind, name], () =>
        session.tags.define(kind, name, readTag(reader, ["tags", kind, name], kind, condition)),
      );
  }
}
