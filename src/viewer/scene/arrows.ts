import { BufferGeometry, type Color, Float32BufferAttribute, LineSegments, Vector3 } from "three";
import type { Figure } from "./figure.js";
import { lineMaterial } from "./materials.js";

/** Between arrows, over the mesh's diameter. The longest is nearly as long. */
const SPACING = 1 / 34;
const HEAD = { length: 0.34, width: 0.17 };
const UP = new Vector3(0, 0, 1);
const SHORTEST = 0.04;
const ENDS_PER_ARROW = 6;

export interface Arrow {
  readonly place: Vector3;
  /** No longer than 1. */
  readonly vector: Vector3;
  /** The colour that it has to stand out from. */
  readonly ground: Color;
}

interface Site {
  /** Of the figure. */
  readonly index: number;
  readonly point: number;
}

/** The point nearest to each node of a grid, so that arrows are even where the mesh is not. */
export function evenlySpread(figures: readonly Figure[]): Site[] {
  const nearest = new Map<number, Site & { distance: number }>();
  figures.forEach((figure, index) => {
    const { points } = figure.shape;
    for (let point = 0; 3 * point < points.length; point++) {
      let [node, distance] = [0, 0];
      for (let axis = 0; axis < 3; axis++) {
        const place = points[3 * point + axis] / SPACING;
        node = 4096 * node + Math.round(place);
        distance += (place - Math.round(place)) ** 2;
      }
      if (distance < (nearest.get(node)?.distance ?? Infinity) && !figure.isCutAwayAt([[point, 1]]))
        nearest.set(node, { index, point, distance });
    }
  });
  return [...nearest.values()];
}

/** The directions and sizes of a vector field. */
export class Arrows extends LineSegments {
  constructor(isFlat: boolean) {
    const material = lineMaterial("#ffffff", 0.95);
    [material.depthTest, material.vertexColors] = [!isFlat, true];
    super(new BufferGeometry(), material);
    [this.renderOrder, this.frustumCulled] = [3, false];
  }

  show(arrows: readonly Arrow[]): void {
    const shown = arrows.filter(({ vector }) => vector.length() > SHORTEST);
    const shades = shown.flatMap(({ ground: { r, g, b } }) =>
      new Array<number>(3 * ENDS_PER_ARROW).fill(0.3 * r + 0.6 * g + 0.1 * b > 0.56 ? 0.1 : 1),
    );
    const ends = shown.flatMap(({ place, vector }) => {
      const shaft = vector.clone().multiplyScalar(0.9 * SPACING);
      const tip = place.clone().addScaledVector(shaft, 0.5);
      const across = shaft.clone().cross(UP);
      if (across.length() < 0.1 * shaft.length()) across.set(1, 0, 0);
      across.setLength(HEAD.width * shaft.length());
      const neck = tip.clone().addScaledVector(shaft, -HEAD.length);
      return [tip, tip.clone().sub(shaft), tip, neck.clone().add(across), tip, neck.sub(across)];
    });
    this.geometry.dispose();
    this.geometry = new BufferGeometry().setFromPoints(ends);
    this.geometry.setAttribute("color", new Float32BufferAttribute(shades, 3));
  }
}
