import { type Box3, Color, type ShaderMaterial } from "three";
import type { Scene, SceneMesh } from "../../io/page/content.js";
import { colour, seriesColour } from "../ui/theme.js";
import { boxOfCover } from "./cover.js";
import { boxAround, Figure, release } from "./figure.js";
import { Halo } from "./halo.js";
import { lineMaterial, plainMaterial } from "./materials.js";
import { explodedBox, offsetOf } from "./meshes.js";
import type { Stage } from "./stage.js";

export interface PartitionDisplay {
  mesh: SceneMesh;
  chosen?: number;
  hasCells: boolean;
  hasVertices: boolean;
  hasCover: boolean;
  explosion: number;
}

/** What is left of the colours of the partitions that are not chosen. */
const FADED = { flat: 0.16, solid: 0.07 };

/** Each partition's cells in its colour. */
export class Partitions {
  figures: Figure[] = [];
  /** Only the mesh that is shown has geometry. */
  private mesh?: SceneMesh;
  private readonly halos = new Map<number, Halo>();
  private readonly outline = lineMaterial("#ffffff", 0.9);
  private readonly faces: ShaderMaterial[];

  constructor(
    private readonly scene: Scene,
    private readonly stage: Stage,
  ) {
    this.faces = scene.meshes[0].partitions.map(() => plainMaterial());
  }

  show(display: PartitionDisplay): void {
    const { chosen, mesh } = display;
    if (mesh !== this.mesh) this.build(mesh);
    const { scene, stage, figures, halos } = this;
    const isTurnable = scene.dimension === 3;
    this.outline.color.set(colour("stage"));
    figures.forEach((figure, partition) => {
      const isFaded = chosen !== undefined && partition !== chosen;
      const material = this.faces[partition];
      const tint = new Color(seriesColour(partition));
      if (isFaded && !isTurnable) tint.lerp(new Color(colour("stage")), 1 - FADED.flat);
      const isSeeThrough = isFaded && isTurnable;
      [material.transparent, material.depthWrite] = [isSeeThrough, !isSeeThrough];
      material.needsUpdate = true;
      material.uniforms.tint.value = tint;
      material.uniforms.opacity.value = isSeeThrough ? FADED.solid : 1;
      material.uniforms.shading.value = Number(isTurnable && scene.cellDimension > 1);
      figure.edges.visible = !isFaded;
      figure.explode(display.explosion);
    });
    for (const halo of halos.values()) halo.visible = false;
    if (chosen !== undefined) {
      const halo = halos.get(chosen) ?? new Halo(scene, mesh, chosen, stage.edges.material);
      halos.set(chosen, halo);
      stage.world.add(halo);
      halo.position.copy(figures[chosen].position);
      halo.cover.lineColour.set(colour("text"));
      halo.ground.set(colour("stage"));
      [halo.visible, halo.cells.visible] = [true, display.hasCells];
      [halo.vertices.visible, halo.cover.visible] = [display.hasVertices, display.hasCover];
    }
    stage.camera.setTurnable(isTurnable);
    stage.camera.frame(this.boxFor(display));
  }

  private build(mesh: SceneMesh): void {
    const { scene, stage, halos } = this;
    for (const old of [...this.figures, ...halos.values()]) release(old);
    halos.clear();
    const lines = { edges: stage.edges.material, outline: this.outline };
    this.figures = mesh.partitions.map(
      ({ owned }, i) => new Figure(scene, owned, { ...lines, faces: this.faces[i] }),
    );
    stage.world.add(...this.figures);
    stage.follow((this.mesh = mesh));
  }

  /** The same for all meshes. */
  private boxFor({ chosen, explosion }: PartitionDisplay): Box3 {
    const { scene } = this;
    const box = explodedBox(scene, explosion).union(boxAround(this.figures));
    if (chosen === undefined) return box;
    for (const { owned, cover } of scene.meshes.map(({ partitions }) => partitions[chosen]))
      if (cover)
        box.union(boxOfCover(cover, scene.dimension).translate(offsetOf(owned, explosion)));
    return box;
  }
}
