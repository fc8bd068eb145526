import type { ReferenceCell } from "../../mesh/cells/reference-cell.js";
import { cubeBasis } from "./cube-moments.js";
import type { Basis, FamilyDefinition } from "./element.js";
import {
  AREAS_AND_VOLUMES,
  momentBasis,
  momentsAlong,
  NO_MOMENTS,
  normalTo,
  polynomialFields,
} from "./moments.js";

function create(reference: ReferenceCell, degree: number): Basis {
  const { dimension, isSimplex } = reference;
  if (!isSimplex) return cubeBasis(reference, degree, false);
  return momentBasis(reference, degree, {
    fields: polynomialFields(dimension, degree - 1, () => [(x) => x]),
    momentsOn(tangents) {
      if (tangents.length === dimension) return momentsAlong(tangents, degree - 2);
      if (tangents.length < dimension - 1) return NO_MOMENTS;
      return momentsAlong([normalTo(tangents)], degree - 1);
    },
  });
}

/** Face elements (Raviart and Thomas, 1977). */
export const RAVIART_THOMAS = {
  spellings: ["RT", "Raviart-Thomas", "RTCF", "NCF", "N1F", "N1div", "Nedelec 1st kind H(div)"],
  degrees: [1, 3],
  cells: AREAS_AND_VOLUMES,
  map: "contravariantPiola",
  continuity: "HDiv",
  dofs: "moments",
  create,
} as const satisfies FamilyDefinition;
