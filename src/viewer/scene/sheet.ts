import type { Blend } from "./blend.js";
import type { Figure } from "./figure.js";

/** Numbers at all points of a mesh, in the order of a frame's arrays. */
export type PointData = Float32Array | Float64Array;

/** A partition's surface, or its part of a cut. */
export interface Sheet {
  readonly partition: number;
  readonly figure: Figure;
  /** At the figure's points, with `width` numbers for each. */
  sample<T extends PointData>(data: T, width?: number): T;
  /** Turns a blend of the corners of one of the figure's faces into one of the mesh's points. */
  blendOf(corners: Blend): Blend;
}

/** Its points are those of the mesh from `first` on. */
export function surfaceSheet(partition: number, figure: Figure, first: number): Sheet {
  const end = first + figure.pointCount;
  return {
    ...{ partition, figure },
    sample: <T extends PointData>(data: T, width = 1) =>
      data.subarray(width * first, width * end) as T,
    blendOf: (corners) => corners.map(([point, weight]) => [first + point, weight]),
  };
}
