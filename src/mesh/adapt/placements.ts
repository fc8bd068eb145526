import { range, sumOf } from "../../base/arrays.js";
import { TupleTable } from "../../base/tuple-table.js";
import { determinant, invert } from "../../linalg/dense.js";
import type { ReferenceCell } from "../cells/reference-cell.js";

/**
 * A point of a reference cell, with a byte for each coordinate, in steps of `1 / STEPS`. The mean of
 * spots is the spot of the mean. No adaptation halves an edge more than three times.
 */
export type Spot = number;

export const STEPS = 128;

export const spotOf = (point: readonly number[]): Spot =>
  sumOf(point.map((x, axis) => Math.round(x * STEPS) << (8 * axis)));

export const stepsAlong = (spot: Spot, axis: number): number => (spot >> (8 * axis)) & 0xff;

export const pointOf = ({ dimension }: ReferenceCell, spot: Spot): number[] =>
  range(dimension).map((axis) => stepsAlong(spot, axis) / STEPS);

/** A simplex's barycentric coordinate for one of its corners, in steps. */
export const weightAt = (spot: Spot, corner: number): number =>
  corner > 0
    ? stepsAlong(spot, corner - 1)
    : STEPS - stepsAlong(spot, 0) - stepsAlong(spot, 1) - stepsAlong(spot, 2);

export const maskOf = (corners: readonly number[]): number =>
  corners.reduce((mask, corner) => mask | (1 << corner), 0);

/** The corners of the smallest entity that holds a spot, as bits. */
export function supportOf(cell: ReferenceCell, spot: Spot): number {
  const isNear = (corner: number): boolean =>
    cell.isSimplex
      ? weightAt(spot, corner) > 0
      : cell.corners[corner].every((x, axis) => stepsAlong(spot, axis) !== (1 - x) * STEPS);
  return maskOf(range(cell.corners.length).filter(isNear));
}

/** `x -> origin + matrix x`, between two reference cells. */
export class AffineMap {
  readonly determinant: number;

  constructor(
    private readonly origin: readonly number[],
    readonly matrix: readonly (readonly number[])[],
  ) {
    this.determinant = determinant(matrix);
  }

  get inverse(): AffineMap {
    const matrix = invert(this.matrix).map((row) => [...row]);
    const origin = matrix.map((row) => -sumOf(row.map((entry, k) => entry * this.origin[k])));
    return new AffineMap(origin, matrix);
  }

  apply(point: readonly number[]): number[] {
    return this.matrix.map((row, i) =>
      row.reduce((x, entry, k) => x + entry * point[k], this.origin[i]),
    );
  }
}

const ROUNDING = 1e-12;

export function isInCell({ isSimplex }: ReferenceCell, point: readonly number[]): boolean {
  const highest = isSimplex ? sumOf(point) : Math.max(...point);
  return Math.min(...point) > -ROUNDING && highest < 1 + ROUNDING;
}

/** Numbers the ways in which smaller cells lie in larger ones, each given by the spots of its corners. */
export class Placements {
  private readonly table: TupleTable;
  private readonly names: string[] = [];

  constructor(readonly reference: ReferenceCell) {
    this.table = new TupleTable(reference.corners.length);
  }

  add(corners: Int32Array, start = 0): number {
    return this.table.add(corners, start);
  }

  cornersOf(placement: number): Spot[] {
    const { keys, width } = this.table;
    return [...keys.subarray(placement * width, (placement + 1) * width)];
  }

  /** The same in every adaptation. */
  nameOf(placement: number): string {
    return (this.names[placement] ??= this.cornersOf(placement).join());
  }

  /** From the smaller cell's reference coordinates to the larger one's. */
  mapOf(placement: number): AffineMap {
    const { reference } = this;
    const corners = this.cornersOf(placement).map((spot) => pointOf(reference, spot));
    const [origin, axes] = [corners[0], range(reference.dimension)];
    const ends = axes.map((axis) => corners[reference.isSimplex ? axis + 1 : 1 << axis]);
    return new AffineMap(
      origin,
      axes.map((i) => ends.map((end) => end[i] - origin[i])),
    );
  }

  /** For each entity of the smaller cell: the larger one's of that dimension that it is part of, or -1. */
  holdersOf(placement: number, dimension: number): number[] {
    const { reference } = this;
    const supports = this.cornersOf(placement).map((spot) => supportOf(reference, spot));
    const masks = reference.entities[dimension].map(maskOf);
    return reference.entities[dimension].map((corners) =>
      masks.findIndex((mask) => corners.every((corner) => (supports[corner] & ~mask) === 0)),
    );
  }
}
