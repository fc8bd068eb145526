import { ELASTIC, FORCE, judgePair, MASS, scenarioOf, SOURCE, STIFFNESS } from "./pairs.js";

/** Each with its cells along each side, its space without the last bracket, its stiffness and its load. */
const PROBLEMS = {
  Poisson: [[100, 100, 100], 'FunctionSpace(mesh, "P", 1', STIFFNESS, SOURCE],
  "Poisson, degree 2": [[44, 44, 44], 'FunctionSpace(mesh, "P", 2', STIFFNESS, SOURCE],
  "Poisson in 2D": [[1000, 1000], 'FunctionSpace(mesh, "P", 1', STIFFNESS, SOURCE],
  elasticity: [[60, 60, 60], 'VectorFunctionSpace(mesh, "P", 1', ELASTIC, FORCE],
};

/** A whole run that is periodic along every axis, over the same with natural conditions. */
export function periodic(runs, scale = 1) {
  for (const [name, [sides, space, stiffness, load]] of Object.entries(PROBLEMS)) {
    const facets = sides.flatMap((_, k) =>
      [0, 1].map((end) => [`x${k}${end}`, `near(x[${k}], ${end})`]),
    );
    const head = {
      mesh: { box: sides.map((side) => Math.round(scale * side)) },
      tags: { facets: Object.fromEntries(facets) },
    };
    const pairs = sides.map((_, k) => `("x${k}0", "x${k}1")`).join(", ");
    const files = [`${space})`, `${space}, periodic=[${pairs}])`].map((each) =>
      scenarioOf(head, each, `(${stiffness} + ${MASS})*dx == ${load}`),
    );
    judgePair(name, files, { runs, secondsOf: ({ whole }) => whole, most: 1.2 });
  }
}
