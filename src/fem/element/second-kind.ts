import type { ReferenceCell } from "../../mesh/cells/reference-cell.js";
import type { Basis, FamilyDefinition } from "./element.js";
import { latticeOf } from "./lagrange.js";
import {
  type Direction,
  momentBasis,
  type Moments,
  momentsAgainst,
  NO_MOMENTS,
  normalTo,
  polynomialFields,
  TRIANGLES_AND_TETRAHEDRA,
} from "./moments.js";
import { NEDELEC } from "./nedelec.js";
import { dualTo, pointsOf } from "./nodal.js";
import { orthogonalBasis } from "./polynomials.js";
import { RAVIART_THOMAS } from "./raviart-thomas.js";

// Elements with all vector polynomials of their degree. Those of the first kind weigh their inner moments.

const COMMON = {
  degrees: [1, 3],
  cells: TRIANGLES_AND_TETRAHEDRA,
  dofs: "moments",
  isSecondKind: true,
} as const;

/**
 * The weights are the Lagrange polynomials of points inside the entity. With orthogonal ones, some basis
 * functions would be gradients or curls, whose rows of a stiffness matrix are nothing but rounding.
 */
const lagrangeAlong = (direction: Direction, degree: number): Moments => ({
  degree,
  weightsAt(own, points) {
    const { nodes } = latticeOf(own, degree + own.dimension + 1);
    const places = pointsOf(nodes.filter(({ dimension }) => dimension === own.dimension));
    const tabulate = dualTo(places, (...at) => orthogonalBasis(own, degree, ...at));
    const table = tabulate(
      points,
      own.centre.map(() => 0),
    );
    return places.map((_, i) =>
      points.map((_point, p) => direction.map((x) => x * table[p * places.length + i])),
    );
  },
});

/** Edge elements of the second kind (Nedelec, 1986). */
export const SECOND_NEDELEC = {
  ...COMMON,
  spellings: ["N2curl", "N2E", "Nedelec 2nd kind H(curl)"],
  map: "covariantPiola",
  continuity: "HCurl",
  create: (reference: ReferenceCell, degree: number): Basis =>
    momentBasis(reference, degree, {
      fields: polynomialFields(reference.dimension, degree),
      momentsOn: (tangents) =>
        tangents.length === 1
          ? lagrangeAlong(tangents[0], degree)
          : momentsAgainst(RAVIART_THOMAS.create, degree + 1 - tangents.length, tangents),
    }),
} as const satisfies FamilyDefinition;

/** Face elements (Brezzi, Douglas and Marini, 1985), with the inner moments of Nedelec (1986). */
export const BREZZI_DOUGLAS_MARINI = {
  ...COMMON,
  spellings: ["BDM", "Brezzi-Douglas-Marini", "N2F", "N2div", "Nedelec 2nd kind H(div)"],
  map: "contravariantPiola",
  continuity: "HDiv",
  create: (reference: ReferenceCell, degree: number): Basis =>
    momentBasis(reference, degree, {
      fields: polynomialFields(reference.dimension, degree),
      momentsOn(tangents) {
        const below = reference.dimension - tangents.length;
        if (below === 0) return momentsAgainst(NEDELEC.create, degree - 1, tangents);
        return below === 1 ? lagrangeAlong(normalTo(tangents), degree) : NO_MOMENTS;
      },
    }),
} as const satisfies FamilyDefinition;
