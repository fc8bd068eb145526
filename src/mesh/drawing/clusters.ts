import { TupleTable } from "../../base/tuple-table.js";
import type { MeshPart } from "../mesh-part.js";

/**
 * Merges the vertices around each node of a grid over the whole mesh into the one nearest to it.
 * Returns each vertex's replacement. Only vertices of one kind merge, and those of kind 0 do not.
 */
export function clusterVertices(mesh: MeshPart, kinds: Uint8Array, resolution: number): Int32Array {
  const { dimension, lower, upper } = mesh.description;
  const { coordinates, inputVertices } = mesh.local;
  const [table, node] = [new TupleTable(dimension + 1), new Int32Array(dimension + 1)];
  const clusters = new Int32Array(kinds.length);
  const nearest: number[] = [];
  const distances: number[] = [];
  for (let vertex = 0; vertex < kinds.length; vertex++) {
    if (!kinds[vertex]) continue;
    node[dimension] = kinds[vertex];
    let distance = 0;
    for (let axis = 0; axis < dimension; axis++) {
      const offset = coordinates[vertex * dimension + axis] - lower[axis];
      const place = (resolution * offset) / (upper[axis] - lower[axis] || 1);
      node[axis] = Math.round(place);
      distance += (place - node[axis]) ** 2;
    }
    const cluster = (clusters[vertex] = table.add(node));
    // Neighbouring partitions must break a tie alike.
    const lead =
      distances[cluster] - distance || inputVertices[nearest[cluster]] - inputVertices[vertex];
    if (lead < 0) continue;
    nearest[cluster] = vertex;
    distances[cluster] = distance;
  }
  return clusters.map((cluster, vertex) => (kinds[vertex] ? nearest[cluster] : vertex));
}
