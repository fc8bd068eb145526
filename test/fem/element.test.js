import t from "tap";
import { lagrange } from "../../dist/fem/element/lagrange.js";
import { quadrature } from "../../dist/fem/element/quadrature.js";
import { near, range, rows, sum } from "../support/checks.js";
import { DIMENSIONS, isSimplex } from "../support/meshes.js";

const product = (numbers) => numbers.reduce((total, number) => total * number, 1);
const factorial = (n) => product(range(n).map((i) => i + 1));
const worst = (errors) => errors.reduce((most, error) => Math.max(most, Math.abs(error)), 0);
const monomial = (powers, point) => product(point.map((x, axis) => x ** powers[axis]));

/** The powers of the monomials that span a cell's polynomials of `degree`. */
function powersOf(cell, degree) {
  const axes = range(DIMENSIONS[cell]);
  return range((degree + 1) ** axes.length)
    .map((i) => axes.map((axis) => Math.floor(i / (degree + 1) ** axis) % (degree + 1)))
    .filter((powers) => !isSimplex(cell) || sum(powers) <= degree);
}

for (const [cell, dimension] of Object.entries(DIMENSIONS)) {
  t.test(`quadrature on the ${cell} is exact up to its degree`, async (t) => {
    const exact = (powers) =>
      isSimplex(cell)
        ? product(powers.map(factorial)) / factorial(sum(powers) + dimension)
        : 1 / product(powers.map((power) => power + 1));
    for (const degree of [...range(9), ...[[31, 60], [20], []][dimension - 1]]) {
      const { points, weights } = quadrature(dimension, isSimplex(cell), degree);
      const errors = powersOf(cell, degree).map(
        (powers) =>
          sum(points.map((at, i) => weights[i] * monomial(powers, at))) / exact(powers) - 1,
      );
      near(t, worst(errors), 0, `degree ${degree}`, 1e-12);
      t.ok(weights.every((weight) => weight > 0));
    }
  });

  t.test(`the Lagrange basis on the ${cell} is nodal and spans its polynomials`, async (t) => {
    const point = [0.21, 0.34, 0.13].slice(0, dimension);
    const none = point.map(() => 0);
    for (const degree of dimension === 3 ? [1, 2, 3, 5] : [1, 2, 3, 5, 8]) {
      const element = lagrange(cell, degree);
      const nodes = element.nodes.map((node) => node.point);
      const space = powersOf(cell, degree);
      t.equal(nodes.length, space.length);
      const table = rows(element.tabulate(nodes, none), nodes.length);
      const offIdentity = table.flatMap((row, i) => row.map((value, j) => value - +(i === j)));
      near(t, worst(offIdentity), 0, `nodal, degree ${degree}`, 1e-12);
      for (const orders of powersOf(cell, 2).filter((orders) => sum(orders) <= 2)) {
        const basis = element.tabulate([point], orders);
        const errors = space.map((powers) => {
          const lowered = powers.map((power, axis) => Math.max(0, power - orders[axis]));
          const factors = powers.flatMap((power, axis) =>
            range(orders[axis]).map((k) => power - k),
          );
          const found = sum(nodes.map((node, i) => basis[i] * monomial(powers, node)));
          return found - product(factors) * monomial(lowered, point);
        });
        near(t, worst(errors), 0, `derivative ${orders}, degree ${degree}`, 1e-10);
      }
    }
  });
}
