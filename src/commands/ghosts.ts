import { InputError } from "../base/errors.js";
import { DOFMAP_MESSAGES } from "../fem/dofs/messages.js";
import { GHOST_MESSAGES } from "../mesh/ghosts/messages.js";
import { command } from "./command.js";
import { renumberDofs } from "./numbering.js";
import { type GhostData, ghostKindOf } from "./ghost-definitions.js";
import { holdingsOfMesh } from "./holdings.js";
import type { OnMesh } from "./inputs.js";
import { packAll } from "./packing.js";
import { namesOf } from "./protocol-use.js";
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
    protocols: ({ ghosts }) => namesOf(ghosts.kind === "protocol" ? [ghosts.use] : []),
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
      if (facetsFor && !hasFacets)
        throw new InputError(ghostKindOf(ghosts).thinness?.(ghosts) ?? FACET_NEEDS[facetsFor]);
      packAll(state, input.mesh);
      await mesh.setGhosts(peers, definition);
      for (const { id } of state.dofmapsOn(input.mesh)) await renumberDofs(state, peers, id);
      return hasFacets;
    },
    holdings: holdingsOfMesh,
  }),
};
