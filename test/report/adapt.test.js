import fs from "node:fs";
import t from "tap";
import { runScenario } from "../../dist/index.js";
import { reportOnTrace } from "../../dist/report/of-trace.js";
import { near, sum } from "../support/checks.js";
import { box, DIMENSIONS, gmsh, mapped, secondOrder, shuffledBox } from "../support/meshes.js";
import { scratchPath } from "../support/runtime.js";
import {
  contentOf,
  eventsOf,
  firstSends,
  measureOf,
  placesOf,
  runWithPage,
  scenarioFile,
  valuesOf,
} from "./pages.js";

const FORMS = `V, Q = FunctionSpace(mesh, "P", 2), FunctionSpace(mesh, "DG", 0)
u, v, uh, t = TrialFunction(V), TestFunction(V), Function(V), Constant(0)`;
const REFINE = { adapt: { refine: true } };
/** Makes uh the number of cells, which tells the mesh that it was solved on. */
const SOLVE = { solve: "u*v*dx == Q.dim()*v*dx", for: "uh" };

const onLine = (...steps) => scenarioFile({ mesh: { box: [2] }, forms: FORMS, steps });
const sceneOf = async (file, options) =>
  (await runWithPage(file, { partitions: 2, ...options })).results.scene;

const cellsOf = ({ partitions }) => sum(partitions.map(({ cells }) => cells.owned));

/** For each frame, its cells and the greatest value of its first field. */
const courseOf = ({ frames, meshes }) =>
  frames.map(({ mesh, fields }) => [
    cellsOf(meshes[mesh]),
    fields[0] ? Math.round(fields[0][0].most) : null,
  ]);

function placesIn(scene, { mesh, points }) {
  const { partitions, interior } = scene.meshes[mesh];
  const shapes = [...partitions.map(({ owned }) => owned), ...(interior?.partitions ?? [])];
  return points ? placesOf(scene, points) : shapes.flatMap((s) => placesOf(scene, s.points));
}

function errorIn(scene, frame, exact) {
  const [places, values] = [placesIn(scene, frame), valuesOf(frame.fields[0][0])];
  if (places.length !== values.length) return Infinity;
  return places.reduce((most, x, i) => Math.max(most, Math.abs(values[i] - exact(x))), 0);
}

for (const [cell, dimension] of Object.entries(DIMENSIONS)) {
  t.test(`each frame of ${cell} cells has its own mesh, with the field on it`, async (t) => {
    const count = { report: { cells: "Q.dim()" } };
    const corner = { adapt: { refine: "dot(x, x) < h**2" } };
    const steps = [{ interpolate: "x[0]**2", into: "uh" }, count, corner, count, corner, count];
    const file = scenarioFile({ mesh: box(cell, 2), forms: FORMS, steps });
    const { results, report } = await runWithPage(file, { partitions: dimension === 3 ? 1 : 3 });
    const { scene } = results;
    t.same(
      scene.frames.map(({ mesh }) => cellsOf(scene.meshes[mesh])),
      report.history.cells,
    );
    for (const frame of scene.frames) {
      t.ok(errorIn(scene, frame, ([x]) => x * x) < 2e-5);
      const measures = scene.meshes[frame.mesh].partitions.map(({ owned }) =>
        measureOf(scene, owned.points, owned.simplices, Math.min(3, dimension + 1)),
      );
      near(t, sum(measures), dimension === 3 ? 6 : 1, "no hole and no inner face", 1e-5);
    }
  });
}

t.test("refined curved cells stay on their surface", async (t) => {
  const bent = mapped(secondOrder(shuffledBox("triangle", 2)), ([x, y]) => [x, y, x * x]);
  const scene = await sceneOf(scenarioFile({ mesh: gmsh(bent), steps: [REFINE] }));
  t.same(scene.meshes.map(cellsOf), [8, 32]);
  const places = scene.frames.flatMap((frame) => placesIn(scene, frame));
  t.ok(places.every(([x, , z]) => Math.abs(z - x * x) < 1e-6));
});

t.test("a solution is shown on the mesh that it was solved on", async (t) => {
  const loop = async (...steps) => courseOf(await sceneOf(onLine({ repeat: 2, steps }))).join(" ");
  t.equal(await loop(REFINE, SOLVE), "2, 4,4 8,8");
  t.equal(await loop(SOLVE, REFINE), "2,2 4,4 8,4", "and the end as it is");
  t.equal(await loop(SOLVE, REFINE, { interpolate: "0", into: "uh" }), "2,2 4,4 8,0");
  t.equal(await loop(REFINE), "2, 4, 8,", "a mesh without a field is shown too");
});

t.test("frames share a mesh, and an adaptation that changes nothing has no frame", async (t) => {
  const round = [{ adapt: { refine: "t > 1.5", maxLevel: 1 } }, { set: { t: "t + 1" } }];
  const { frames, meshes } = await sceneOf(
    onLine({ repeat: 4, steps: [...round, { interpolate: "t", into: "uh" }] }),
  );
  t.same(meshes.map(cellsOf), [2, 4]);
  t.equal(frames.map(({ round, mesh }) => [round, mesh]).join(" "), "1,0 2,0 3,1 4,1");
});

