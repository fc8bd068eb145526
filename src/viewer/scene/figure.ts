import {
  Box3,
  BufferAttribute,
  BufferGeometry,
  Group,
  LineSegments,
  type Material,
  Mesh,
  type Object3D,
  Vector3,
} from "three";
import type { Scene, Shape } from "../../io/page/content.js";
import { type Blend, blended } from "./blend.js";
import { cellSizes } from "./edges.js";
import { isAdapted, offsetOf } from "./meshes.js";

const THICKNESS = 0.005;

export type Materials = Record<"faces" | "edges" | "outline", Material>;

/** Each point of a segment is drawn as these, in pairs that span a ribbon. */
function copiesOf({ cellDimension, dimension }: Scene): number[][] {
  if (cellDimension > 1) return [[0, 0, 0]];
  return (dimension === 1 ? [1] : [0, 1, 2]).flatMap((axis) =>
    [-THICKNESS, THICKNESS].map((side) => [0, 1, 2].map((k) => (k === axis ? side : 0))),
  );
}

function ribbons(segments: Int32Array, copies: number): Uint32Array {
  const corners: number[] = [];
  for (let k = 0; k < segments.length; k += 2) {
    for (let copy = 0; copy < copies; copy += 2) {
      const [a, b] = [segments[k] * copies + copy, segments[k + 1] * copies + copy];
      corners.push(a, b, a + 1, b, b + 1, a + 1);
    }
  }
  return Uint32Array.from(corners);
}

/** A shape's faces, edges and outline, which share their points. */
export class Figure extends Group {
  readonly faces: Mesh;
  readonly edges: LineSegments;
  readonly outline: LineSegments;
  readonly pointCount: number;
  private readonly copies: number[][];
  private readonly positions: BufferAttribute;
  private readonly data: BufferAttribute;
  /** Positive where it is cut away. */
  private readonly beyond: BufferAttribute;
  private readonly bounds = new Box3();

  constructor(
    private readonly scene: Scene,
    readonly shape: Shape,
    materials: Materials,
    /** How many numbers each point carries for the faces' material. */
    width = 1,
  ) {
    super();
    this.copies = copiesOf(scene);
    this.pointCount = shape.points.length / 3;
    const copies = this.copies.length;
    this.positions = new BufferAttribute(new Float32Array(3 * copies * this.pointCount), 3);
    this.data = new BufferAttribute(new Float32Array(width * copies * this.pointCount), width);
    this.beyond = new BufferAttribute(new Float32Array(copies * this.pointCount), 1);
    const geometryOf = (corners: Uint32Array): BufferGeometry => {
      const geometry = new BufferGeometry().setIndex(new BufferAttribute(corners, 1));
      geometry.boundingBox = this.bounds;
      return geometry
        .setAttribute("position", this.positions)
        .setAttribute("datum", this.data)
        .setAttribute("beyond", this.beyond);
    };
    // The end of an interval is a stroke across its ribbon.
    const lines = (ends: Int32Array): BufferGeometry =>
      geometryOf(
        new Uint32Array(ends).map((point, k) => point * copies + (copies > 1 ? k % 2 : 0)),
      );
    const corners =
      copies > 1 ? ribbons(shape.simplices, copies) : new Uint32Array(shape.simplices);
    this.faces = new Mesh(geometryOf(corners), materials.faces);
    this.edges = new LineSegments(lines(shape.edges), materials.edges);
    this.outline = new LineSegments(lines(shape.outline), materials.outline);
    if (isAdapted(scene)) {
      const sizes = cellSizes(shape, copies > 1 ? 2 : 3);
      const copied = new Float32Array(copies * sizes.length).map((_, i) => sizes[this.pointOf(i)]);
      const attribute = new BufferAttribute(copied, 1);
      for (const { geometry } of [this.edges, this.outline])
        geometry.setAttribute("size", attribute);
    }
    this.add(this.faces, this.edges, this.outline);
    this.children.forEach((child, order) => {
      [child.frustumCulled, child.renderOrder] = [false, order];
    });
    this.place(shape.points);
  }

  get box(): Box3 {
    return this.bounds.clone().translate(this.position);
  }

  /** On a line, `shift` moves only the ribbon's upper side, which makes a graph of it. */
  place(points: Float32Array, shift?: Float32Array): void {
    const { copies, positions } = this;
    const firstShifted = this.scene.dimension === 1 ? 1 : 0;
    for (let k = 0, next = 0; k < points.length; k += 3) {
      for (let copy = 0; copy < copies.length; copy++) {
        for (let axis = 0; axis < 3; axis++) {
          const extra = shift && copy >= firstShifted ? shift[k + axis] : 0;
          positions.array[next++] = points[k + axis] + copies[copy][axis] + extra;
        }
      }
    }
    positions.needsUpdate = true;
    this.bounds.setFromBufferAttribute(positions);
    this.faces.geometry.boundingSphere = null;
  }

  setData(values: ArrayLike<number>): void {
    const { array, itemSize: width } = this.data;
    for (let k = 0, next = 0; k < values.length; k += width)
      for (let copy = 0; copy < this.copies.length; copy++)
        for (let i = 0; i < width; i++) array[next++] = values[k + i];
    this.data.needsUpdate = true;
  }

  /** Hides a solid's surface where these numbers, interpolated between its points, are positive. */
  cutAway(heights?: Float32Array): void {
    if (heights) this.beyond.array.set(heights);
    else this.beyond.array.fill(0);
    this.beyond.needsUpdate = true;
  }

  isCutAwayAt(blend: Blend): boolean {
    return blended(this.beyond.array, blend) > 0;
  }

  /** The shape's point that a corner of the faces stands for. */
  pointOf(corner: number): number {
    return Math.floor(corner / this.copies.length);
  }

  /** Where one of the shape's points is drawn now. */
  placeOf(point: number): Vector3 {
    const place = new Vector3().fromBufferAttribute(this.positions, point * this.copies.length);
    return place.add(this.position);
  }

  /** Moves it away from the mesh's centre. */
  explode(share: number): void {
    this.position.copy(offsetOf(this.shape, share));
  }
}

/** Takes it off the stage, and frees all its geometry on the graphics card. */
export function release(object: Object3D): void {
  object.removeFromParent().traverse((part) => (part as Partial<Mesh>).geometry?.dispose());
}

export const boxAround = (figures: readonly Figure[]): Box3 =>
  figures.reduce((box, figure) => box.union(figure.box), new Box3());
