import fs from "node:fs";
import path from "node:path";
import t from "tap";
import { runScenario } from "../../dist/index.js";
import { reportMesh } from "../../dist/report/mesh/describe.js";
import { near } from "../support/checks.js";
import { bytesOf } from "./mesh-files.js";

const FORMS =
  'forms: u, w = Function(FunctionSpace(mesh, "DG", 1)), Function(FunctionSpace(mesh, "P", 1))';

/** Runs a scenario with its output beside it. */
function run(folder, mesh, steps, options) {
  const file = path.join(folder, "s.yaml");
  fs.writeFileSync(file, `mesh: ${mesh}\n${FORMS}\nsteps: [${steps}]\n`);
  return runScenario(file, { runtime: "simulated", out: folder, onWarning() {}, ...options });
}

t.test("pieces read back without their ghosts, and owners are no tags", async (t) => {
  const folder = t.testdir();
  const layout = { partitions: 3, ghosts: "vertex" };
  await run(folder, "{ box: [3, 3] }", "{ write: a.pvtu, functions: u }", layout);
  const { cells, measure, cellTags } = await reportMesh(path.join(folder, "a.pvtu"));
  t.same([cells, cellTags], [18, {}]);
  near(t, measure, 1, "the area");
  t.ok((await reportMesh(path.join(folder, "a/p0.vtu"))).cells > 6, "a lone piece keeps them");
});

t.test("no write takes the place of a file that the mesh came from", async (t) => {
  const folder = t.testdir({ "m.xdmf": bytesOf("linked.xdmf"), "linked.h5": bytesOf("linked.h5") });
  for (const name of ["m.xdmf", "linked.h5", "linked.xdmf"]) {
    await t.rejects(run(folder, "{ file: m.xdmf }", `{ write: ${name} }`), {
      exitCode: 2,
      message: /s\.yaml:3:.* would overwrite .*, which holds the mesh/,
    });
  }
  t.same(fs.readFileSync(path.join(folder, "linked.h5")), bytesOf("linked.h5"));
});

t.test("a write that drops another's Function says so", async (t) => {
  for (const name of ["a.pvd", "a.xdmf"]) {
    const warningsAt = async (time) => {
      const steps = `{ write: ${name}, functions: u, time: 1 }, { write: ${name}, functions: w, time: ${time} }`;
      return (await run(t.testdir(), "{ box: [1] }", steps)).warnings;
    };
    t.match(await warningsAt(1), [/"u" is no longer in .*name all the Functions in one write/]);
    t.same(await warningsAt(2), []);
  }
});

t.test("a run that fails keeps its history", async (t) => {
  const folder = t.testdir();
  const steps = "{ report: { r: 1 } }, { report: { r: 2 } }, { report: { r: 1/assemble(w*dx) } }";
  await t.rejects(run(folder, "{ box: [1] }", steps), /"r"/);
  t.equal(fs.readFileSync(path.join(folder, "s.csv"), "utf8"), "r\r\n1\r\n2\r\n");
});
