import { CURL, ELASTIC, FORCE, judgePair, MASS, scenarioOf, SOURCE, STIFFNESS } from "./pairs.js";

const lagrange = (degree) => `FunctionSpace(mesh, "P", ${degree})`;
const EDGES = 'FunctionSpace(mesh, "N1curl", 1)';
const SOLID = 'VectorFunctionSpace(mesh, "P", 1)';
const withMass = (stiffness, factor) => `(${stiffness} + ${factor}*${MASS})*dx`;
const waves = (k) => [
  withMass(STIFFNESS, `(-${k * k})`),
  `${withMass(STIFFNESS, `(-${k * k})`)} - ${k}j*${MASS}*ds`,
];
const shifts = (stiffness, size) => [size, `${size}j`].map((factor) => withMass(stiffness, factor));

/** Each with its cells along each side, its space, its real and its complex form, and its load. */
const PROBLEMS = {
  "Helmholtz, absorbing walls": [[24, 24, 24], lagrange(2), waves(20), SOURCE],
  "Helmholtz in 2D": [[400, 400], lagrange(2), waves(100), SOURCE],
  "Maxwell, lossy": [
    [26, 26, 26],
    EDGES,
    [withMass(CURL, "(-100)"), withMass(CURL, "(-100 - 5j)")],
    FORCE,
  ],
  "elasticity, damped": [
    [30, 30, 30],
    SOLID,
    [ELASTIC, `(1 + 0.05j)*${ELASTIC}`].map((each) => withMass(each, "(-200)")),
    FORCE,
  ],
  "Poisson, a shift": [[80, 80, 80], lagrange(1), shifts(STIFFNESS, 100), SOURCE],
  "Poisson, a shift, in 2D": [[800, 800], lagrange(1), shifts(STIFFNESS, 1000), SOURCE],
  "Poisson, a coefficient": [
    [36, 36, 36],
    lagrange(2),
    ["3", "3j"].map((size) => `(1 + ${size}*x[0])*${STIFFNESS}*dx`),
    SOURCE,
  ],
  "eddy currents": [[40, 40, 40], EDGES, shifts(CURL, 100), FORCE],
};

/** A complex solve over the real one with as many dofs, each with its assembly and by the default solver. */
export function complex(runs, scale = 1) {
  const secondsOf = ({ seconds }) => seconds.assemble + seconds.solve;
  const step = { dirichlet: [{ where: "near(x[0], 0)", value: 0 }] };
  for (const [name, [sides, space, [real, other], load]] of Object.entries(PROBLEMS)) {
    const mesh = { box: sides.map((side) => Math.round(scale * side)) };
    const files = [
      scenarioOf({ mesh }, space, `${real} == ${load}`, step),
      scenarioOf({ mesh, scalars: "complex" }, space, `${other} == (1 + 2j)*${load}`, step),
    ];
    judgePair(name, files, { runs, secondsOf, most: 4 });
  }
}
