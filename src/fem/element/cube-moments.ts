import { productOf, range, sumOf, tuples } from "../../base/arrays.js";
import { entityOrientation, firstBitOf, SWAPPED } from "../../mesh/cells/orientation.js";
import type { ReferenceCell } from "../../mesh/cells/reference-cell.js";
import type { Basis } from "./element.js";
import { jacobi } from "./jacobi.js";
import { type Direction, momentBasis, NO_MOMENTS, normalTo } from "./moments.js";

// Edge and face elements on quadrilaterals and hexahedra (Nedelec, 1980). Their weights are products of
// Legendre polynomials, so a cell that sees an entity turned has the same dofs but for order and sign.

/** A product of Legendre polynomials of these degrees, times the tangent along an axis or else the normal. */
interface Mode {
  readonly degrees: readonly number[];
  readonly axis?: number;
}

/** The modes with so many degrees along their own axis, and so many along each other. */
const modesOf = (dimension: number, along: number, across: number): Mode[] =>
  range(dimension).flatMap((axis) =>
    tuples(range(dimension).map((k) => (k === axis ? along : across))).map((degrees) => ({
      degrees,
      axis,
    })),
  );

const legendreAt = ({ degrees }: Mode, x: ArrayLike<number>): number =>
  productOf(degrees.map((degree, k) => jacobi(0, 0, degree, 2 * x[k] - 1)));

/** The bits of an entity's orientation that each change the sign of a mode. A normal turns with any. */
function signMaskOf({ degrees, axis }: Mode): number {
  const isNormal = axis === undefined;
  const odd = degrees.map((degree, k) => ((degree + Number(isNormal || k === axis)) % 2) << k);
  return sumOf(odd) | (isNormal && degrees.length > 1 ? SWAPPED : 0);
}

/** The element whose tangential parts are continuous, or else whose normal parts are. */
export function cubeBasis(reference: ReferenceCell, degree: number, isTangential: boolean): Basis {
  const { dimension } = reference;
  const modes = range(dimension + 1).map((d): Mode[] => {
    if (isTangential) return modesOf(d, degree, degree - 1);
    if (d === dimension) return modesOf(d, degree - 1, degree);
    return d < dimension - 1 ? [] : tuples(range(d).fill(degree)).map((degrees) => ({ degrees }));
  });
  const [along, across] = isTangential ? [degree, degree + 1] : [degree + 1, degree];
  const basis = momentBasis(reference, degree, {
    fields: modesOf(dimension, along, across).map(
      (mode) => (x: Direction) => x.map((_, k) => (k === mode.axis ? legendreAt(mode, x) : 0)),
    ),
    momentsOn(tangents) {
      const weightOf = (mode: Mode, x: ArrayLike<number>): Direction =>
        (mode.axis === undefined ? normalTo(tangents) : tangents[mode.axis]).map(
          (entry) => entry * legendreAt(mode, x),
        );
      const own = modes[tangents.length];
      if (own.length === 0) return NO_MOMENTS;
      return {
        degree: degree - 1,
        weightsAt: (_, points) => own.map((mode) => points.map((x) => weightOf(mode, x))),
      };
    },
  });
  const transposed = modes[2].map(({ degrees: [a, b], axis }) =>
    modes[2].findIndex(
      ({ degrees, axis: other }) =>
        degrees[0] === b && degrees[1] === a && (axis === undefined || other !== axis),
    ),
  );
  return {
    ...basis,
    agreedPosition: ({ position }, cornerIds) =>
      entityOrientation(cornerIds) & SWAPPED ? transposed[position] : position,
    signMasks: Int32Array.from(basis.nodes, ({ dimension: d, entity, position }) =>
      d < dimension ? signMaskOf(modes[d][position]) << firstBitOf(d, entity) : 0,
    ),
  };
}
