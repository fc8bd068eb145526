import { type Material, Vector3 } from "three";
import type { Scene, SceneMesh, Shape } from "../../io/page/content.js";
import { clamp } from "../ui/dom.js";
import { edgeMaterial, gradedEdgeMaterial } from "./materials.js";
import { isAdapted } from "./meshes.js";

/** How the cells' edges are drawn. They fade as they crowd. */
export interface Edges {
  readonly material: Material;
  /** `zoom` is in pixels to the unit. */
  fade(zoom: number): void;
  /** Is told the colour map of the faces, if they have one. */
  standOutFrom?(stops: readonly number[]): void;
}

/** The mean length of a few of the cells' edges. */
function edgeLength({ partitions }: SceneMesh): number {
  const lengths = partitions.flatMap(({ owned: { edges, points } }) => {
    const pointAt = (k: number): Vector3 => new Vector3().fromArray(points, 3 * edges[k]);
    const stride = 2 * Math.ceil(edges.length / 64);
    const length = Math.floor(edges.length / stride) || 0;
    return Array.from({ length }, (_, i) =>
      pointAt(i * stride).distanceTo(pointAt(i * stride + 1)),
    );
  });
  return lengths.reduce((a, b) => a + b, 0) / lengths.length;
}

/** Faint, and all alike, as the field is what there is to see. */
function evenEdges(mesh: SceneMesh): Edges {
  const [material, length] = [
    edgeMaterial(),
    edgeLength(mesh) || 1 / mesh.partitions[0].cells.owned,
  ];
  return { material, fade: (zoom) => (material.opacity = clamp((length * zoom) / 60, 0.04, 0.24)) };
}

/** Clear on any colour. Each fades by the size of its own cell, as adapted cells differ by far. */
function gradedEdges(): Edges {
  const material = gradedEdgeMaterial();
  return {
    material,
    fade: (zoom) => (material.uniforms.zoom.value = zoom),
    standOutFrom: (stops) => (material.uniforms.stops.value = stops),
  };
}

export const edgesFor = (scene: Scene): Edges =>
  isAdapted(scene) ? gradedEdges() : evenEdges(scene.meshes[0]);

/** For each point, about the size of the largest cell at it. `width` is the corners of a simplex. */
export function cellSizes({ points, simplices, subdivisions }: Shape, width: number): Float32Array {
  const sizes = new Float32Array(points.length / 3);
  for (let start = 0; start < simplices.length; start += width) {
    let longest = 0;
    for (let k = 0; k < width; k++) {
      const [a, b] = [3 * simplices[start + k], 3 * simplices[start + ((k + 1) % width)]];
      let square = 0;
      for (let axis = 0; axis < 3; axis++) square += (points[a + axis] - points[b + axis]) ** 2;
      longest = Math.max(longest, square);
    }
    const size = subdivisions * Math.sqrt(longest);
    for (let k = start; k < start + width; k++)
      sizes[simplices[k]] = Math.max(sizes[simplices[k]], size);
  }
  return sizes;
}
