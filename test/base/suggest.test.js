import t from "tap";
import { nearest } from "../../dist/base/suggest.js";
import { withRuntime } from "../support/runtime.js";

t.test("a guess is made only for what is clearly a slip", async (t) => {
  const known = "grad sin ds dS vertices wall1 xmin inlet_a inlet_b maxIterations".split(" ");
  const slips = {
    grd: "grad",
    rgad: "grad",
    Grad: "grad",
    sni: "sin",
    vertexes: "vertices",
    max_iteration: "maxIterations",
  };
  for (const [word, name] of Object.entries(slips)) t.equal(nearest(word, known), name);
  for (const word of ["sinc", "dx", "DS", "wall2", "wall", "ymin", "inlet_c", "grad", "grids"])
    t.equal(nearest(word, known), undefined, word);
});

t.test("other families and Python's names get none", (t) =>
  withRuntime({ partitions: 1 }, async (runtime) => {
    const mesh = await runtime.mesh({ box: [2, 2] });
    const calls = [
      ...["DPC", "Regge", "HHJ", "BDMCF", "CG1", "S"].map((name) => [
        name,
        () => mesh.space(name, 1),
      ]),
      ...["scipy", "print", "erfc", "log"].map((name) => [name, () => mesh.assemble(`${name}*dx`)]),
    ];
    for (const [name, call] of calls) {
      const { message } = await call().catch((error) => error);
      t.match(message, `"${name}"`);
      t.notMatch(message, /did you mean/);
    }
  }),
);
