import { InputError } from "../base/errors.js";
import { locateNodes } from "../fem/assembly/interpolation.js";
import { buildDofMap, type DofMapTraits } from "../fem/dofs/dofmap.js";
import type { NodalMap } from "../fem/dofs/field.js";
import { DOFMAP_MESSAGES } from "../fem/dofs/messages.js";
import { elementOn } from "../fem/element/families.js";
import { describeSupport, type NodeSpec } from "../fem/symbolic/support.js";
import type { Peers } from "../messages/peers.js";
import { command } from "./command.js";
import { dofHoldings } from "./holdings.js";
import { ofDofMap, type OnMesh } from "./inputs.js";
import { resources } from "./resources.js";
import type { PartitionState } from "./state.js";

interface Numbering extends OnMesh {
  readonly id: number;
  readonly element: NodeSpec;
}

export interface NodeCount {
  readonly nodes: number;
  /** How many of them follow from others across periodic sides. A node that is partly free counts in part. */
  readonly tied: number;
}

/** Collective. Numbers the dofs on the mesh's present ghosts. Owned dofs always get the same numbers. */
async function numberDofs(
  state: PartitionState,
  peers: Peers,
  { mesh, id, element: spec }: Numbering,
  tie?: DofMapTraits["tie"],
): Promise<NodalMap> {
  const held = state.meshes.at(mesh);
  const { part } = held;
  state.dofmaps.get(id)?.arena.release();
  const arena = part.arena.child();
  try {
    const [element, region] = [
      elementOn(part.description.cell, spec),
      spec.on && held.entitiesOn(spec.on),
    ];
    const numbered = await buildDofMap(peers, part, arena, element, { region, tie });
    if (spec.on && numbered.globalCount === 0)
      throw new InputError(`a space on ${describeSupport(spec.on)} has no dofs there`);
    const dofmap = await locateNodes(peers, part, { ...numbered, id });
    state.dofmaps.set(id, { mesh, arena, dofmap, spec });
    return dofmap;
  } catch (error) {
    arena.release();
    throw error;
  }
}

/** Collective. For new ghosts. */
export async function renumberDofs(state: PartitionState, peers: Peers, id: number): Promise<void> {
  const { mesh, spec } = state.dofmaps.at(id);
  await numberDofs(state, peers, { mesh, id, element: spec });
}

export const NUMBERING_COMMANDS = {
  /** `dimensions` are those of the edges and faces that it needs. */
  numberDofs: command({
    phase: "space",
    messages: DOFMAP_MESSAGES,
    effects: ({
      mesh,
      id,
      element,
      dimensions,
    }: Numbering & { dimensions: readonly number[] }) => ({
      reads: [
        ...resources("mesh", mesh),
        ...resources("ghosts", mesh),
        ...(element.periodic ? resources("geometry", mesh) : []),
        ...dimensions.map((dimension) => ({ kind: "entities", id: mesh, dimension }) as const),
      ],
      creates: ofDofMap(id),
      mesh,
    }),
    refusals: ["INVALID_INPUT"],
    run: async (state, peers, input): Promise<NodeCount> => ({
      nodes: (await numberDofs(state, peers, input)).globalCount,
      tied: 0,
    }),
    holdings: (state, { id }) => [dofHoldings(state.dofmap(id))],
  }),
};
