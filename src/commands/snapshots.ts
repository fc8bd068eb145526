import { countUp } from "../base/arrays.js";
import { selectCells } from "../mesh/bundle.js";
import { ownedGeometry, placeNodes } from "../mesh/move.js";
import { decode, encode } from "../messages/transport/codec.js";
import { copyBytes } from "../messages/transport/slab.js";
import { withOwnBuffers } from "../protocol/plain.js";
import { command } from "./command.js";
import { basisOf, packField, packMatrix, unpack, UNPACKING_MESSAGES } from "./packing.js";
import { type Resource, resources } from "./resources.js";
import type { Saved, Snapshot } from "./saved.js";

function basisOfSaved(saved: Saved): Resource[] {
  if (saved.kind === "state" || saved.kind === "cells") return [];
  return saved.kind === "geometry" ? resources("mesh", saved.mesh) : basisOf(saved);
}

export const SNAPSHOT_COMMANDS = {
  /** Of a mesh, it saves the cells. */
  save: command({
    phase: "io",
    messages: [],
    effects: (resource: Resource) => ({
      reads: ["geometry", "mesh"].includes(resource.kind)
        ? [...resources("mesh", resource.id), ...resources("geometry", resource.id)]
        : [resource],
    }),
    run: (state, _, { kind, id }): Saved => {
      if (kind === "field") return packField(state.functions.at(id));
      if (kind === "matrix") return packMatrix(state.matrices.at(id));
      if (kind === "state") {
        const { mesh, data } = state.states.at(id);
        return { kind, mesh, values: encode(data) };
      }
      const { part } = state.meshes.at(id);
      if (kind === "geometry") return { kind, mesh: id, nodes: ownedGeometry(part) };
      const { description, local, cells } = part;
      const { selection } = selectCells(
        description,
        local,
        countUp(new Int32Array(cells.map.owned)),
      );
      return { kind: "cells", mesh: id, description, cells: selection };
    },
  }),

  /** For a geometry, it returns the description of the moved mesh. */
  restore: command({
    phase: "io",
    messages: UNPACKING_MESSAGES,
    effects: ({ id, saved }: Snapshot) => ({
      reads: basisOfSaved(saved),
      creates: resources(saved.kind, id),
      mesh: saved.mesh,
    }),
    run: async (state, peers, { id, saved }) => {
      if (saved.kind === "cells") return state.admit(id, saved);
      if (saved.kind === "state") {
        const data = withOwnBuffers(decode(copyBytes(saved.values)) as object);
        return void state.states.set(id, { mesh: saved.mesh, data });
      }
      if (saved.kind !== "geometry") return void (await unpack(state, peers, id, saved));
      const mesh = state.meshes.at(id);
      await placeNodes(peers, mesh.part, saved.nodes);
      mesh.forgetGeometry();
      return mesh.part.description;
    },
  }),

  /** Its declaration says it all. */
  free: command({
    phase: "evaluate",
    messages: [],
    effects: (input: { resources: readonly Resource[] }) => ({ frees: input.resources }),
    run: () => undefined,
  }),
};
