import fs from "node:fs";
import { halofem, judge, scenario, variant } from "./measure.js";

const RT = {
  '"N1curl"': '"RT"',
  "inner(curl(u), curl(v))": "div(u)*div(v)",
};
const DARCY = {
  'VectorFunctionSpace(mesh, "P", 2) * FunctionSpace(mesh, "P", 1)':
    'FunctionSpace(mesh, "RT", 1) * FunctionSpace(mesh, "DG", 0)',
  "inner(grad(u), grad(v))": "dot(u, v)",
};
const SOLID = {
  "inner(grad(u), grad(v))": "2*inner(sym(grad(u)), grad(v)) - 1e-5*p*q",
};

/** Each with a benchmark, the changes to it, and the cells along a side of the smaller mesh. */
const PROBLEMS = {
  Poisson: ["poisson-p1", {}, 40],
  "Poisson, degree 2": ["poisson-p2", {}, 20],
  elasticity: ["elasticity", {}, 24],
  "convection with diffusion": ["convection", { "1e-3*": "0.1*" }, 36],
  "H(curl)": ["maxwell", {}, 20],
  "H(div)": ["maxwell", RT, 16],
  Stokes: ["stokes", {}, 11],
  Darcy: ["stokes", DARCY, 16],
  "nearly incompressible": ["stokes", SOLID, 11],
  "degree 5": ["high-order", {}, 6],
};

/** The multigrid methods on 8 times the unknowns, and on 64 partitions in the place of 2. */
export function iterations() {
  for (const [name, [base, changes, side]] of Object.entries(PROBLEMS)) {
    const [box] = /box: \[.*?\]/.exec(fs.readFileSync(scenario(base), "utf8"));
    const [small, large, spread] = [
      [side, 2],
      [2 * side, 2],
      [2 * side, 64],
    ].map(([n, partitions]) => {
      const file = variant(base, { ...changes, [box]: `box: [${n}, ${n}, ${n}]` });
      return halofem(file, { partitions }).solves[0];
    });
    console.log(`  ${name}, ${large.method} + ${large.preconditioner}, ${large.unknowns} unknowns`);
    for (const [what, top, bottom] of [
      ["8 times the unknowns", large, small],
      ["64 partitions", spread, large],
    ])
      judge(
        `  ${what}, ${top.iterations} / ${bottom.iterations}`,
        top.iterations / bottom.iterations,
        { most: 1.5 },
      );
  }
}
