import { gather } from "../base/arrays.js";
import { markNodes } from "../fem/assembly/places.js";
import { nodalValues } from "../fem/assembly/interpolation.js";
import { globalDofs, selectDofs, viewDofMap } from "../fem/dofs/tables.js";
import type { Slice } from "../fem/symbolic/space.js";
import { flatLength } from "../linalg/block-matrix.js";
import { NUMBERING_MESSAGES, VECTOR_MESSAGES } from "../linalg/messages.js";
import { command } from "./command.js";
import {
  type CallData,
  ofCalls,
  ofDofMap,
  ofPlaces,
  ofSpaces,
  type OnMesh,
  type PlaceData,
  reading,
  type SpaceData,
} from "./inputs.js";

export interface DofQuery extends OnMesh {
  /** Those of the whole space. */
  readonly fields: readonly SpaceData[];
  readonly slices: readonly Slice[];
  /** Asks one partition for its local numbers, in the place of all for their owned global ones. */
  readonly partition?: number;
}

export const DOF_COMMANDS = {
  viewDofMap: command({
    phase: "evaluate",
    messages: NUMBERING_MESSAGES,
    effects: (input: DofQuery) => reading(input, ofSpaces(...input.fields)),
    run: async (state, peers, input) => {
      const mesh = state.meshes.at(input.mesh);
      const spaces = state.spaces(input.fields);
      const global = await globalDofs(peers, spaces);
      return peers.rank === input.partition
        ? viewDofMap(mesh.part, spaces, input.slices, global)
        : null;
    },
  }),

  /** `places` has one entry for each slice, or none for all the dofs. */
  locateDofs: command({
    phase: "evaluate",
    messages: NUMBERING_MESSAGES,
    effects: (input: DofQuery & { places: readonly PlaceData[] }) =>
      reading(input, ofSpaces(...input.fields), ofPlaces(input.places)),
    run: async (state, peers, input) => {
      const mesh = state.meshes.at(input.mesh);
      const spaces = state.spaces(input.fields);
      const marks = [];
      for (const [i, place] of input.places.entries())
        marks.push(
          await markNodes(
            peers,
            mesh.part,
            spaces[input.slices[i].field].dofmap,
            state.place(mesh, place),
          ),
        );
      const dofs = selectDofs(spaces, input.slices, marks);
      if (input.partition !== undefined)
        return peers.rank === input.partition ? dofs : new Int32Array();
      const owned = flatLength(spaces);
      return gather(
        await globalDofs(peers, spaces),
        dofs.filter((dof) => dof < owned),
      );
    },
  }),

  /** Returns the coordinates of the owned nodes. */
  locateNodes: command({
    phase: "evaluate",
    messages: VECTOR_MESSAGES,
    effects: (input: OnMesh & { points: CallData }) => reading(input, ofCalls([input.points])),
    run: async (state, peers, input) => {
      const mesh = state.meshes.at(input.mesh);
      const dofmap = state.dofmap(input.points.dofmap);
      const points = await nodalValues(peers, mesh.part, state.call(input.points), dofmap);
      return points.subarray(0, dofmap.halo.map.owned * mesh.part.description.dimension);
    },
  }),

  /** For each node of degree 1: one partition's local vertex, or each owner's input vertex. */
  verticesOfNodes: command({
    phase: "evaluate",
    messages: [],
    effects: (input: OnMesh & { dofmap: number; partition?: number }) =>
      reading(input, ofDofMap(input.dofmap)),
    run: (state, peers, input) => {
      const mesh = state.meshes.at(input.mesh);
      const [{ cellNodes, halo }, { corners, inputVertices }] = [
        state.dofmap(input.dofmap),
        mesh.part.local,
      ];
      const vertices = new Int32Array(inputVertices.length);
      cellNodes.forEach((node, k) => (vertices[node] = corners[k]));
      if (input.partition !== undefined)
        return peers.rank === input.partition ? vertices : new Int32Array();
      return gather(inputVertices, vertices.subarray(0, halo.map.owned));
    },
  }),
};
