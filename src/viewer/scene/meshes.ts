import { Box3, Vector3 } from "three";
import { sumOf } from "../../base/arrays.js";
import type { Scene, SceneMesh, Shape } from "../../io/page/content.js";

export const meshAt = ({ meshes, frames }: Scene, frame: number): SceneMesh =>
  meshes[frames[frame].mesh];

export const lastMeshOf = ({ meshes }: Scene): SceneMesh => meshes[meshes.length - 1];

/** Whether the run has had more than one mesh, even if the page shows only its last. */
export const isAdapted = (scene: Scene): boolean => lastMeshOf(scene).number > 1;

export const countOf = ({ partitions }: SceneMesh, kind: "cells" | "vertices"): number =>
  sumOf(partitions.map((part) => part[kind].owned));

/** The points of each partition, in the order of a frame's arrays: of the surface, then of the interior. */
export const pointListsOf = ({ partitions, interior }: SceneMesh): Float32Array[] =>
  [...partitions.map(({ owned }) => owned), ...(interior?.partitions ?? [])].map(
    ({ points }) => points,
  );

const boxes = new WeakMap<Shape, Box3>();

function boxOf(shape: Shape): Box3 {
  const box = boxes.get(shape) ?? new Box3().setFromArray(shape.points);
  boxes.set(shape, box);
  return box.clone();
}

/** How far an explosion moves a partition's shape away from the mesh's centre. */
export const offsetOf = (shape: Shape, explosion: number): Vector3 =>
  boxOf(shape).getCenter(new Vector3()).multiplyScalar(explosion);

/** Around the partitions of all meshes, so that the camera need not follow them. */
export const explodedBox = ({ meshes }: Scene, explosion: number): Box3 =>
  meshes
    .flatMap(({ partitions }) => partitions)
    .reduce(
      (box, { owned }) => box.union(boxOf(owned).translate(offsetOf(owned, explosion))),
      new Box3(),
    );
