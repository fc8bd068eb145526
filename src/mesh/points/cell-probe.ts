import { nodePoints } from "../cells/shape-functions.js";
import { dot, norm } from "../cells/vectors.js";
import { CellMap, roundingOf, type ShapedCells } from "./cell-map.js";
import { dualBasis } from "./dual-basis.js";
import { inSpace, isInside, NearestPoint } from "./nearest-point.js";

/** By geometry degree: an interpolant is at most this many times its largest nodal value. */
const LEBESGUE_BOUND = [0, 1, 2];
/** In reference coordinates: more than rounding can shift a point in the thinnest cell. */
const MARGIN = 1e-6;
/** A start at a node lies this share of the way to the centre, where the map is regular. */
const INWARD = 0.1;

/** Measures how far a point is from a cell. The result depends on nothing but those two. */
export class CellProbe {
  /** The unclamped reference coordinates of the last point that was within reach. */
  readonly at: Float64Array;
  private readonly map: CellMap;
  private readonly nearest: NearestPoint;
  private readonly isSimplex: boolean;
  private readonly isEmbedded: boolean;
  private readonly lebesgueBound: number;
  private readonly nodePoints: Float64Array;
  /** The gradients of the reference coordinates, and then of their sum. */
  private readonly duals = new Float64Array(12);
  private readonly closest = new Float64Array(3);

  constructor(mesh: ShapedCells) {
    const { reference, description } = mesh;
    this.map = new CellMap(mesh);
    this.at = this.map.at;
    this.nearest = new NearestPoint(reference, this.map);
    this.isSimplex = reference.isSimplex;
    this.isEmbedded = description.dimension > reference.dimension;
    this.lebesgueBound = LEBESGUE_BOUND[description.geometryDegree];
    this.nodePoints = inSpace(nodePoints(reference, description.geometryDegree));
  }

  /** 0 if the point is in the cell up to rounding, and Infinity if it is farther than `reach`. */
  distance(cell: number, points: Float64Array, point: number, reach: number): number {
    const { map } = this;
    map.load(cell, points, point);
    const rounding = roundingOf(map.offset, map.size);
    if (this.isSurelyBeyond(reach + rounding)) return Infinity;
    let distance = Infinity;
    if (map.invert() && isInside(this.isSimplex, map.axes, map.at))
      distance = this.isEmbedded ? map.evaluate() : 0;
    if (distance > rounding) distance = this.approachFromInside(reach + rounding);
    return distance <= rounding ? 0 : distance <= reach + rounding ? distance : Infinity;
  }

  /**
   * A quick test with the map linearised at the centre, where it leaves `at`. The cell lies between
   * the planes of that map's facets, once they are moved out by as much as the cell bends.
   */
  private isSurelyBeyond(reach: number): boolean {
    const { map, duals } = this;
    const { at, axes } = map;
    map.moveToCentre();
    map.evaluate();
    dualBasis(axes, map.tangents, duals);
    for (let k = 0; k < 3; k++) duals[9 + k] = 0;
    for (let axis = 0; axis < axes; axis++) {
      if (this.isBeyondPlanes(axis, at[axis], reach)) return true;
      for (let k = 0; k < 3; k++) duals[9 + k] += duals[3 * axis + k];
    }
    return this.isSimplex && this.isBeyondPlanes(3, at[0] + at[1] + at[2], reach);
  }

  /** Whether a reference coordinate, or with `row` 3 their sum, is too far from 0 to 1. */
  private isBeyondPlanes(row: number, atCentre: number, reach: number): boolean {
    const { map, duals, nodePoints: exact } = this;
    const level = atCentre + dot(duals, 3 * row, map.residual, 0);
    const excess = Math.max(-level, level - 1) - MARGIN;
    if (!(excess > 0)) return false;
    let bend = 0;
    if (!map.isAffine) {
      const atFirstNode = level - dot(duals, 3 * row, map.target, 0);
      for (let k = 0; k < exact.length; k += 3) {
        const wanted = row < 3 ? exact[k + row] : exact[k] + exact[k + 1] + exact[k + 2];
        bend = Math.max(bend, Math.abs(atFirstNode + dot(duals, 3 * row, map.nodes, k) - wanted));
      }
    }
    return excess > this.lebesgueBound * bend + reach * norm(duals, 3 * row);
  }

  /**
   * The distance from the cell's nearest point. This also finds a point inside a strongly curved
   * cell, for which the free iteration can end at another preimage.
   */
  private approachFromInside(reach: number): number {
    const { map, closest } = this;
    map.moveToCentre();
    let distance = this.nearest.descend();
    closest.set(map.at);
    if (!map.isAffine && distance > roundingOf(0, map.size)) {
      // A bent cell can have several dips in the distance.
      this.moveToNearestNode();
      const other = this.nearest.descend();
      if (other < distance) closest.set(map.at);
      distance = Math.min(distance, other);
    }
    map.at.set(closest);
    // Beyond a singular corner there may be no preimage, and the nearest point has to do.
    if (distance <= reach && !map.invert()) map.at.set(closest);
    return distance;
  }

  private moveToNearestNode(): void {
    const { map } = this;
    const { nodes, target, at } = map;
    let nearest = 0;
    for (let start = 0, least = Infinity; start < nodes.length; start += 3) {
      let square = 0;
      for (let k = 0; k < 3; k++) square += (nodes[start + k] - target[k]) ** 2;
      if (square < least) nearest = start;
      least = Math.min(least, square);
    }
    map.moveToCentre();
    for (let k = 0; k < 3; k++)
      at[k] = INWARD * at[k] + (1 - INWARD) * this.nodePoints[nearest + k];
  }
}
