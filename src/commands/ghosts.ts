import { assert, InputError } from "../base/errors.js";
import { runAtCentres } from "../fem/assembly/kernel.js";
import { DOFMAP_MESSAGES } from "../fem/dofs/messages.js";
import { scatterForward } from "../linalg/halo.js";
import { localCount } from "../linalg/index-map.js";
import { VECTOR_MESSAGES } from "../linalg/messages.js";
import { GHOST_MESSAGES } from "../mesh/ghosts/messages.js";
import { failTogether } from "../messages/collectives.js";
import { command } from "./command.js";
import { numberDofs } from "./dofs.js";
import { type GhostData, ghostKindOf } from "./ghost-definitions.js";
import { holdingsOfMesh } from "./holdings.js";
import { type CallData, ofCalls, type OnMesh, reading, writing } from "./inputs.js";
import { packAll } from "./packing.js";
import { resources } from "./resources.js";

/** Why the ghosts must have every cell across a facet, and what is said if they do not. */
const FACET_NEEDS = {
  matrix: "a matrix of a form with dS needs the ghosts across facets; free it first",
  integral:
    'dS needs the cells on both sides of a facet, and "ghosts" is an overlap whose factor is not above 1 everywhere, or differs so much between the axes that it parts two such cells; choose "facet", or leave it out',
};

export type FacetNeed = keyof typeof FACET_NEEDS;

export const GHOST_COMMANDS = {
  /** Replaces the layer of ghosts. Returns whether it is known to have every cell across a facet. */
  setGhosts: command({
    phase: "ghosts",
    messages: [...GHOST_MESSAGES, ...DOFMAP_MESSAGES],
    effects: ({ mesh, ghosts }: OnMesh & { ghosts: GhostData; facetsFor?: FacetNeed }) => ({
      reads: [
        ...resources("mesh", mesh),
        ...resources("geometry", mesh),
        ...(ghostKindOf(ghosts).reads?.(ghosts) ?? []),
      ],
      creates: resources("ghosts", mesh),
      mesh,
    }),
    refusals: ["INVALID_INPUT"],
    run: async (state, peers, input) => {
      const mesh = state.meshes.at(input.mesh);
      const [{ part }, { ghosts, facetsFor }] = [mesh, input];
      const definition = await ghostKindOf(ghosts).define(ghosts, { state, peers, part });
      const hasFacets = await definition.hasFacets(peers, part, facetsFor !== undefined);
      if (facetsFor && !hasFacets) throw new InputError(FACET_NEEDS[facetsFor]);
      packAll(state, input.mesh);
      await mesh.setGhosts(peers, definition);
      for (const { id, element } of state.dofmapsOn(input.mesh))
        await numberDofs(state, peers, { mesh: input.mesh, id, element });
      return hasFacets;
    },
    holdings: holdingsOfMesh,
  }),

  /** The mean of piecewise constants over each cell and its neighbours, weighted by volume. */
  average: command({
    phase: "evaluate",
    messages: VECTOR_MESSAGES,
    effects: (input: OnMesh & { values: CallData; into: readonly number[] }) =>
      writing(input, ofCalls([input.values])),
    run: async (state, peers, input) => {
      const mesh = state.meshes.at(input.mesh);
      const [{ dofmap, components: size, values }] = state.fields(input.into);
      const { cells } = mesh.part;
      // A cell's volume comes first, and then its value.
      const given = runAtCentres(mesh.part, state.call(input.values), localCount(cells.map));
      assert(given.length === localCount(cells.map) * (1 + size), "the value fits the Function");
      const { starts, columns } = mesh.neighbours;
      for (let cell = 0; cell < cells.map.owned; cell++) {
        const own = cell * (1 + size);
        for (let c = 1; c <= size; c++) {
          // Summing differences leaves a cell without neighbours, or among equals, exactly as it is.
          let [volume, excess] = [given[own], 0];
          for (let k = starts[cell]; k < starts[cell + 1]; k++) {
            const other = columns[k] * (1 + size);
            volume += given[other];
            excess += given[other] * (given[other + c] - given[own + c]);
          }
          values[dofmap.cellNodes[cell] * size + c - 1] = given[own + c] + excess / volume;
        }
      }
      await scatterForward(peers, dofmap.halo, values, size);
    },
  }),

  listNeighbours: command({
    phase: "evaluate",
    messages: [],
    effects: (input: OnMesh & { partition: number }) => reading(input),
    run: (state, peers, input) =>
      peers.rank === input.partition ? state.meshes.at(input.mesh).neighbours : null,
  }),

  /** Takes `width` numbers for each owned cell, and returns them with those of the ghosts. */
  exchangeCellData: command({
    phase: "evaluate",
    messages: VECTOR_MESSAGES,
    effects: (input: OnMesh & { values: Float64Array; width: number }) => reading(input),
    refusals: ["INVALID_INPUT"],
    run: async (state, peers, input) => {
      const { cells } = state.meshes.at(input.mesh).part;
      const { values, width } = input;
      const needed = cells.map.owned * width;
      const reason = `partition ${peers.rank} owns ${cells.map.owned} cells and needs ${needed} numbers, not ${values.length}`;
      await failTogether(
        peers,
        values.length === needed ? undefined : { order: peers.rank, error: new InputError(reason) },
      );
      const all = new Float64Array(localCount(cells.map) * width);
      all.set(values);
      await scatterForward(peers, cells, all, width);
      return all;
    },
  }),
};