t.test(
  "timed writes take the place of adaptations, and one between them parts a frame",
  async (t) => {
    const write = { write: "u.pvd", functions: ["uh"], time: "t" };
    const steps = [{ set: { t: "t + 1" } }, REFINE, REFINE, SOLVE, write];
    const scene = await sceneOf(onLine({ repeat: 2, steps }, REFINE, { ...write, write: "w.pvd" }));
    t.equal(courseOf(scene).join(" "), "8,8 32,32 64,32");
    t.equal(scene.frames.map(({ time }) => time).join(), "1,2,2");
    t.equal(scene.meshes.map(({ number }) => number).join(), "3,5,6");
  },
);

t.test("a mesh that moves and adapts lies in each frame as it did then", async (t) => {
  const shifts = { repeat: 2, steps: [{ move: "as_vector([1])" }] };
  const scene = await sceneOf(onLine(shifts, REFINE, shifts));
  const leftEnd = (frame) => Math.round(Math.min(...placesIn(scene, frame).map(([x]) => x)));
  t.equal(scene.frames.map((frame) => [frame.mesh, leftEnd(frame)]).join(" "), "0,1 0,2 1,3 1,4");
  t.ok(scene.isMoving);
});

t.test("each mesh has its own shares and ghosts, also where some are empty", async (t) => {
  const steps = [REFINE, REFINE, { adapt: { weights: "conditional(x[0] < 0.25, 9, 1)" } }];
  const file = scenarioFile({ mesh: { box: [2] }, ghosts: "facet", steps });
  const { results, report } = await runWithPage(file);
  const { scene } = results;
  const shares = scene.meshes.map(({ partitions }) => partitions.map(({ cells }) => cells.owned));
  t.same(
    shares.slice(0, 3).map((each) => each.toSorted().join()),
    ["0,1,1", "1,1,2", "2,3,3"],
  );
  t.same(
    shares[3],
    report.partitions.map(({ ownedCells }) => ownedCells),
  );
  t.notSame(shares[3], shares[2]);
  for (const mesh of scene.meshes) {
    const ghosts = sum(mesh.partitions.map(({ cells }) => cells.ghost));
    const lengths = mesh.partitions.map(({ ghosts }) =>
      measureOf(scene, ghosts.points, ghosts.simplices, 2),
    );
    t.ok(ghosts >= 2);
    near(t, sum(lengths), ghosts / cellsOf(mesh), "ghosts are of the size of its cells", 1e-5);
  }
});

const adaptive = onLine(
  { repeat: 2, steps: [SOLVE, REFINE, REFINE] },
  { write: "state.h5", functions: ["uh"] },
  { repeat: 3, steps: [SOLVE, { report: { cells: "Q.dim()" } }, { adapt: { coarsen: true } }] },
);
const whole = await runWithPage(adaptive, { partitions: 2 });

t.test(
  "the page changes neither the digest nor the commands, and a crash not the page",
  async (t) => {
    const trace = scratchPath("run.jsonl");
    const options = { runtime: "simulated", partitions: 2, out: scratchPath("out") };
    t.equal((await runScenario(adaptive, { ...options, trace })).digest, whole.report.digest);
    t.equal(whole.timeline.counts.messages, firstSends(eventsOf(trace)).length);

    const faults = [{ kind: "crash", partition: 1, phase: "mesh", after: 40 }];
    const crashed = await runWithPage(adaptive, { partitions: 2, faults });
    t.equal(crashed.report.faults.recoveries, 1);
    t.same(crashed.results.scene, whole.results.scene);
  },
);

t.test("a trace that ends within an adaptation shows the meshes up to there", async (t) => {
  const [trace, cut, page] = ["run.jsonl", "cut.jsonl", "cut.html"].map((n) => scratchPath(n));
  await runScenario(onLine(SOLVE, REFINE, REFINE), { runtime: "simulated", partitions: 2, trace });
  const [lines, events] = [fs.readFileSync(trace, "utf8").split("\n"), eventsOf(trace)];
  const courseUpTo = async (name) => {
    const end = events.findLastIndex(({ event, command }) => event === "send" && command === name);
    fs.writeFileSync(cut, `${lines.slice(0, end + 2).join("\n")}\n`);
    await reportOnTrace(cut, page, { solution: true, onWarning() {} });
    return courseOf(contentOf(page).results.scene).join(" ");
  };
  t.equal(await courseUpTo("handOver"), "2,2 4,2");
  t.equal(await courseUpTo("free"), "2,2 4,2 8,2");
});

t.test("a resumed run begins with the mesh that it had reached", async (t) => {
  const [out, stop] = [scratchPath("out"), new AbortController()];
  const onStep = (label) => label === "step 1 of 3" && stop.abort();
  const options = { runtime: "simulated", partitions: 2, out };
  await t.rejects(runScenario(adaptive, { ...options, onStep, signal: stop.signal }));
  const { results, report } = await runWithPage(adaptive, { out, partitions: 2, resume: true });
  t.equal(report.digest, whole.report.digest);
  t.equal(courseOf(results.scene).join(" "), "32,32 16,16 8,8 4,8");
});
