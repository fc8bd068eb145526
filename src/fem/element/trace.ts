import { range, sumOf } from "../../base/arrays.js";
import { invert } from "../../linalg/dense.js";
import { distanceToFacet, entityAxes } from "./entities.js";
import { entityCell, facetsOf, type ReferenceCell } from "../../mesh/cells/reference-cell.js";
import {
  type Basis,
  countPerEntity,
  type FamilyDefinition,
  type Points,
  tabulateSums,
} from "./element.js";
import { latticeOf } from "./lagrange.js";
import { orthogonalBasis } from "./polynomials.js";

/** For each point, its facet: the one that holds them all if there is one, and else the nearest. */
function facetsAt(reference: ReferenceCell, points: Points): number[] {
  const facets = facetsOf(reference);
  const distances = points.map((at) =>
    facets.map((facet) => distanceToFacet(reference, facet, at)),
  );
  const common = facets.findIndex((_, facet) => distances.every((all) => all[facet] < 1e-12));
  return distances.map((all) => (common >= 0 ? common : all.indexOf(Math.min(...all))));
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
  const atNodes = orthogonalBasis(own, degree, places);
  const weights = invert(places.map((_, node) => atNodes.map((values) => values[node])));
  return {
    reference,
    nodes,
    nodesPerEntity: countPerEntity(reference, nodes),
    samples: nodes.map(({ point }, node) => ({ node, point, direction: [] })),
    agreedPosition: lattice.agreedPosition,
    tabulate(points, orders) {
      const [table, facets] = [
        new Float64Array(points.length * nodes.length),
        facetsAt(reference, points),
      ];
      for (const facet of new Set(facets)) {
        if (sumOf(along(facet, orders)) < sumOf(orders)) continue;
        const chosen = range(points.length).filter((p) => facets[p] === facet);
        const at = chosen.map((p) => along(facet, points[p]));
        const rows = tabulateSums(orthogonalBasis(own, degree, at, along(facet, orders)), weights);
        const size = places.length;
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
