import { productOf, range } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { REFERENCE_CELLS, type ReferenceCell } from "../../mesh/reference-cell.js";
import { lagrange } from "../element/lagrange.js";
import { quadrature } from "../element/quadrature.js";
import type { Role } from "../symbolic/factorize.js";
import {
  apply,
  div,
  dotProduct,
  leaf,
  mul,
  number,
  ONE,
  type Scalar,
  sub,
  sum,
} from "../symbolic/scalar.js";
import { determinant, inverse, type Matrix, transposed } from "../symbolic/small-matrix.js";
import type { CellSize, Derivative } from "../symbolic/terminals.js";
import type { KernelSpec } from "./spec.js";

/** What a kernel can read. Derivatives are along the axes of the reference cell. */
export type Input =
  | ({ readonly kind: "basis"; readonly role: Role } & Derivative)
  /** A field's value at the point. Field 0 is the geometry, and the Functions follow. */
  | ({ readonly kind: "field"; readonly field: number } & Derivative)
  | {
      readonly kind: "dof";
      readonly field: number;
      readonly node: number;
      readonly component: number;
    }
  | { readonly kind: "parameter"; readonly slot: number }
  | { readonly kind: "referenceNormal"; readonly axis: number };

export type Lowered = Scalar<Input>;

export const GEOMETRY = 0;

const norm = (vector: readonly Lowered[]): Lowered => apply("sqrt", dotProduct(vector, vector));
const gram = (rows: Matrix<Input>): Matrix<Input> =>
  rows.map((a) => rows.map((b) => dotProduct(a, b)));

/** The size of the parallelepiped that the rows span. */
function spannedVolume(rows: Matrix<Input>): Lowered {
  if (rows.length === rows[0].length) return apply("abs", determinant(rows));
  return apply("sqrt", determinant(gram(rows)));
}

/** The map from the reference cell, as expressions. It may lead into a space of more dimensions. */
export class Geometry {
  readonly reference: ReferenceCell;
  readonly position: readonly Lowered[];
  /** `inverseJacobian[k][i]` is the derivative of reference coordinate `k` by `x[i]`. */
  readonly inverseJacobian: Matrix<Input>;
  readonly volumeScale: Lowered;
  readonly facetScale: Lowered;
  readonly normal: readonly Lowered[];

  constructor(private readonly spec: KernelSpec) {
    this.reference = REFERENCE_CELLS[spec.cell];
    const axes = range(this.reference.dimension);
    const field = (along: number): Lowered[] =>
      range(spec.dimension).map((component) =>
        leaf({
          kind: "field",
          field: GEOMETRY,
          component,
          orders: axes.map((k) => Number(k === along)),
        }),
      );
    this.position = field(-1);
    const tangents = axes.map((k) =>
      spec.isAffine
        ? this.tangentAt(
            axes.map(() => 0),
            k,
          )
        : field(k),
    );
    const jacobian = transposed(tangents);
    this.inverseJacobian =
      axes.length === spec.dimension
        ? inverse(jacobian)
        : inverse(gram(tangents)).map((row) => jacobian.map((column) => dotProduct(row, column)));
    this.volumeScale = spannedVolume(jacobian.length === axes.length ? jacobian : tangents);

    // Nanson's formula carries the reference normal, and with its length the facet's area.
    const referenceNormal = axes.map((axis) => leaf<Input>({ kind: "referenceNormal", axis }));
    const outward = transposed(this.inverseJacobian).map((row) => dotProduct(row, referenceNormal));
    const length = norm(outward);
    this.facetScale = axes.length === 1 ? ONE : mul(this.volumeScale, length);
    this.normal = outward.map((entry) => div(entry, length));
  }

  size(name: CellSize): Lowered {
    const { dimension, isSimplex, corners } = this.reference;
    if (name === "CellDiameter") {
      const chords = corners.flatMap((_, a) => range(a).map((b) => norm(this.chord(a, b))));
      return chords.reduce((longest, chord) => apply("max", longest, chord));
    }
    if (name === "CellVolume") {
      const { points, weights } = quadrature(dimension, isSimplex, isSimplex ? 0 : dimension);
      const scales = points.map((at) => spannedVolume(at.map((_, k) => this.tangentAt(at, k))));
      return dotProduct(scales, weights.map(number));
    }
    if (name === "FacetArea" && (this.spec.isAffine || dimension === 2)) {
      const referenceAreas = isSimplex ? productOf(range(dimension - 1).map((k) => k + 1)) : 1;
      return div(this.facetScale, number(referenceAreas));
    }
    if (!isSimplex) throw new InputError(`${name} is not defined on these ${this.spec.cell} cells`);
    // The centre is equally far from all corners: its edge coordinates solve `G c = diag(G)/2`.
    const products = gram(range(dimension).map((k) => this.chord(k + 1, 0)));
    const halves = products.map((row, k) => mul(number(0.5), row[k]));
    return apply(
      "sqrt",
      dotProduct(
        halves,
        inverse(products).map((row) => dotProduct(row, halves)),
      ),
    );
  }

  private corner(node: number): Lowered[] {
    return range(this.spec.dimension).map((component) =>
      leaf({ kind: "dof", field: GEOMETRY, node, component }),
    );
  }

  private chord(head: number, tail: number): Lowered[] {
    const from = this.corner(tail);
    return this.corner(head).map((x, axis) => sub(x, from[axis]));
  }

  /** Works from differences of corners, which lose nothing far from the origin. */
  private tangentAt(point: readonly number[], along: number): Lowered[] {
    const slopes = lagrange(this.spec.cell, 1).tabulate(
      [point],
      point.map((_, k) => Number(k === along)),
    );
    const terms = range(slopes.length - 1).map((i) =>
      this.chord(i + 1, 0).map((x) => mul(number(slopes[i + 1]), x)),
    );
    return transposed(terms).map(sum);
  }
}
