import t from "tap";
import { reportOf } from "../support/texts.js";

const run = (definition) =>
  reportOf(`mesh: { box: [2, 2] }
forms: |
  uh, t = Function(FunctionSpace(mesh, "P", 1)), Constant(0)
  total = ${definition}
steps:
  - { interpolate: 3, into: uh }
  - set: { t: 1 }
  - report: { total: total }`);

t.test("a value in forms that is used after its inputs have changed warns", async (t) => {
  for (const term of ["assemble(uh*dx)", "at(uh, [0.5, 0.5])", "assemble(t*dx)"]) {
    const { values, warnings } = await run(`1 + ${term}`);
    t.equal(values.total, 1, "it keeps its first value");
    t.equal(warnings.length, 1);
    t.ok(warnings[0].startsWith(term), warnings[0]);
    t.match(warnings[0], /:4:15\) keeps its value from before the first step/);
  }
  for (const meant of ["Constant(assemble(uh*dx))", "assemble(x[0]*dx)"])
    t.same((await run(meant)).warnings, [], meant);
});
