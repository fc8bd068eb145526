import fs from "node:fs";
import path from "node:path";
import { alternate, halofem, judgeRatio, scratch } from "./measure.js";

// Benchmarks that time one solve beside another, on the same mesh.

export const STIFFNESS = "inner(grad(u), grad(v))";
export const ELASTIC = "(inner(2*sym(grad(u)), sym(grad(v))) + 1.5*inner(div(u), div(v)))";
export const CURL = "inner(curl(u), curl(v))";
export const MASS = "inner(u, v)";
export const SOURCE = "inner(1 + x[0]*x[1], v)*dx";
export const FORCE = "inner(as_vector([x[1], x[0]*x[2], 1 + x[2]]), v)*dx";

/** `head` has the keys beside `forms` and `steps`, and `step` those beside the equation. */
export function scenarioOf(head, space, equation, step = {}) {
  const forms = `V = ${space}\nu, v, uh = TrialFunction(V), TestFunction(V), Function(V)`;
  const file = path.join(scratch, `${fs.readdirSync(scratch).length}.yaml`);
  fs.writeFileSync(
    file,
    JSON.stringify({ ...head, forms, steps: [{ solve: equation, for: "uh", ...step }] }),
  );
  return file;
}

/** Judges the second scenario's seconds over the first's. */
export function judgePair(name, files, { runs, secondsOf, most }) {
  const results = alternate(runs, ...files.map((file) => () => halofem(file)));
  const [plain, other] = results.map(([{ solves }]) => solves[0]);
  const solver = `${other.method} + ${other.preconditioner}`;
  console.log(
    `  ${name}: ${plain.unknowns} unknowns, ${solver}, ${other.iterations} / ${plain.iterations} iterations`,
  );
  judgeRatio("  seconds", results.map((each) => each.map(secondsOf)).reverse(), { most });
}
