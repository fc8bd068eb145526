import { Group } from "three";
import { concatenate } from "../../base/arrays.js";
import type { Scene, SceneMesh } from "../../io/page/content.js";
import { Figure, type Materials } from "./figure.js";
import { pointListsOf } from "./meshes.js";
import { type Sheet, surfaceSheet } from "./sheet.js";

/** One of the scene's meshes, ready to carry a field. */
export class Body extends Group {
  /** Where its points last lay, in the order of a frame's arrays. */
  readonly points: Float32Array;
  readonly surfaces: readonly Sheet[];
  /** Where each partition's interior begins among the points. */
  readonly interiorFirsts: readonly number[];

  constructor(
    scene: Scene,
    readonly mesh: SceneMesh,
    materials: Materials,
  ) {
    super();
    const [lists, firsts] = [pointListsOf(mesh), [0]];
    lists.forEach((points, i) => firsts.push(firsts[i] + points.length / 3));
    this.points = concatenate(Float32Array, lists);
    this.surfaces = mesh.partitions.map(({ owned }, i) =>
      surfaceSheet(i, new Figure(scene, owned, materials), firsts[i]),
    );
    this.interiorFirsts = firsts.slice(mesh.partitions.length);
    this.add(...this.surfaces.map(({ figure }) => figure));
  }
}
