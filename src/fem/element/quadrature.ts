import { productOf, range, tuples } from "../../base/arrays.js";
import { jacobiRoots, jacobiSlope } from "./jacobi.js";

export interface Quadrature {
  readonly points: number[][];
  readonly weights: number[];
}

/** Gauss points on [0, 1] for the weight `(1 - x)^power`. */
function gaussJacobi(power: number, count: number): { x: number; weight: number }[] {
  return jacobiRoots(power, 0, count).map((root) => ({
    x: (1 + root) / 2,
    weight: 1 / ((1 - root * root) * jacobiSlope(power, 0, count, root) ** 2),
  }));
}

/**
 * Exact for polynomials of total `degree` on the unit simplex, and of that degree along each axis
 * on the unit cube. A simplex is treated as a cube with one side collapsed.
 */
export function quadrature(dimension: number, isSimplex: boolean, degree: number): Quadrature {
  const count = Math.floor(degree / 2) + 1;
  const rules = range(dimension).map((axis) => gaussJacobi(isSimplex ? axis : 0, count));
  const choices = tuples(rules.map(() => count)).map((at) => at.map((i, axis) => rules[axis][i]));
  return {
    points: choices.map((choice) =>
      choice.map(({ x }, axis) =>
        isSimplex ? x * productOf(choice.slice(axis + 1).map((later) => 1 - later.x)) : x,
      ),
    ),
    weights: choices.map((choice) => productOf(choice.map(({ weight }) => weight))),
  };
}
