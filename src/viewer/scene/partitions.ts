import { Color, type ShaderMaterial } from "three";
import type { Scene } from "../../io/page/content.js";
import { colour, seriesColour } from "../ui/theme.js";
import { boxAround, Figure } from "./figure.js";
import { Halo } from "./halo.js";
import { lineMaterial, plainMaterial } from "./materials.js";
import type { Stage } from "./stage.js";

export interface PartitionDisplay {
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
  readonly figures: Figure[];
  private readonly halos = new Map<number, Halo>();
  private readonly outline = lineMaterial("#ffffff", 0.9);

  constructor(
    private readonly scene: Scene,
    private readonly stage: Stage,
  ) {
    const lines = { edges: stage.edgeMaterial, outline: this.outline };
    this.figures = scene.partitions.map(
      ({ owned }) => new Figure(scene, owned, { ...lines, faces: plainMaterial() }),
    );
    stage.world.add(...this.figures);
  }

  show(display: PartitionDisplay): void {
    const { scene, stage, figures, halos } = this;
    const { chosen } = display;
    const isTurnable = scene.dimension === 3;
    this.outline.color.set(colour("stage"));
    figures.forEach((figure, partition) => {
      const isFaded = chosen !== undefined && partition !== chosen;
      const material = figure.faces.material as ShaderMaterial;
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
    const box = boxAround(figures);
    if (chosen !== undefined) {
      const halo = halos.get(chosen) ?? new Halo(scene, chosen, stage.edgeMaterial);
      halos.set(chosen, halo);
      stage.world.add(halo);
      halo.position.copy(figures[chosen].position);
      halo.cover.lineColour.set(colour("text"));
      halo.ground.set(colour("stage"));
      [halo.visible, halo.cells.visible] = [true, display.hasCells];
      [halo.vertices.visible, halo.cover.visible] = [display.hasVertices, display.hasCover];
      box.union(halo.cover.box.clone().translate(halo.position));
    }
    stage.camera.setTurnable(isTurnable);
    stage.camera.frame(box);
  }
}
