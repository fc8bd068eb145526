import t from "tap";
import { near, range, rows, sum } from "../support/checks.js";
import { box, DIMENSIONS, gmsh, mapped, secondOrder, shuffledBox } from "../support/meshes.js";
import { measureOf, placesOf, runWithPage, scenarioFile, valuesOf } from "./pages.js";

async function sceneOf(scenario, options) {
  const { results, report } = await runWithPage(scenarioFile(scenario), options);
  return { ...results.scene, ...results.scene.meshes[0], report };
}

const interpolating = (mesh, space, value, rest = {}) => ({
  mesh,
  forms: `u = Function(${space})`,
  steps: [{ interpolate: value, into: "u" }],
  ...rest,
});

const allPlaces = (scene) => scene.partitions.flatMap(({ owned }) => placesOf(scene, owned.points));

/** The largest difference between a channel and a function of its points. */
function errorOf(scene, channel, exact) {
  const values = valuesOf(channel);
  return allPlaces(scene).reduce((most, x, i) => Math.max(most, Math.abs(values[i] - exact(x))), 0);
}

const ownedMeasure = (scene) =>
  sum(
    scene.partitions.map(({ owned: { points, simplices } }) =>
      measureOf(scene, points, simplices, Math.min(3, scene.cellDimension + 1)),
    ),
  );

for (const [cell, dimension] of Object.entries(DIMENSIONS)) {
  t.test(`a cubic on ${cell} cells is drawn with its own values`, async (t) => {
    const [last, mesh] = [dimension - 1, gmsh(shuffledBox(cell, 2))];
    const scenario = interpolating(mesh, 'FunctionSpace(mesh, "P", 3)', `x[0]**2*x[${last}]`);
    const scene = await sceneOf(scenario, { partitions: dimension === 3 ? 1 : 3 });
    t.ok(errorOf(scene, scene.frames[0].fields[0][0], (x) => x[0] ** 2 * x[last]) < 2e-5);
    near(t, ownedMeasure(scene), dimension === 3 ? 6 : 1, "a solid has only its surface", 1e-5);
    const isBetweenNodes = ([x]) => Math.abs(x - 1 / 12) < 1e-6;
    t.ok(allPlaces(scene).some(isBetweenNodes), "cells are subdivided");
  });
}

t.test("partitions of a solid show their borders too", async (t) => {
  const scene = await sceneOf({ mesh: box("hexahedron", 4) }, { partitions: 8 });
  near(t, ownedMeasure(scene), 8 * 6 * 0.25, "eight cubes", 1e-5);
  t.same(scene.fields, []);
});

t.test("a forest's hanging facets are inside it", async (t) => {
  const refine = [{ where: "x[0] + x[1] < 0.6", levels: 2 }];
  const solid = await sceneOf({ mesh: { forest: [1, 1, 1], level: 1, refine } }, { partitions: 1 });
  near(t, ownedMeasure(solid), 6, "the surface", 1e-5);
  const flat = await sceneOf({ mesh: { forest: [1, 1], level: 2, refine } }, { partitions: 1 });
  const { points, outline } = flat.partitions[0].owned;
  near(t, measureOf(flat, points, outline, 2), 4, "the outline", 1e-5);
});

t.test("curved cells of a surface in space are drawn curved", async (t) => {
  const bent = mapped(secondOrder(shuffledBox("triangle", 2)), ([x, y]) => [x, y, x * x]);
  const scene = await sceneOf(interpolating(gmsh(bent), 'FunctionSpace(mesh, "P", 2)', "x[2]"));
  t.has(scene, { dimension: 3, cellDimension: 2 });
  t.ok(allPlaces(scene).every(([x, , z]) => Math.abs(z - x * x) < 1e-6));
  t.ok(errorOf(scene, scene.frames[0].fields[0][0], ([x]) => x * x) < 2e-5);
});

