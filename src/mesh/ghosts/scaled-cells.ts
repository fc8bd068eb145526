import type { MeshPart } from "../mesh-part.js";
import { BOX_WIDTH, enclosePoints } from "../points/box-tree.js";

// A shape is the corners of a scaled cell, with three coordinates each.

/** A mesh's cells, each scaled about the mean of its corners. */
export class ScaledCells {
  /** The numbers in one shape. */
  readonly shapeWidth: number;
  private readonly width: number;

  constructor(
    private readonly mesh: MeshPart,
    private readonly factors: number | Float64Array,
  ) {
    this.width = mesh.reference.corners.length;
    this.shapeWidth = 3 * this.width;
  }

  writeShape(cell: number, shapes: Float64Array, start: number): void {
    const { width, factors } = this;
    const { corners, coordinates } = this.mesh.local;
    const { dimension } = this.mesh.description;
    const factor = typeof factors === "number" ? factors : factors[cell];
    for (let axis = 0; axis < dimension; axis++) {
      let sum = 0;
      for (let k = 0; k < width; k++)
        sum += shapes[start + 3 * k + axis] =
          coordinates[corners[cell * width + k] * dimension + axis];
      const centre = sum / width;
      for (let k = start + axis; k < start + 3 * width; k += 3)
        shapes[k] = centre + factor * (shapes[k] - centre);
    }
  }

  shapesOf(cells: Int32Array): Float64Array {
    const shapes = new Float64Array(cells.length * this.shapeWidth);
    cells.forEach((cell, i) => this.writeShape(cell, shapes, i * this.shapeWidth));
    return shapes;
  }

  /** One box around each run of `length` of the listed cells, or without a list of the first `count`. */
  boxesOf(cells: Int32Array | number, length: number): Float64Array {
    const count = typeof cells === "number" ? cells : cells.length;
    const boxes = new Float64Array(BOX_WIDTH * Math.ceil(count / length));
    const shapes = new Float64Array(length * this.shapeWidth);
    for (let first = 0; first < count; first += length) {
      const size = Math.min(length, count - first);
      for (let i = 0; i < size; i++)
        this.writeShape(
          typeof cells === "number" ? first + i : cells[first + i],
          shapes,
          i * this.shapeWidth,
        );
      enclosePoints(shapes, 0, size * this.width, boxes, first / length);
    }
    return boxes;
  }
}
