import { sumOf } from "../../base/arrays.js";
import { LINEAR } from "../../fem/element/element.js";
import { nodalValues } from "../../fem/interpolation.js";
import { boxCells } from "../../mesh/box.js";
import { storedCells } from "../../mesh/cell-source.js";
import type { MeshDescription, TagKind } from "../../mesh/description.js";
import { adjacentCells } from "../../mesh/ghosts/adjacency.js";
import { addGhostLayer } from "../../mesh/ghosts/layer.js";
import { buildMeshPart } from "../../mesh/mesh-part.js";
import { assignCells, type Partitioner } from "../../mesh/partition.js";
import { sitesWithin } from "../../mesh/sites.js";
import { extendToGhostCells, negotiateEntities } from "../../mesh/topology.js";
import type { CellBundle } from "../../messages/protocol.js";
import type { Region } from "../../fem/symbolic/form.js";
import { type OnMesh, operation } from "./operation.js";
import { MeshState } from "./mesh-state.js";
import type { CallData } from "./state.js";

export interface Distribution extends OnMesh {
  readonly description: MeshDescription;
  readonly partitioner: Partitioner;
  /** A box's counts, or this partition's initial run of a file's cells. */
  readonly source: { readonly box: readonly number[] } | { readonly run: CellBundle };
}

export const MESH_OPERATIONS = {
  distributeCells: operation("mesh", "builds", async (state, peers, input: Distribution) => {
    const { mesh, description, partitioner, source } = input;
    const cells =
      "box" in source ? boxCells(description, source.box) : storedCells(description, source.run);
    const own = await assignCells(peers, description, cells, partitioner);
    state.arrivals.set(mesh, { description, cells: await cells.fetch(peers, state.arena, own) });
  }),

  ownVertices: operation("ownership", "builds", async (state, peers, { mesh }: OnMesh) => {
    const { description, cells } = state.arrivals.at(mesh);
    state.arrivals.delete(mesh);
    state.meshes.set(
      mesh,
      new MeshState(await buildMeshPart(peers, state.arena, description, cells)),
    );
  }),

  ownEntities: operation(
    "ownership",
    "builds",
    async (state, peers, input: OnMesh & { dimension: number }) => {
      const { part, hasGhosts } = state.meshes.at(input.mesh);
      const entities = await negotiateEntities(peers, part, input.dimension);
      const complete = hasGhosts
        ? await extendToGhostCells(peers, part, input.dimension, entities)
        : entities;
      part.entities.set(input.dimension, complete);
    },
  ),

  addGhosts: operation(
    "ghosts",
    "rebuilds",
    async (state, peers, input: OnMesh & { across: number }) => {
      const mesh = state.meshes.at(input.mesh);
      await addGhostLayer(peers, mesh.part, adjacentCells(input.across), mesh.dofmaps.size > 0);
      mesh.hasGhosts = true;
      await state.renumber(peers, mesh);
    },
  ),

  /** `order` lists the cell tags from the lowest to the highest. */
  pairFacets: operation(
    "mesh",
    "builds",
    (state, peers, input: OnMesh & { order: readonly string[] }) =>
      state.meshes.at(input.mesh).pairFacets(peers, input.order),
  ),

  /** Returns whether this partition has an entity with the tag. */
  tagByCondition: operation(
    "mesh",
    "builds",
    async (state, peers, input: OnMesh & { kind: TagKind; name: string; condition: CallData }) => {
      const mesh = state.meshes.at(input.mesh);
      const marks = await nodalValues(
        peers,
        mesh.part,
        state.call(input.condition),
        mesh.dofmapOf(LINEAR),
      );
      const sites = sitesWithin(mesh.part, input.kind, marks);
      mesh.defineTag(input.kind, input.name, sites);
      return sites.some((cells) => cells.length > 0);
    },
  ),

  /** Returns how many of this partition's entities lie in the region. */
  findRegion: operation("mesh", "reads", (state, _, input: OnMesh & { region: Region }) => {
    const mesh = state.meshes.at(input.mesh);
    const places = mesh.placesIn(input.region);
    return places ? sumOf(places.map(({ cells }) => cells[0].length)) : mesh.part.cells.map.owned;
  }),
};