t.test("a mesh far from the origin keeps its shape", async (t) => {
  const mesh = { box: [4, 4], from: [1e9, 0], to: [1e9 + 1, 1] };
  near(t, ownedMeasure(await sceneOf({ mesh })), 1, "the area", 1e-5);
});

t.test("a piecewise constant jumps between cells", async (t) => {
  const scenario = interpolating({ box: [2] }, 'FunctionSpace(mesh, "DG", 0)', "x[0]");
  const scene = await sceneOf(scenario, { partitions: 1 });
  t.same(valuesOf(scene.frames[0].fields[0][0]).sort(), [0.25, 0.25, 0.75, 0.75]);
});

t.test("fields are listed once, the written one first, and unused ones not at all", async (t) => {
  const scene = await sceneOf({
    mesh: box("triangle", 3),
    forms: `Q = FunctionSpace(mesh, "P", 1)
w = Function(VectorFunctionSpace(mesh, "P", 2) * Q)
unused, E = Function(Q), Function(FunctionSpace(mesh, "N1curl", 1))
alias = E`,
    steps: [
      { interpolate: "as_vector([x[1], 2*x[0], 3])", into: "w" },
      { interpolate: "as_vector([-x[1], x[0]])", into: "E" },
      { write: "E.pvd", functions: ["E"] },
    ],
  });
  t.same(
    scene.fields.map(({ name, shape }) => [name, ...shape]),
    [["E", 2], ["w_0", 2], ["w_1"]],
  );
  const [edges, velocity, pressure] = scene.frames[0].fields;
  t.ok(errorOf(scene, edges[0], ([, y]) => -y) < 2e-5);
  t.ok(errorOf(scene, velocity[1], ([x]) => 2 * x) < 4e-5);
  t.ok(errorOf(scene, pressure[0], () => 3) < 1e-12);
});

t.test("counts are the report's, and a cover holds its partition's stretched cells", async (t) => {
  for (const mesh of [box("quadrilateral", 8), { forest: [1, 1], level: 3 }]) {
    const scene = await sceneOf({ mesh, ghosts: { overlap: 2 } }, { partitions: 5 });
    scene.partitions.forEach(({ cells, vertices, owned, ghosts, cover }, rank) => {
      t.has(scene.report.partitions[rank], {
        ...{ ownedCells: cells.owned, ghostCells: cells.ghost },
        ...{ ownedVertices: vertices.owned, ghostVertices: vertices.ghost },
      });
      near(
        t,
        measureOf(scene, ghosts.points, ghosts.simplices, 3),
        cells.ghost / 64,
        "ghosts",
        1e-5,
      );
      t.same(new Set(ghosts.owners), new Set(cells.owners.map(([owner]) => owner)));
      const [boxes, margin] = [rows(placesOf(scene, cover), 2), 1 / 16 - 1e-6];
      const holds =
        (x) =>
        ([low, high]) =>
          [0, 1].every((axis) => low[axis] <= x[axis] - margin && x[axis] + margin <= high[axis]);
      t.ok(placesOf(scene, owned.points).every((x) => boxes.some(holds(x))));
    });
  }
  t.equal((await sceneOf({ mesh: { box: [4] }, ghosts: "facet" })).partitions[0].cover, null);
});

const series = (repeat, ...more) => ({
  mesh: box("triangle", 2),
  forms: 'u, t = Function(FunctionSpace(mesh, "P", 1)), Constant(0)',
  steps: [{ repeat, steps: [{ set: { t: "t + 0.5" } }, { interpolate: "t", into: "u" }, ...more] }],
});

