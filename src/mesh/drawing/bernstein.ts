// Polynomials on a reference cell in the Bernstein basis. Their values lie in the convex hull of
// their coefficients, and de Casteljau's algorithm gives the coefficients on each half of the cell
// (Farin, Curves and Surfaces for CAGD).
import { productOf, range, remember } from "../../base/arrays.js";
import { invert } from "../../linalg/dense.js";
import { type ReferenceCell, unitSimplex } from "../cells/reference-cell.js";
import { barycentric, latticeOf, latticePoints } from "./lattice.js";

/** Lists of coefficients that differ only in one factor of the cell, or only along one edge. */
type Lines = readonly (readonly number[])[];

const factorial = (n: number): number => productOf(range(n).map((k) => k + 1));

/** Takes the values at a simplex's lattice points to coefficients. */
function conversionOn(simplex: ReferenceCell, degree: number): Float64Array[] {
  const indices = latticeOf(simplex, degree).map((steps) => barycentric(simplex, steps, degree)[0]);
  const basis = (powers: number[], point: number[]): number =>
    factorial(degree) *
    productOf(powers.flatMap((n, i) => range(n).map((k) => point[i] / degree / (k + 1))));
  return invert(indices.map((point) => indices.map((powers) => basis(powers, point))));
}

function groupsOf<T>(items: readonly T[], keyOf: (item: T) => unknown): number[][] {
  const groups = new Map<string, number[]>();
  items.forEach((item, i) => remember(groups, JSON.stringify(keyOf(item)), () => []).push(i));
  return [...groups.values()];
}

/**
 * A piece of a polynomial is one row for each lattice point: `width` coefficients, and then the
 * reference coordinates of that point. The rows of the piece's corners hold values.
 */
export class BernsteinBasis {
  readonly points: readonly (readonly number[])[];
  readonly stride: number;
  /** Where the corners' rows begin. */
  readonly corners: readonly number[];
  private readonly conversions: { matrix: Float64Array[]; lines: Lines }[] = [];
  private readonly edges: { ends: readonly number[]; lines: Lines }[] = [];
  private readonly line: Float64Array;

  constructor(
    cell: ReferenceCell,
    degree: number,
    readonly width: number,
  ) {
    this.points = latticePoints(cell, degree);
    this.stride = width + cell.dimension;
    this.line = new Float64Array(this.points.length);
    const indices = latticeOf(cell, degree).map((steps) => barycentric(cell, steps, degree));
    this.corners = indices.flatMap((index, i) =>
      index.every((powers) => powers.includes(degree)) ? i * this.stride : [],
    );
    const linesOf = (factor: number, rest: (powers: number[]) => number[]): Lines =>
      groupsOf(indices, (index) => index.with(factor, rest(index[factor]))).map((line) =>
        line.map((i) => i * this.stride),
      );
    cell.factors.forEach((size, factor) => {
      const simplex = unitSimplex(size);
      if (degree > 1) {
        const matrix = conversionOn(simplex, degree);
        this.conversions.push({ matrix, lines: linesOf(factor, () => []) });
      }
      for (const edge of degree > 0 ? simplex.entities[1] : []) {
        const lines = linesOf(factor, (powers) => powers.filter((_, i) => !edge.includes(i)));
        const whole = lines.find(({ length }) => length > degree) as number[];
        this.edges.push({ lines, ends: [whole[0], whole[degree]] });
      }
    });
  }

  /** The whole cell, with coefficients that are still to be filled in. */
  newPiece(): Float64Array {
    const piece = new Float64Array(this.points.length * this.stride);
    this.points.forEach((point, i) => piece.set(point, i * this.stride + this.width));
    return piece;
  }

  /** Turns the values at the lattice points into coefficients, in place. */
  convert(piece: Float64Array): void {
    const { line: values, width } = this;
    for (const { matrix, lines } of this.conversions) {
      for (const line of lines) {
        for (let k = 0; k < width; k++) {
          // Differences keep a constant exact, however ill-conditioned the matrix is.
          const first = piece[line[0] + k];
          for (let i = 0; i < line.length; i++) values[i] = piece[line[i] + k] - first;
          for (let i = 0; i < line.length; i++) {
            let sum = 0;
            for (let j = 0; j < line.length; j++) sum += matrix[i][j] * values[j];
            piece[line[i] + k] = first + sum;
          }
        }
      }
    }
  }

  /** Halves a piece across its longest edge. */
  bisect(piece: Float64Array): [Float64Array, Float64Array] {
    const { stride, width } = this;
    let [longest, most] = [this.edges[0], 0];
    for (const edge of this.edges) {
      let square = 0;
      for (let k = width; k < stride; k++)
        square += (piece[edge.ends[0] + k] - piece[edge.ends[1] + k]) ** 2;
      if (square > most) [longest, most] = [edge, square];
    }
    const [first, second] = [piece.slice(), piece.slice()];
    for (const line of longest.lines) {
      for (let level = 1; level < line.length; level++) {
        for (let i = 0; i + level < line.length; i++)
          for (let k = 0; k < stride; k++)
            second[line[i] + k] = (second[line[i] + k] + second[line[i + 1] + k]) / 2;
        for (let k = 0; k < stride; k++) first[line[level] + k] = second[line[0] + k];
      }
    }
    return [first, second];
  }
}
