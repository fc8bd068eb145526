import { sumOf } from "../../base/arrays.js";
import type { ReferenceCell } from "../../mesh/cells/reference-cell.js";
import { type Basis, type FamilyDefinition, type Points, tabulateSums } from "./element.js";
import { valuesAt } from "./nodal.js";
import { orthogonalBasis } from "./polynomials.js";
import { ruleOn } from "./schemes.js";

/** The highest degree of polynomials whose products a rule of this degree integrates exactly. */
export const fittedDegree = (degree: number): number => Math.floor(degree / 2);

/**
 * At the rule's own points the basis is the identity. Anywhere else it gives the polynomial that fits
 * the values best in the rule's inner product, which has their integral.
 */
function create(reference: ReferenceCell, degree: number): Basis {
  const { points: own, weights } = ruleOn(reference, { degree });
  const fitted = fittedDegree(degree);
  const fit = orthogonalBasis(reference, fitted, own).map((values) => {
    const square = sumOf(weights.map((weight, q) => weight * values[q] ** 2));
    return values.map((value, q) => (weights[q] * value) / square);
  });
  const isOwn = (points: Points): boolean =>
    points.length === own.length &&
    own.every((point, q) => point.every((x, k) => x === points[q][k]));
  const inside = { dimension: reference.dimension, entity: 0, steps: [] };
  const nodes = own.map((point, position) => ({ point, position, ...inside }));
  return {
    ...valuesAt(reference, nodes),
    weights,
    tabulate: (points, orders) =>
      isOwn(points) && !orders.some(Boolean)
        ? new Float64Array(own.length ** 2).map((_, k) => Number(k % (own.length + 1) === 0))
        : tabulateSums(orthogonalBasis(reference, fitted, points, orders), fit),
  };
}

/**
 * Values at the points of a quadrature rule, for a material's history. Its degree is the rule's. Checkpoints
 * hold the values without the points, so a rule of these degrees can change only with their format.
 */
export const QUADRATURE = {
  spellings: ["Quadrature", "quadrature"],
  degrees: [0, 16],
  map: "identity",
  continuity: "L2",
  dofs: "quadrature",
  create,
} as const satisfies FamilyDefinition;
