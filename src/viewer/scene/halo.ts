import { BufferAttribute, BufferGeometry, Color, Group, type Material, Points } from "three";
import type { Scene, SceneMesh } from "../../io/page/content.js";
import { seriesColour } from "../ui/theme.js";
import { Cover } from "./cover.js";
import { Figure } from "./figure.js";
import { dotMaterial, ghostMaterial } from "./materials.js";

/** Dots shrink as they get many. */
const dotPixels = (count: number): number => (count < 100 ? 8 : count < 1500 ? 6 : 3);

function coloursOf(owners: Int32Array): Float32Array {
  const [colours, colour] = [new Float32Array(3 * owners.length), new Color()];
  owners.forEach((owner, i) => colour.set(seriesColour(owner)).toArray(colours, 3 * i));
  return colours;
}

/** What one partition holds of the others, in their colours, and its cover. */
export class Halo extends Group {
  readonly cells: Figure;
  readonly vertices: Points;
  readonly cover: Cover;
  readonly ground = new Color();

  constructor(scene: Scene, mesh: SceneMesh, partition: number, edges: Material) {
    super();
    const { ghosts, ghostVertices, cover } = mesh.partitions[partition];
    const faces = ghostMaterial();
    faces.uniforms.ground.value = this.ground;
    faces.uniforms.shading.value = Number(scene.dimension === 3 && scene.cellDimension > 1);
    // In front of the faded cells that they are copies of.
    faces.polygonOffsetUnits = faces.polygonOffsetFactor = 0.5;
    this.cells = new Figure(scene, ghosts, { faces, edges, outline: edges }, 3);
    this.cells.setData(coloursOf(ghosts.owners));

    const [dots, material] = [new BufferGeometry(), dotMaterial()];
    dots.setAttribute("position", new BufferAttribute(ghostVertices.points, 3));
    dots.setAttribute("datum", new BufferAttribute(coloursOf(ghostVertices.owners), 3));
    material.uniforms.size.value = devicePixelRatio * dotPixels(ghostVertices.owners.length);
    this.vertices = new Points(dots, material);

    this.vertices.renderOrder = 5;
    this.cover = new Cover(cover ?? new Float32Array(), scene.dimension, seriesColour(partition));
    this.add(this.cells, this.vertices, this.cover);
  }
}
