import {
  Box3,
  BufferGeometry,
  type Color,
  Group,
  LineDashedMaterial,
  LineSegments,
  Mesh,
  MeshBasicMaterial,
  Vector3,
} from "three";

/** A box on a line gets this much height at each side, to be seen. */
const HALF_HEIGHT = 0.03;
const DASH = 0.005;

/** Around the boxes of a cover, as they are drawn. */
export function boxOfCover(boxes: Float32Array, dimension: number): Box3 {
  const box = new Box3().setFromArray(boxes);
  return dimension > 1 ? box : box.expandByVector(new Vector3(0, HALF_HEIGHT, 0));
}

/** A partition's cover, as dashed boxes. Flat ones are tinted too. */
export class Cover extends Group {
  readonly lineColour: Color;

  constructor(boxes: Float32Array, dimension: number, tint: string) {
    super();
    const [ends, triangles]: Vector3[][] = [[], []];
    const steps = dimension === 3 ? [1, 2, 4] : [1, 2];
    for (let start = 0; start < boxes.length; start += 6) {
      const corners = Array.from({ length: 2 ** steps.length }, (_, bits) => {
        const [x, y, z] = [0, 1, 2].map((axis) => boxes[start + 3 * ((bits >> axis) & 1) + axis]);
        return new Vector3(x, dimension > 1 ? y : bits & 2 ? HALF_HEIGHT : -HALF_HEIGHT, z);
      });
      corners.forEach((corner, bits) => {
        for (const step of steps) if (!(bits & step)) ends.push(corner, corners[bits | step]);
      });
      if (dimension < 3) triangles.push(...[0, 1, 2, 1, 3, 2].map((bits) => corners[bits]));
    }
    const overlay = { transparent: true, depthWrite: false, depthTest: dimension === 3 };
    const dashes = new LineDashedMaterial({ ...overlay, dashSize: DASH, gapSize: 0.7 * DASH });
    const lines = new LineSegments(new BufferGeometry().setFromPoints(ends), dashes);
    const fill = new Mesh(
      new BufferGeometry().setFromPoints(triangles),
      new MeshBasicMaterial({ ...overlay, color: tint, opacity: 0.1 }),
    );
    [fill.renderOrder, lines.renderOrder] = [3, 4];
    this.add(fill, lines.computeLineDistances());
    this.lineColour = dashes.color;
  }
}
