import type { Scene } from "../../io/page/content.js";
import type { Blend } from "./blend.js";
import type { Figure } from "./figure.js";

/** Numbers at all points of the scene, in the order of a frame's arrays. */
export type PointData = Float32Array | Float64Array;

/** A partition's surface, or its part of a cut. */
export interface Sheet {
  readonly partition: number;
  readonly figure: Figure;
  /** At the figure's points, with `width` numbers for each. */
  sample<T extends PointData>(data: T, width?: number): T;
  /** Turns a blend of the corners of one of the figure's faces into one of the scene's points. */
  blendOf(corners: Blend): Blend;
}

/** Where the points lie at the end, and where each partition's begin: of the surface, then of the interior. */
export function pointsOf({ partitions, interior }: Scene): {
  points: Float32Array;
  firsts: number[];
} {
  const shapes = [...partitions.map(({ owned }) => owned), ...(interior?.partitions ?? [])];
  const firsts = [0];
  shapes.forEach(({ points }, i) => firsts.push(firsts[i] + points.length / 3));
  const points = new Float32Array(3 * firsts[shapes.length]);
  shapes.forEach((shape, i) => points.set(shape.points, 3 * firsts[i]));
  return { points, firsts };
}

/** Its points are those of the scene from `first` on. */
export function surfaceSheet(partition: number, figure: Figure, first: number): Sheet {
  const end = first + figure.pointCount;
  return {
    ...{ partition, figure },
    sample: <T extends PointData>(data: T, width = 1) =>
      data.subarray(width * first, width * end) as T,
    blendOf: (corners) => corners.map(([point, weight]) => [first + point, weight]),
  };
}
