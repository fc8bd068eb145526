import { range, remember, sumOf, tuples } from "../../base/arrays.js";
import { invert } from "../../linalg/dense.js";
import {
  type CellType,
  embedPoint,
  REFERENCE_CELLS,
  type ReferenceCell,
} from "../../mesh/reference-cell.js";
import { jacobiRoots } from "./jacobi.js";
import { orthogonalBasis } from "./polynomials.js";

export const MAX_DEGREE = 8;

/** A point that carries one dof for each component. */
export interface ElementNode {
  readonly point: readonly number[];
  /** The entity whose interior holds the point. */
  readonly dimension: number;
  readonly entity: number;
  /** Which of that entity's nodes it is, and its steps along the entity's own axes. */
  readonly position: number;
  readonly steps: readonly number[];
}

/** A scalar element: a polynomial space, and the basis that is dual to its nodes. */
export interface Element {
  readonly reference: ReferenceCell;
  readonly degree: number;
  /** By dimension, then entity, then position. */
  readonly nodes: readonly ElementNode[];
  /** By dimension. */
  readonly nodesPerEntity: readonly number[];
  /** One derivative of every basis function, point after point. */
  tabulate(points: readonly (readonly number[])[], orders: readonly number[]): Float64Array;
}

function lobattoPoints(degree: number): number[] {
  return [0, ...jacobiRoots(1, 1, degree - 1).map((root) => (1 + root) / 2), 1];
}

/**
 * The barycentric coordinates of a lattice node, moved so that interpolation stays well
 * conditioned: a weighted mean of its counterparts on the facets, down to Lobatto points on edges.
 */
function simplexNode(lattice: readonly number[]): number[] {
  if (lattice.length === 1) return [1];
  const degree = sumOf(lattice);
  const line = lobattoPoints(degree);
  const weights = lattice.map((steps) => line[degree - steps]);
  const onFacets = lattice.map((_, i) => simplexNode(lattice.toSpliced(i, 1)).toSpliced(i, 0, 0));
  const total = sumOf(weights);
  return lattice.map((_, k) => sumOf(onFacets.map((node, i) => weights[i] * node[k])) / total);
}

function interiorNodes(
  isSimplex: boolean,
  dimension: number,
  degree: number,
): { steps: number[]; point: number[] }[] {
  const line = lobattoPoints(degree);
  const lattice = tuples(range(dimension).map(() => degree - 1)).map((at) => at.map((i) => i + 1));
  if (!isSimplex) return lattice.map((steps) => ({ steps, point: steps.map((i) => line[i]) }));
  return lattice
    .filter((steps) => sumOf(steps) < degree)
    .map((steps) => ({ steps, point: simplexNode([degree - sumOf(steps), ...steps]).slice(1) }));
}

/** Removes the rounding from values such as 0, 1 and 1/2, so that nodal values come out exact. */
function snap(value: number): number {
  const nearest = Math.round(value * 64) / 64;
  return Math.abs(value - nearest) < 2e-14 ? nearest + 0 : value;
}

function construct(reference: ReferenceCell, degree: number): Element {
  const interiors = reference.entities.map((_, d) => interiorNodes(reference.isSimplex, d, degree));
  const nodes = reference.entities.flatMap((entities, dimension) =>
    entities.flatMap((corners, entity) =>
      interiors[dimension].map(({ steps, point }, position) => ({
        point: embedPoint(reference, corners, point),
        ...{ dimension, entity, position, steps },
      })),
    ),
  );
  const valuesAt = orthogonalBasis(
    reference,
    degree,
    nodes[0].point.map(() => 0),
  );
  const coefficients = invert(nodes.map(({ point }) => valuesAt(point)));
  const count = nodes.length;
  return {
    reference,
    degree,
    nodes,
    nodesPerEntity: interiors.map((interior) => interior.length),
    tabulate(points, orders) {
      const derivativesAt = orthogonalBasis(reference, degree, orders);
      const table = new Float64Array(points.length * count);
      points.forEach((point, p) => {
        derivativesAt(point).forEach((value, k) => {
          for (let i = 0; i < count; i++) table[p * count + i] += value * coefficients[k][i];
        });
      });
      return table.map(snap);
    },
  };
}

const constructed = new Map<string, Element>();

export function lagrange(cell: CellType, degree: number): Element {
  return remember(constructed, `${cell} ${degree}`, () => construct(REFERENCE_CELLS[cell], degree));
}