t.test("frames follow timed writes, and else the rounds", async (t) => {
  const momentsOf = ({ frames }) =>
    frames.map(({ time, round, fields }) => [time ?? round, fields[0][0].most]);
  const write = { write: "u.pvd", functions: ["u"], time: "t" };
  t.same(momentsOf(await sceneOf(series(3, write))), [
    [0.5, 0.5],
    [1, 1],
    [1.5, 1.5],
  ]);
  t.same(momentsOf(await sceneOf(series(2))), [
    [1, 0.5],
    [2, 1],
  ]);
  const idle = { ...series(1), steps: [{ repeat: 2, steps: [] }, ...series(1).steps] };
  t.same(
    momentsOf(await sceneOf(idle)),
    [[3, 0.5]],
    "not rounds that do nothing, as before a resume point",
  );
  const nested = { ...series(2), steps: [{ repeat: 2, steps: [...series(3).steps, write] }] };
  t.same(momentsOf(await sceneOf(nested)), [
    [1.5, 1.5],
    [3, 3],
  ]);
});

t.test("writes at one time share a frame, with each field as it was written", async (t) => {
  const write = (name) => ({ write: `${name}.pvd`, functions: [name], time: "t" });
  const later = [{ interpolate: "10*t", into: "w" }, { interpolate: "-1", into: "u" }, write("w")];
  const scenario = series(2, write("u"), ...later);
  const { frames, moments } = await sceneOf({
    ...scenario,
    forms: `${scenario.forms}\nw = Function(FunctionSpace(mesh, "P", 1))`,
  });
  t.same(
    frames.map(({ time, fields }) => [time, ...fields.map(([{ most }]) => most)]),
    [
      [0.5, 0.5, 5],
      [1, 1, 10],
    ],
  );
  t.equal(moments, 2);
});

t.test(
  "a history has the scenario's time, if that rises from each report to the next",
  async (t) => {
    const timesOf = async (...more) => {
      const { results } = await runWithPage(scenarioFile(series(2, ...more)));
      return results.reported[0].times && [...results.reported[0].times];
    };
    const report = { report: { mean: "assemble(u*dx)" } };
    t.same(await timesOf(report), [0.5, 1]);
    t.same(await timesOf(report, { write: "u.pvd", functions: ["u"], time: "60*t" }), [30, 60]);
    t.same(await timesOf(report, report), undefined);
  },
);

t.test("a long series is thinned evenly, and keeps its ends", async (t) => {
  const { frames, moments } = await sceneOf(series(300), { partitions: 1 });
  t.equal(moments, 300);
  t.same(
    frames.map(({ round, fields }) => [round, 2 * fields[0][0].most]),
    [...range(75).map((i) => 4 * i + 1), 300].map((round) => [round, round]),
  );
});

t.test("each frame of a moving mesh has its own points", async (t) => {
  const scene = await sceneOf(series(3, { move: "as_vector([1, 0])" }));
  const leftEnd = (places) => Math.round(Math.min(...places.map(([x]) => x)));
  const placesIn = ({ points }) => (points ? placesOf(scene, points) : allPlaces(scene));
  t.same(scene.frames.map(placesIn).map(leftEnd), [1, 2, 3]);
});

t.test("a large mesh is aggregated without holes, however it is cut", async (t) => {
  const scenario = interpolating({ box: [400, 400] }, 'FunctionSpace(mesh, "P", 1)', "x[0]");
  for (const partitioner of ["hilbert", "scatter"]) {
    const scene = await sceneOf(scenario, { partitioner });
    t.ok(scene.isAggregated);
    t.ok(sum(scene.partitions.map(({ owned }) => owned.simplices.length / 3)) < 270_000);
    t.equal(sum(scene.partitions.map(({ cells }) => cells.owned)), 320_000);
    near(t, ownedMeasure(scene), 1, "the area", partitioner === "hilbert" ? 1e-3 : 0.15);
    t.ok(errorOf(scene, scene.frames[0].fields[0][0], ([x]) => x) < 2e-5);
  }
});

t.test("partitions without cells have empty shapes", async (t) => {
  const scene = await sceneOf(interpolating({ box: [2] }, 'FunctionSpace(mesh, "P", 1)', "1"), {
    partitions: 4,
  });
  t.same(scene.partitions.map(({ owned }) => owned.simplices.length).sort(), [0, 0, 2, 2]);
});
