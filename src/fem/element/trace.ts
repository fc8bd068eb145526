import { range, sumOf } from "../../base/arrays.js";
import {
  embedPoint,
  entityCell,
  facetsOf,
  type ReferenceCell,
} from "../../mesh/cells/reference-cell.js";
import type { Basis, FamilyDefinition, Points, Sample } from "./element.js";
import { distanceToFacet, entityAxes, ruleOnPart } from "./entities.js";
import { latticeOf } from "./lagrange.js";
import { dualTo, valuesAt } from "./nodal.js";
import { orthogonalBasis } from "./polynomials.js";
import { quadrature } from "./quadrature.js";

/** For each point, its facet: the one that holds them all if there is one, and else the nearest. */
function facetsAt(reference: ReferenceCell, points: Points): number[] {
  const facets = facetsOf(reference);
  const distances = points.map((at) =>
    facets.map((facet) => distanceToFacet(reference, facet, at)),
  );
  const common = facets.findIndex((_, facet) => distances.every((all) => all[facet] < 1e-12));
  return distances.map((all) => (common >= 0 ? common : all.indexOf(Math.min(...all))));
}

/** The dofs of the L2 projection onto a facet's polynomials. The nodes lie at `places` on each facet. */
function projectionOn(
  reference: ReferenceCell,
  degree: number,
  places: Points,
): Basis["momentsOver"] {
  const own = entityCell(reference, reference.dimension - 1);
  const whole = quadrature(own, 2 * degree);
  const squares = orthogonalBasis(own, degree, whole.points).map((values) =>
    sumOf(whole.weights.map((weight, q) => weight * values[q] ** 2)),
  );
  const atPlaces = orthogonalBasis(own, degree, places);
  return (_, facet, corners) => {
    const entity = facetsOf(reference)[facet];
    const { points, weights } = ruleOnPart(reference, entity, corners, 2 * degree);
    const atPoints = orthogonalBasis(own, degree, points);
    return places.flatMap((_place, i) =>
      points.map((at, q): Sample => {
        const kernel = sumOf(
          squares.map((square, k) => (atPlaces[k][i] * atPoints[k][q]) / square),
        );
        const point = embedPoint(reference, entity, at);
        return { node: facet * places.length + i, point, direction: [weights[q] * kernel] };
      }),
    );
  };
}

/** Off its facet, a function is constant along the axis of the cell that is not one of the facet's. */
function create(reference: ReferenceCell, degree: number): Basis {
  const dimension = reference.dimension - 1;
  const own = entityCell(reference, dimension);
  const lattice = latticeOf(reference, degree + (own.isSimplex ? dimension + 1 : 2));
  const nodes = lattice.nodes.filter((node) => node.dimension === dimension);
  const axes = facetsOf(reference).map((facet) => entityAxes(reference, facet));
  const along = (facet: number, entries: ArrayLike<number>): number[] =>
    axes[facet].map((axis) => entries[axis]);
  const places = nodes.filter(({ entity }) => entity === 0).map(({ point }) => along(0, point));
  const onFacet = dualTo(places, (...at) => orthogonalBasis(own, degree, ...at));
  return {
    ...valuesAt(reference, nodes),
    agreedPosition: lattice.agreedPosition,
    momentsOver: projectionOn(reference, degree, places),
    tabulate(points, orders) {
      const table = new Float64Array(points.length * nodes.length);
      const [facets, size] = [facetsAt(reference, points), places.length];
      for (const facet of new Set(facets)) {
        if (sumOf(along(facet, orders)) < sumOf(orders)) continue;
        const chosen = range(points.length).filter((p) => facets[p] === facet);
        const at = chosen.map((p) => along(facet, points[p]));
        const rows = onFacet(at, along(facet, orders));
        chosen.forEach((p, k) =>
          table.set(rows.subarray(k * size, (k + 1) * size), p * nodes.length + facet * size),
        );
      }
      return table;
    },
  };
}

/** Polynomials on each facet, which its cells share. The nodes lie strictly inside the facets. */
export const TRACE = {
  spellings: ["Trace"],
  degrees: [0, 6],
  map: "identity",
  continuity: "L2",
  dofs: "points",
  create,
} as const satisfies FamilyDefinition;
