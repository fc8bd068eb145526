import { range } from "../../base/arrays.js";
import type { ReferenceCell } from "../../mesh/cells/reference-cell.js";
import { cubeBasis } from "./cube-moments.js";
import { type Basis, type FamilyDefinition, unitAlong } from "./element.js";
import {
  AREAS_AND_VOLUMES,
  cross,
  momentBasis,
  momentsAlong,
  polynomialFields,
  turned,
  type VectorField,
} from "./moments.js";

function highestFields(powers: readonly number[]): VectorField[] {
  if (powers.length === 2) return [turned];
  // The cross product with x itself vanishes, so some of the third axis's fields are not new.
  return range(powers[2] > 0 ? 2 : 3).map((axis) => (x) => cross(x, unitAlong(axis, 3)));
}

function create(reference: ReferenceCell, degree: number): Basis {
  if (!reference.isSimplex) return cubeBasis(reference, degree, true);
  return momentBasis(reference, degree, {
    fields: polynomialFields(reference.dimension, degree - 1, highestFields),
    momentsOn: (tangents) => momentsAlong(tangents, degree - tangents.length),
  });
}

/** Edge elements of the first kind (Nedelec, 1980). */
export const NEDELEC = {
  spellings: ["N1curl", "N1E", "RTCE", "NCE", "Nedelec 1st kind H(curl)"],
  degrees: [1, 3],
  cells: AREAS_AND_VOLUMES,
  map: "covariantPiola",
  continuity: "HCurl",
  dofs: "moments",
  create,
} as const satisfies FamilyDefinition;
