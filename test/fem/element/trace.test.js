import t from "tap";
import { elementOn } from "../../../dist/fem/element/families.js";
import { embedPoint, facetsOf, tangentsOf } from "../../../dist/mesh/cells/reference-cell.js";
import { near, range, rows, sum } from "../../support/checks.js";
import { DIMENSIONS } from "../../support/meshes.js";

for (const [cell, dimension] of Object.entries(DIMENSIONS)) {
  t.test(`the element on the facets of the ${cell}`, async (t) => {
    for (const degree of [0, 1, 2, 6]) {
      const { reference, nodes, tabulate } = elementOn(cell, { family: "Trace", degree });
      const slopes = [0.3, -0.5, 0.7].slice(0, dimension);
      const line = (x) => 0.4 + sum(slopes.map((slope, k) => slope * x[k]));
      const errors = facetsOf(reference).flatMap((corners, facet) => {
        // Each facet has a polynomial of its own. The first points lie on the facet's rim.
        const dofs = nodes.map(({ point, entity }) => (entity + 1) * line(point) ** degree);
        const points = [
          ...corners.map((corner) => reference.corners[corner]),
          embedPoint(reference, corners, [0.2, 0.3]),
        ];
        const valuesOf = (orders) =>
          rows(tabulate(points, orders), nodes.length).map(
            (row) => sum(row.map((value, i) => value * dofs[i])) / (facet + 1),
          );
        const gradient = range(dimension).map((axis) =>
          valuesOf(slopes.map((_, k) => +(k === axis))),
        );
        return points.flatMap((x, p) => [
          valuesOf(slopes.map(() => 0))[p] - line(x) ** degree,
          ...tangentsOf(reference, corners).map((tangent) => {
            const factor = degree && degree * line(x) ** (degree - 1);
            return sum(tangent.map((entry, k) => entry * (gradient[k][p] - factor * slopes[k])));
          }),
        ]);
      });
      near(t, Math.max(...errors.map(Math.abs)), 0, `degree ${degree} has its polynomials`, 1e-9);
      const table = tabulate(
        nodes.map(({ point }) => point),
        slopes.map(() => 0),
      );
      t.ok(
        table.every((x, k) => Math.abs(x - +(k % (nodes.length + 1) === 0)) < 1e-11),
        "and is nodal",
      );
    }
  });
}
