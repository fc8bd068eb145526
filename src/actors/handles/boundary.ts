import { keys, validate } from "../../base/validate.js";
import { toCondition } from "../../fem/language/values.js";
import type { TagKind } from "../../mesh/description.js";
import type { ParentMap } from "../../mesh/queries/boundary.js";
import { loadBoundary } from "../program/boundary.js";
import { LAYOUT_KEYS, tagsSchema } from "../program/options.js";
import { MeshSession } from "../program/session.js";
import { Mesh } from "./mesh.js";
import type { MeshOptions } from "./runtime.js";
import { expressionSchema, valueOf } from "./ufl.js";

/** A mesh of another mesh's exterior facets, and where it lies in that one. */
export interface Boundary extends ParentMap {
  readonly mesh: Mesh;
}

const optionsSchema = keys({ ...LAYOUT_KEYS, tags: tagsSchema(expressionSchema).optional() });

/** @internal */
export function boundaryOf(parent: Mesh, options: MeshOptions): Promise<Boundary> {
  const { driver } = parent.session;
  return driver.inTurn(async () => {
    const { tags = {}, ...layout } = validate(optionsSchema, options, "the options");
    const { map, ...loaded } = await loadBoundary(parent.session);
    // Points touch no other cells, so every ghost definition gives them the same empty layer.
    if (loaded.description.cell === "point") delete layout.ghosts;
    const session = new MeshSession(driver, loaded, layout);
    for (const [kind, conditions] of Object.entries(tags)) {
      for (const [name, condition] of Object.entries(conditions ?? {}))
        session.tags.define(kind as TagKind, name, toCondition(valueOf(condition, session)));
    }
    await session.distribute();
    return { mesh: new Mesh(session, parent.output), ...map };
  });
}
