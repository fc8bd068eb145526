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
async function appendCells(
  peers: Peers,
  mesh: MeshPart,
  replies: readonly Reply[],
  keepsOldArrays: boolean,
): Promise<void> {
  const { arena, local, geometry, description } = mesh;
  const vertices = entitiesOf(mesh, 0);
  const builder = new IndexMapBuilder(vertices.halo.map);
  const numbers = replies.map((reply) => builder.localize(reply.vertexAddresses));

  const inputVertices = new Int32Array(localCount(builder.map));
  inputVertices.set(local.inputVertices);
  replies.forEach(({ cells }, i) => scatter(inputVertices, numbers[i], cells.inputVertices));
  const extend = (own: Int32Array, part: (reply: Reply, i: number) => Int32Array): Int32Array =>
    concatenate<Int32Array>(Int32Array, [own, ...replies.map(part)]);
  const allCorners = extend(local.corners, ({ cells }, i) => gather(numbers[i], cells.corners));
  // Freed first, so that the longer list can take its place.
  if (!keepsOldArrays)
    for (const list of new Set([local.corners, geometry.cellNodes])) arena.free(list);
  const all = {
    inputCells: extend(local.inputCells, ({ cells }) => cells.inputCells),
    corners: arena.copy(allCorners),
    marks: extend(local.marks, ({ cells }) => cells.marks),
    inputVertices,
    curvedNodes: concatenate<Float64Array>(Float64Array, [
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
  if (!keepsOldArrays) arena.free(geometry.values);
  mesh.local = extended.local;
  mesh.geometry = extended.geometry;
  const halo = await planHalo(peers, builder.map);
  mesh.entities.set(0, { ...vertices, ofCells: mesh.local.corners, halo });
}

/**
 * Collective. Gives a mesh without ghost cells the layer that `definition` describes. With
 * `keepsOldArrays`, the former corners, coordinates and geometry stay allocated, for the dof maps
 * that hold them.
 */
export async function addGhostLayer(
  peers: Peers,
  mesh: MeshPart,
  definition: GhostDefinition,
  keepsOldArrays: boolean = false,
): Promise<void> {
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
  await appendCells(peers, mesh, replies, keepsOldArrays);
  for (const [dimension, entities] of mesh.entities) {
    if (dimension === 0) continue;
    mesh.entities.set(dimension, await extendToGhostCells(peers, mesh, dimension, entities));
  }
}
