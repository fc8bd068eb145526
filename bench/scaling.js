import fs from "node:fs";
import { PYTHON } from "./dolfinx.js";
import {
  alternate,
  brief,
  halofem,
  here,
  judge,
  middle,
  scenario,
  timed,
  variant,
} from "./measure.js";

const poissonOn = (mesh) =>
  variant("poisson-p1", { "{ box: [100, 100, 100], cell: tetrahedron }": mesh });
const poissonBox = (n) => poissonOn(`{ box: [${n}, ${n}, ${n}] }`);
const iterationsOf = ({ solves }) => solves[0].iterations;
const workOf = ({ seconds }) => Object.values(seconds).reduce((a, b) => a + b) - seconds.io;

/** A Gmsh mesh against a box of its size, per non-zero. It needs Gmsh's Python module. */
export function unstructured(runs) {
  // Meshing takes a minute, so the file is kept.
  const file = here("../out/unstructured.msh");
  fs.mkdirSync(here("../out"), { recursive: true });
  if (!fs.existsSync(file)) timed([PYTHON, here("unstructured.py"), file]);
  const files = [poissonOn(`{ file: ${JSON.stringify(file)} }`), poissonBox(57)];
  const [gmsh, box] = alternate(runs, ...files.map((each) => () => halofem(each))).map(
    (results) => {
      const [{ mesh, solves, seconds }] = results;
      const work = middle(results, workOf);
      console.log(
        `  ${mesh.cells} cells, ${solves[0].nonzeros} non-zeros, ${solves[0].iterations} iterations: ` +
          `${brief(work)} s, and ${brief(seconds.io)} s of reading`,
      );
      return work / solves[0].nonzeros;
    },
  );
  judge("cost per non-zero over the box's", gmsh / box, { most: 1.5 });
}

/** The same two partitions on one thread and on two, as whole processes. */
export function threads(runs) {
  for (const name of ["poisson-p1", "poisson-p2", "elasticity"]) {
    const jobs = [1, 2].map(
      (count) => () => halofem(scenario(name), { partitions: 2, threads: count }),
    );
    const results = alternate(runs, ...jobs);
    const [one, two] = results.map((each) => middle(each, ({ whole }) => whole));
    judge(`${name}, ${brief(one)} s / ${brief(two)} s`, one / two, { least: 1.7 });
  }
}

/** Degree 1 Poisson from 30 thousand to 10 million unknowns, and from 2 to 64 partitions. */
export function growth() {
  const [small, million, large] = [30, 99, 215].map((n) => {
    const result = halofem(poissonBox(n));
    const cost = `${brief(result.whole)} s, ${brief(result.mebibytes)} MiB`;
    console.log(
      `  ${result.solves[0].unknowns} unknowns: ${iterationsOf(result)} iterations, ${cost}`,
    );
    return result;
  });
  judge("iterations, 10 million over 30 thousand", iterationsOf(large) / iterationsOf(small), {
    most: 1.5,
  });
  judge("time, 10 million over 1 million", large.whole / million.whole, { most: 12 });
  judge("memory, 10 million over 1 million", large.mebibytes / million.mebibytes, { most: 12 });
  const many = iterationsOf(halofem(poissonBox(99), { partitions: 64 }));
  judge(`iterations, ${many} on 64 partitions over 2`, many / iterationsOf(million), { most: 1.5 });
}
