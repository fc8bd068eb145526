import type { ReferenceCell } from "../../mesh/cells/reference-cell.js";
import type { Basis, FamilyDefinition } from "./element.js";
import { TRIANGLES_AND_TETRAHEDRA } from "./moments.js";
import { dualTo, pointsOf } from "./nodal.js";
import { orthogonalBasis } from "./polynomials.js";
import { TRACE } from "./trace.js";

/** Linear functions that are continuous at the centres of the facets (Crouzeix and Raviart, 1973). */
export const CROUZEIX_RAVIART = {
  spellings: ["CR", "Crouzeix-Raviart"],
  degrees: [1, 1],
  cells: TRIANGLES_AND_TETRAHEDRA,
  map: "identity",
  continuity: "L2",
  dofs: "points",
  create(reference: ReferenceCell): Basis {
    // Such a value is the mean over its facet, as a constant on the facet is.
    const means = TRACE.create(reference, 0);
    return {
      ...means,
      tabulate: dualTo(pointsOf(means.nodes), (...at) => orthogonalBasis(reference, 1, ...at)),
    };
  },
} as const satisfies FamilyDefinition;
