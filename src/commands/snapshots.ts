import { type OwnedGeometry, ownedGeometry, placeNodes } from "../mesh/move.js";
import { decode, encode } from "../messages/transport/codec.js";
import { copyBytes } from "../messages/transport/slab.js";
import { withOwnBuffers } from "../protocol/plain.js";
import { command } from "./command.js";
import type { OnMesh } from "./inputs.js";
import { basisOf, packField, packMatrix, unpack, UNPACKING_MESSAGES } from "./packing.js";
import { type Resource, resources } from "./resources.js";
import type { Packed } from "./store.js";

/** One partition's share of a snapshot. */
export type Saved =
  | Packed
  | (OnMesh & { readonly kind: "geometry"; readonly nodes: OwnedGeometry })
  | (OnMesh & { readonly kind: "state"; readonly values: Uint8Array });

function basisOfSaved(saved: Saved): Resource[] {
  if (saved.kind === "state") return [];
  return saved.kind === "geometry" ? resources("mesh", saved.mesh) : basisOf(saved);
}

export const SNAPSHOT_COMMANDS = {
  save: command({
    phase: "io",
    messages: [],
    effects: (resource: Resource) => ({
      reads: [resource, ...(resource.kind === "geometry" ? resources("mesh", resource.id) : [])],
    }),
    run: (state, _, { kind, id }): Saved => {
      if (kind === "field") return packField(state.functions.at(id));
      if (kind === "matrix") return packMatrix(state.matrices.at(id));
      if (kind === "state") {
        const { mesh, data } = state.states.at(id);
        return { kind, mesh, values: encode(data) };
      }
      return { kind: "geometry", mesh: id, nodes: ownedGeometry(state.meshes.at(id).part) };
    },
  }),

  /** For a geometry, it returns the description of the moved mesh. */
  restore: command({
    phase: "io",
    messages: UNPACKING_MESSAGES,
    effects: ({ id, saved }: { id: number; saved: Saved }) => ({
      reads: basisOfSaved(saved),
      creates: resources(saved.kind, id),
      mesh: saved.mesh,
    }),
    run: async (state, peers, { id, saved }) => {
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
