import { agreeOnValues } from "../../linalg/halo.js";
import { localCount } from "../../linalg/index-map.js";
import type { CellEntities } from "../../mesh/cell-entities.js";
import type { Peers } from "../../messages/peers.js";
import { closureNodes } from "../element/layout.js";
import type { EntitySet, Numbered } from "./numbered.js";

// Marks are other than zero in all the copies of a node.

/** Collective. `nodes` are those of the element, for each local entity. */
export async function markOnEntities(
  peers: Peers,
  { element, cellNodes, halo }: Numbered,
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

/** Collective. */
export function markClosures(
  peers: Peers,
  numbered: Numbered,
  { dimension, entities }: EntitySet,
): Promise<Float64Array> {
  const { element } = numbered;
  const closures = element.reference.entities[dimension].map((corners) =>
    closureNodes(element, corners),
  );
  return markOnEntities(peers, numbered, entities, closures);
}
