import { concatenate, gather, scatter } from "../../base/arrays.js";
import { type Neighbour, planHalo } from "../../linalg/halo.js";
import { addressesOf, addressesOn, IndexMapBuilder, localCount } from "../../linalg/index-map.js";
import { sparseExchange } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Message } from "../../messages/protocol.js";
import { selectCells } from "../bundle.js";
import { layOutGeometry } from "../geometry.js";
import { entitiesOf, type MeshPart } from "../mesh-part.js";
import { extendToGhostCells } from "../topology.js";
import type { GhostDefinition } from "./definition.js";

export const GHOST_MODES = ["none", "facet", "vertex"] as const;

export type GhostMode = (typeof GHOST_MODES)[number];

type Reply = Message<"GhostReply"> & { readonly partition: number };

/** Collective. Appends the cells of the replies, and their vertices, to the local mesh. */
async function appendCells(peers: Peers, mesh: MeshPart, replies: readonly Reply[]): Promise<void> {
  const { arena, local, geometry, description } = mesh;
  const vertices = entitiesOf(mesh, 0);
  const builder = new IndexMapBuilder(vertices.halo.map);
  const numbers = replies.map((reply) => builder.localize(reply.vertexAddresses));

  const inputVertices = new Int32Array(localCount(builder.map));
  inputVertices.set(local.inputVertices);
  replies.forEach(({ cells }, i) => scatter(inputVertices, numbers[i], cells.inputVertices));
  const extend = (own: Int32Array, part: (reply: Reply, i: number) => Int32Array): Int32Array =>
    concatenate(Int32Array, [own, ...replies.map(part)]);
  const allCorners = extend(local.corners, ({ cells }, i) => gather(numbers[i], cells.corners));
  // Freed first, so that the longer list can take its place.
  if (geometry.cellNodes.byteOffset !== local.corners.byteOffset) arena.free(geometry.cellNodes);
  arena.free(local.corners);
  const all = {
    inputCells: extend(local.inputCells, ({ cells }) => cells.inputCells),
    corners: arena.copy(allCorners),
    marks: extend(local.marks, ({ cells }) => cells.marks),
    inputVertices,
    leaves: local.leaves && extend(local.leaves, ({ cells }) => cells.leaves as Int32Array),
    lineage: local.lineage && extend(local.lineage, ({ cells }) => cells.lineage as Int32Array),
    curvedNodes: concatenate(Float64Array, [
      local.curvedNodes,
      ...replies.map(({ cells }) => cells.curvedNodes),
    ]),
  };
  const extended = layOutGeometry(arena, description, all, (coordinates) => {
    coordinates.set(local.coordinates);
    replies.forEach(({ cells }, i) => {
      scatter(coordinates, numbers[i], cells.coordinates, description.dimension);
    });
  });
  arena.free(geometry.values);
  mesh.local = extended.local;
  mesh.geometry = extended.geometry;
  const halo = await planHalo(peers, builder.map);
  mesh.entities.set(0, { ...vertices, ofCells: mesh.local.corners, halo });
}

/** The same mesh as it would be without ghosts. The given one keeps its own. */
export function withoutGhosts(mesh: MeshPart): MeshPart {
  const bare = { ...mesh, entities: new Map(mesh.entities) };
  removeGhosts(bare);
  return bare;
}

/** Ghosts come last in every list, so the lists are only cut short. */
export function removeGhosts(mesh: MeshPart): void {
  const { local, cells, description } = mesh;
  const { owned } = cells.map;
  const ofOwned = <T extends Int32Array | Float64Array>(list: T): T =>
    list.subarray(0, (owned * list.length) / Math.max(1, localCount(cells.map))) as T;
  const vertexCount = localCount(entitiesOf(mesh, 0).bareHalo.map);
  mesh.local = {
    inputCells: ofOwned(local.inputCells),
    corners: ofOwned(local.corners),
    marks: ofOwned(local.marks),
    curvedNodes: ofOwned(local.curvedNodes),
    leaves: local.leaves && ofOwned(local.leaves),
    lineage: local.lineage && ofOwned(local.lineage),
    inputVertices: local.inputVertices.subarray(0, vertexCount),
    coordinates: local.coordinates.subarray(0, vertexCount * description.dimension),
  };
  for (const [dimension, entities] of mesh.entities)
    mesh.entities.set(dimension, {
      ...entities,
      ofCells: ofOwned(entities.ofCells),
      halo: entities.bareHalo,
    });
  mesh.cells = { map: { ...cells.map, ghosts: new Int32Array() }, owners: [], sharers: [] };
}

/**
 * Collective. Gives a mesh the layer that `definition` describes, in the place of any that it had.
 * The former corners and geometry are freed.
 */
export async function setGhostLayer(
  peers: Peers,
  mesh: MeshPart,
  definition: GhostDefinition,
): Promise<void> {
  removeGhosts(mesh);
  const asked = await definition.request(peers, mesh);
  const requests = await sparseExchange(peers, "GhostRequest", asked, (wanted) => ({ wanted }));
  const select = definition.select(mesh);
  const sharers: Neighbour[] = [];
  for (const [partition, { wanted }] of requests) {
    const indices = select(partition, wanted);
    const { selection, vertices } = selectCells(mesh.description, mesh.local, indices);
    const vertexAddresses = addressesOf(entitiesOf(mesh, 0).halo.map, vertices);
    peers.send(partition, { type: "GhostReply", cells: selection, indices, vertexAddresses });
    if (indices.length > 0) sharers.push({ partition, indices });
  }

  const replies: Reply[] = [];
  for (const partition of [...asked.keys()].sort((a, b) => a - b)) {
    const reply = await peers.receive(partition, "GhostReply");
    if (reply.indices.length > 0) replies.push({ ...reply, partition });
  }
  const cells = new IndexMapBuilder(mesh.cells.map);
  const owners = replies.map(({ partition, indices }) => ({
    partition,
    indices: cells.localize(addressesOn(partition, indices)),
  }));
  mesh.cells = { map: cells.map, owners, sharers };
  await appendCells(peers, mesh, replies);
  for (const [dimension, entities] of mesh.entities) {
    if (dimension === 0) continue;
    mesh.entities.set(dimension, await extendToGhostCells(peers, mesh, dimension, entities));
  }
  await definition.complete?.(peers, mesh);
}
