import { TupleTable } from "../../base/tuple-table.js";
import type { MeshPart } from "../mesh-part.js";

/**
 * Merges the vertices around each node of a grid over the whole mesh into the one nearest to it.
 * Returns each vertex's replacement. Only the `used` vertices take part.
 */
export function clusterVertices(mesh: MeshPart, used: Uint8Array, resolution: number): Int32Array {
  const { dimension, lower, upper } = mesh.description;
  const { coordinates } = mesh.local;
  const [table, node] = [new TupleTable(dimension), new Int32Array(dimension)];
  const clusters = new Int32Array(used.length);
  const nearest: number[] = [];
  const distances: number[] = [];
  for (let vertex = 0; vertex < used.length; vertex++) {
    if (!used[vertex]) continue;
    let distance = 0;
    for (let axis = 0; axis < dimension; axis++) {
      const offset = coordinates[vertex * dimension + axis] - lower[axis];
      const place = (resolution * offset) / (upper[axis] - lower[axis] || 1);
      node[axis] = Math.round(place);
      distance += (place - node[axis]) ** 2;
    }
    const cluster = (clusters[vertex] = table.add(node));
    if (distances[cluster] <= distance) continue;
    nearest[cluster] = vertex;
    distances[cluster] = distance;
  }
  return clusters.map((cluster, vertex) => (used[vertex] ? nearest[cluster] : vertex));
}
