import { gather } from "../base/arrays.js";
import { heldCells } from "../fem/assembly/dirichlet.js";
import { listSamples } from "../fem/assembly/interpolation.js";
import { entitiesAt, listMeeting, narrowToCells } from "../fem/assembly/places.js";
import { NUMBERING_MESSAGES, VECTOR_MESSAGES } from "../linalg/messages.js";
import { haloOf, numberGlobally } from "../mesh/queries/entities.js";
import { findNamed, type InputNames, ownedAmong } from "../mesh/queries/selection.js";
import { command } from "./command.js";
import {
  type CallData,
  type EntityData,
  ofCalls,
  ofPlaces,
  ofSpaces,
  type OnMesh,
  type PlaceData,
  reading,
  type SpaceData,
} from "./inputs.js";
import type { Shares } from "./shares.js";

// What turns a program's lists and callbacks into places.

export interface SampleQuery extends OnMesh {
  /** The kernel for the samples' positions and directions. */
  readonly samples: CallData;
  /** Keeps to the nodes of these cells, as an interpolation on them does. */
  readonly cells?: EntityData;
  /** Keeps to the nodes that a Dirichlet condition holds here. */
  readonly held?: PlaceData;
}

export const PLACE_COMMANDS = {
  findNamed: command({
    phase: "evaluate",
    messages: VECTOR_MESSAGES,
    effects: (input: OnMesh & InputNames & { dimension: number }) => reading(input),
    run: (state, peers, input) =>
      findNamed(peers, state.meshes.at(input.mesh).part, input.dimension, input),
  }),

  /** Returns the global indices of those that this partition owns. */
  locateEntities: command({
    phase: "evaluate",
    messages: NUMBERING_MESSAGES,
    effects: (input: OnMesh & { entities: EntityData }) =>
      reading(input, ofPlaces([input.entities])),
    run: async (state, peers, input) => {
      const mesh = state.meshes.at(input.mesh);
      const [{ part }, place] = [mesh, state.entityPlace(mesh, input.entities)];
      const entities = await entitiesAt(peers, part, place);
      const owned = await ownedAmong(peers, part, place.dimension, entities);
      return gather(await numberGlobally(peers, haloOf(part, place.dimension)), owned);
    },
  }),

  /** Returns how many nodes of each field this partition owns. */
  countNodes: command({
    phase: "evaluate",
    messages: [],
    effects: (input: { fields: readonly SpaceData[] }) => ({ reads: ofSpaces(...input.fields) }),
    run: (state, _, { fields }) => state.spaces(fields).map(({ dofmap }) => dofmap.halo.map.owned),
  }),

  /** Returns the points of the samples that this partition evaluates. */
  listSamples: command({
    phase: "evaluate",
    messages: VECTOR_MESSAGES,
    effects: (input: SampleQuery) =>
      reading(input, ofCalls([input.samples]), ofPlaces([input.cells, input.held])),
    run: async (state, peers, input) => {
      const mesh = state.meshes.at(input.mesh);
      const [{ part }, whole] = [mesh, state.dofmap(input.samples.dofmap)];
      const { dofmap } = await narrowToCells(
        peers,
        part,
        whole,
        await state.cells(peers, mesh, input.cells),
      );
      const cellsByNode = input.held
        ? await heldCells(peers, part, dofmap, state.place(mesh, input.held))
        : dofmap.cellsByNode;
      return listSamples(part, state.call(input.samples), { ...dofmap, cellsByNode }).points;
    },
  }),

  /** `misses` has `width` flags for each point that `listSamples` gave. Returns the `nodes` of a place. */
  listMeeting: command({
    phase: "evaluate",
    messages: VECTOR_MESSAGES,
    effects: (input: OnMesh & { samples: CallData; misses: Shares<Float64Array>; width: number }) =>
      reading(input, ofCalls([input.samples])),
    run: (state, peers, { mesh, samples, misses, width }) => {
      const dofmap = state.dofmap(samples.dofmap);
      const { nodes } = listSamples(state.meshes.at(mesh).part, state.call(samples), dofmap);
      return listMeeting(peers, dofmap, nodes, misses.$byPartition[peers.rank], width);
    },
  }),
};
