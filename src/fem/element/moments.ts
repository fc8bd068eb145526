import { productOf, range, sumOf, tuples } from "../../base/arrays.js";
import { determinant, invert } from "../../linalg/dense.js";
import {
  embedPoint,
  entityCell,
  type ReferenceCell,
  tangentsOf,
} from "../../mesh/cells/reference-cell.js";
import {
  type Basis,
  centreOf,
  countPerEntity,
  type ElementNode,
  type Points,
  type Sample,
  tabulateSums,
  unitAlong,
} from "./element.js";
import { lagrange } from "./lagrange.js";
import { orthogonalBasis } from "./polynomials.js";
import { quadrature } from "./quadrature.js";

// Vector elements on simplices whose dofs are integrals. A simplex lists its corners by rising input
// index, so neighbours agree on each tangent and normal, and no dof needs a sign.

export type Direction = readonly number[];
export type VectorField = (x: Direction) => Direction;

export const cross = (a: Direction, b: Direction): Direction =>
  range(3).map((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
export const turned = ([x, y]: Direction): Direction => [-y, x];

export const TRIANGLES_AND_TETRAHEDRA = {
  types: ["triangle", "tetrahedron"],
  noun: "triangles or tetrahedra",
} as const;

/** A polynomial space and its dofs, which is Ciarlet's definition of an element. */
export interface MomentDefinition {
  /**
   * The space has all vector polynomials below its degree. It also has these fields, times the
   * monomial with these powers, for each monomial that is one below its degree.
   */
  highestFields(powers: readonly number[]): VectorField[];
  /** The directions of an entity's moments, and the degree of the polynomials that weigh them. */
  momentsOn(tangents: readonly Direction[]): {
    directions: readonly Direction[];
    weightDegree: number;
  };
}

function spanningFields(
  definition: MomentDefinition,
  dimension: number,
  degree: number,
): VectorField[] {
  const units = range(dimension).map((axis) => unitAlong(axis, dimension));
  const monomials = tuples(range(dimension).map(() => degree)).filter((p) => sumOf(p) < degree);
  return monomials.flatMap((powers) => {
    const fields: VectorField[] = units.map((unit) => () => unit);
    if (sumOf(powers) === degree - 1) fields.push(...definition.highestFields(powers));
    return fields.map((field) => (x: Direction) => {
      const monomial = productOf(x.flatMap((value, k) => range(powers[k]).map(() => value)));
      return field(x).map((entry) => entry * monomial);
    });
  });
}

/** The samples of an entity's moments over a part of it, whose `corners` are points of the cell. */
function sampleMoments(
  definition: MomentDefinition,
  [cell, degree]: [ReferenceCell, number],
  entity: readonly number[],
  corners: Points,
): Sample[] {
  const { directions, weightDegree } = definition.momentsOn(tangentsOf(cell, entity));
  if (directions.length === 0 || weightDegree < 0) return [];
  const own = entityCell(cell, entity.length - 1);
  // A point's coordinates on the entity are its barycentric ones for all corners but the first.
  const [origin, ...ends] = corners.map((point) => entity.slice(1).map((k) => point[k - 1]));
  const edges = ends.map((end) => end.map((x, axis) => x - origin[axis]));
  const [rule, share] = [quadrature(own, degree + weightDegree), Math.abs(determinant(edges))];
  const points = rule.points.map((at) =>
    origin.map((start, axis) => edges.reduce((x, edge, k) => x + at[k] * edge[axis], start)),
  );
  return orthogonalBasis(own, weightDegree, points).flatMap((polynomial, p) =>
    directions.flatMap((direction, d) =>
      points.map((at, q) => ({
        node: p * directions.length + d,
        point: embedPoint(cell, entity, at),
        direction: direction.map((entry) => entry * share * rule.weights[q] * polynomial[q]),
      })),
    ),
  );
}

function defineDofs(
  definition: MomentDefinition,
  cell: ReferenceCell,
  degree: number,
): Required<Pick<Basis, "nodes" | "samples" | "momentsOver">> {
  const nodes: ElementNode[] = [];
  const momentsOver = (dimension: number, entity: number, corners: Points): Sample[] => {
    const first = nodes.findIndex((node) => node.dimension === dimension && node.entity === entity);
    const own = sampleMoments(
      definition,
      [cell, degree],
      cell.entities[dimension][entity],
      corners,
    );
    return own.map((sample) => ({
      ...sample,
      node: (first < 0 ? nodes.length : first) + sample.node,
    }));
  };
  const samples = cell.entities.flatMap((entities, dimension) =>
    entities.flatMap((corners, entity) => {
      const whole = corners.map((corner) => cell.corners[corner]);
      const [own, point] = [momentsOver(dimension, entity, whole), centreOf(cell, corners)];
      for (const position of range(new Set(own.map(({ node }) => node)).size))
        nodes.push({ point, dimension, entity, position, steps: [] });
      return own;
    }),
  );
  return { nodes, samples, momentsOver };
}

/** Each entry of each basis function is written in the Lagrange basis of the same degree. */
export function momentBasis(
  reference: ReferenceCell,
  degree: number,
  definition: MomentDefinition,
): Basis {
  const scalar = lagrange(reference, degree);
  const { nodes, samples, momentsOver } = defineDofs(definition, reference, degree);
  const fields = spanningFields(definition, reference.dimension, degree);
  const dofsOfFields = nodes.map(() => new Float64Array(fields.length));
  for (const { node, point, direction } of samples) {
    fields.forEach((field, k) => {
      dofsOfFields[node][k] += sumOf(field(point).map((entry, axis) => entry * direction[axis]));
    });
  }
  const weights = invert(dofsOfFields);
  const valuesAtNodes = range(reference.dimension).map((axis) => {
    const rows = fields.map((field) =>
      Float64Array.from(scalar.nodes, (n) => field(n.point)[axis]),
    );
    const table = tabulateSums(rows, weights);
    return scalar.nodes.map((_, k) => table.subarray(k * nodes.length, (k + 1) * nodes.length));
  });
  return {
    reference,
    nodes,
    samples,
    momentsOver,
    nodesPerEntity: countPerEntity(reference, nodes),
    tabulate(points, orders, axis = 0) {
      const table = scalar.tabulate(points, orders);
      const rows = scalar.nodes.map((_, k) =>
        Float64Array.from(points, (_point, p) => table[p * scalar.nodes.length + k]),
      );
      return tabulateSums(rows, valuesAtNodes[axis]);
    },
  };
}
