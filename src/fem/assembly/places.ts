import { agreeOnValues } from "../../linalg/halo.js";
import { localCount } from "../../linalg/index-map.js";
import {
  type CellEntities,
  differenceOf,
  entitiesWithin,
  intersectionOf,
  unionOf,
} from "../../mesh/cell-entities.js";
import type { TagKind } from "../../mesh/description.js";
import type { MeshPart } from "../../mesh/mesh-part.js";
import type { Peers } from "../../messages/peers.js";
import type { NodalMap } from "../dofs/field.js";
import { nodesOnFacets } from "../element/facet-samples.js";
import { closureNodes } from "../element/layout.js";
import { nodalValues, nodalValuesIn } from "./interpolation.js";
import type { KernelCall } from "./kernel.js";

/**
 * A kernel that is zero at all the samples of the nodes meant. If its condition names the boundary,
 * it has two entries: for nodes off the `exterior` facets, and for those on them.
 */
export interface ConditionPlace {
  readonly unless: KernelCall;
  readonly exterior?: CellEntities;
}

/** The closure of some entities, or the nodes that meet a condition. */
export type Place =
  { readonly dimension: number; readonly entities: CellEntities } | ConditionPlace;

/** Collective. `nodes` are those of the element, for each local entity. */
async function markOnEntities(
  peers: Peers,
  { element, cellNodes, halo }: NodalMap,
  entities: CellEntities,
  nodes: readonly (readonly number[])[],
): Promise<Float64Array> {
  const marks = new Float64Array(localCount(halo.map));
  entities.forEach((cells, entity) => {
    for (const cell of cells)
      for (const i of nodes[entity]) marks[cellNodes[cell * element.nodes.length + i]] = 1;
  });
  await agreeOnValues(peers, halo, "add", marks, 1);
  return marks;
}

/** Collective. Marks the nodes of a place, also on partitions that have the node but not the entity. */
export async function markNodes(
  peers: Peers,
  mesh: MeshPart,
  dofmap: NodalMap,
  place: Place,
): Promise<Float64Array> {
  const { element } = dofmap;
  if ("entities" in place) {
    const closures = mesh.reference.entities[place.dimension].map((corners) =>
      closureNodes(element, corners),
    );
    return markOnEntities(peers, dofmap, place.entities, closures);
  }
  if (!place.exterior) {
    return mesh.arena.temporarily(async (scratch) => {
      const marks = await nodalValuesIn(peers, mesh, scratch, place.unless, dofmap);
      scratch.kernels.overRows("markZeros", marks.length, marks);
      return marks.slice();
    });
  }
  const misses = await nodalValues(peers, mesh, place.unless, dofmap);
  const onBoundary = await markOnEntities(peers, dofmap, place.exterior, nodesOnFacets(element));
  return onBoundary.map((mark, node) => Number(misses[2 * node + Number(mark !== 0)] === 0));
}

/** Collective. The facets or other entities all of whose vertices meet a condition. */
export async function entitiesMeeting(
  peers: Peers,
  mesh: MeshPart,
  linear: NodalMap,
  kind: TagKind,
  place: ConditionPlace,
): Promise<CellEntities> {
  const { unless, exterior } = place;
  if (!exterior || kind !== "facets")
    return entitiesWithin(mesh, kind, await markNodes(peers, mesh, linear, place));
  // An interior facet may have all its vertices on the boundary, so the facet itself decides.
  const misses = await nodalValues(peers, mesh, unless, linear);
  const [off, on] = [0, 1].map((entry) =>
    entitiesWithin(
      mesh,
      kind,
      Float64Array.from({ length: misses.length / 2 }, (_, node) =>
        Number(misses[2 * node + entry] === 0),
      ),
    ),
  );
  return unionOf(mesh, [differenceOf(off, exterior), intersectionOf(mesh, [on, exterior])]);
}
