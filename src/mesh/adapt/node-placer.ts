import { range, remember, sumOf } from "../../base/arrays.js";
import type { CellBundle } from "../bundle.js";
import { REFERENCE_CELLS, type ReferenceCell } from "../cells/reference-cell.js";
import { nodeEntities, type ShapeFunctions, shapeFunctions } from "../cells/shape-functions.js";
import type { MeshDescription } from "../description.js";
import { pointOf, type Spot } from "./placements.js";

/** The nodes whose shape functions are not zero at a spot, with the weightiest first. */
interface Stencil {
  readonly nodes: Int32Array;
  readonly weights: Float64Array;
}

/** Places new nodes where a cell's own map puts them, and so on a curved cell. */
export class NodePlacer {
  /** The nodes that a cell has beside its corners, each as the corners whose centre it is. */
  readonly curved: readonly (readonly number[])[];
  private readonly reference: ReferenceCell;
  private readonly dimension: number;
  private readonly shapes: ShapeFunctions;
  private readonly stencils = new Map<Spot, Stencil>();

  constructor({ cell, dimension, geometryDegree }: MeshDescription) {
    [this.reference, this.dimension] = [REFERENCE_CELLS[cell], dimension];
    this.shapes = shapeFunctions(this.reference, geometryDegree);
    this.curved = nodeEntities(this.reference, geometryDegree).slice(this.reference.corners.length);
  }

  /** Sums differences, so that a coordinate which is the same all over an edge or a face stays exact. */
  place(cells: CellBundle, cell: number, spot: Spot, points: Float64Array, start: number): void {
    const { nodes, weights } =
      this.stencils.get(spot) ?? remember(this.stencils, spot, () => this.stencilAt(spot));
    for (let axis = 0; axis < this.dimension; axis++) {
      const origin = this.coordinate(cells, cell, nodes[0], axis);
      let offset = 0;
      for (let k = 1; k < nodes.length; k++)
        offset += weights[k] * (this.coordinate(cells, cell, nodes[k], axis) - origin);
      points[start + axis] = origin + offset;
    }
  }

  /** The spots of the curved nodes of a cell with these corners. */
  curvedSpots(corners: ArrayLike<Spot>): Spot[] {
    return this.curved.map((own) => sumOf(own.map((corner) => corners[corner])) / own.length);
  }

  coordinate(cells: CellBundle, cell: number, node: number, axis: number): number {
    const { dimension } = this;
    const width = this.reference.corners.length;
    return node < width
      ? cells.coordinates[cells.corners[cell * width + node] * dimension + axis]
      : cells.curvedNodes[(cell * this.curved.length + node - width) * dimension + axis];
  }

  private stencilAt(spot: Spot): Stencil {
    const count = this.reference.corners.length + this.curved.length;
    const [point, table] = [new Float64Array(3), new Float64Array(4 * count)];
    point.set(pointOf(this.reference, spot));
    this.shapes(point, table);
    const nodes = range(count)
      .filter((node) => table[4 * node] !== 0)
      .sort((a, b) => table[4 * b] - table[4 * a]);
    return {
      nodes: Int32Array.from(nodes),
      weights: Float64Array.from(nodes, (k) => table[4 * k]),
    };
  }
}
