import t from "tap";
import { ufl } from "../../../dist/index.js";
import { ascending, range, rows } from "../../support/checks.js";
import { distance } from "../../support/dense.js";
import { box, gmsh, shuffledBox } from "../../support/meshes.js";
import { onSquare, refusal } from "../../support/problems.js";
import { onEveryLayout, withRuntime } from "../../support/runtime.js";

const isPermutation = (numbers) => ascending(numbers).every((number, i) => number === i);
const areInverse = (a, b) => isPermutation(a) && a.every((to, from) => b[to] === from);
const keyOf = (point) => point.map((x) => Math.round(x * 1e9)).join();

async function taylorHood(mesh) {
  return mesh.mixedSpace([await mesh.vectorSpace("P", 2), await mesh.space("P", 1)]);
}

t.test("the layout gives each dof of a cell to one entity", (t) =>
  withRuntime({ partitions: 1 }, async (runtime) => {
    for (const [cell, family, degree, shape, counts] of [
      ["interval", "P", 4, [], [1, 3]],
      ["triangle", "P", 4, [2], [2, 6, 6]],
      ["triangle", "DG", 2, [], [0, 0, 6]],
      ["triangle", "RT", 2, [], [0, 2, 2]],
      ["quadrilateral", "P", 3, [], [1, 2, 4]],
      ["tetrahedron", "P", 4, [], [1, 3, 3, 1]],
      ["tetrahedron", "N1curl", 2, [], [0, 2, 2, 0]],
      ["hexahedron", "P", 3, [], [1, 2, 4, 8]],
    ]) {
      const { layout } = await (await runtime.mesh(box(cell, 1))).space(family, degree, shape);
      const { entities, entityDofs, closureDofs, dofsPerCell } = layout;
      const label = `${family} ${degree} on a ${cell}`;
      const found = entityDofs.map((all) => [...new Set(all.map((dofs) => dofs.length))]);
      t.same(found.flat(), counts, label);
      t.same(ascending(entityDofs.flat(2)), range(dofsPerCell), `${label}: each once`);
      const within = (corners) =>
        entityDofs.flat().filter((_, i) => entities.flat()[i].every((c) => corners.includes(c)));
      const closures = entities.flat().map((corners) => ascending(within(corners).flat()));
      t.same(closureDofs.flat().map(ascending), closures, `${label}: closures`);
    }
  }),
);

t.test("dof maps agree with the mesh, their transposes and each other", (t) =>
  onEveryLayout(async ({ load, partitions, label }) => {
    const mesh = await load(gmsh(shuffledBox("triangle", 2)));
    const W = await taylorHood(mesh);
    const points = rows(await W.dofCoordinates(), 2);
    const { entities, entityDofs } = W.layout;
    const [owned, found, wanted] = [[], [], []];
    for (const partition of range(partitions)) {
      const [map, view] = [await W.dofMap(partition), await mesh.view(partition)];
      const cells = rows(map.cellDofs, map.dofsPerCell);
      owned.push(...map.globalDofs.slice(0, map.owned));
      const { starts, cells: around } = map.dofCells;
      for (const dof of range(map.owned + map.ghost)) {
        found.push(ascending(around.slice(starts[dof], starts[dof + 1])).join());
        wanted.push(cells.flatMap((dofs, cell) => (dofs.includes(dof) ? [cell] : [])).join());
      }
      const vertices = rows(view.vertices.coordinates, 2);
      rows(view.cells.vertices, 3).forEach((corners, cell) =>
        entities.flat().forEach((own, entity) => {
          const mean = (axis) => own.reduce((s, k) => s + vertices[corners[k]][axis], 0);
          for (const i of entityDofs.flat()[entity]) {
            found.push(keyOf(points[map.globalDofs[cells[cell][i]]]));
            wanted.push(keyOf([0, 1].map((axis) => mean(axis) / own.length)));
          }
        }),
      );
      const pressure = await W.sub(1).dofMap(partition);
      found.push(pressure.cellDofs.join());
      wanted.push(cells.flatMap((dofs) => dofs.slice(12)).join());
    }
    t.same(owned, range(2 * 25 + 9), `${label}: owned dofs`);
    t.equal(found.join(" "), wanted.join(" "), label);
  }),
);

t.test("subspaces share out the dofs, and collapse in their order", async (t) => {
  for (const partitions of [1, 2, 3, 5]) {
    await onSquare(2, { partitions }, async (mesh) => {
      const W = await taylorHood(mesh);
      const w = await W.function();
      await w.setValues(range(W.globalDofs));
      const leaves = [w.sub(0).sub(0), w.sub(0).sub(1), w.sub(1)];
      const all = [];
      for (const part of leaves) all.push(...(await part.space.dofs()));
      t.same(ascending(all), range(W.globalDofs));
      for (const part of [...leaves, w.sub(0)]) {
        const dofs = [...(await part.space.dofs())];
        t.same([...(await (await part.collapse()).values())], dofs, "a collapsed Function");
        t.equal(part.space.collapse().globalDofs, dofs.length);
      }
    });
  }
});

t.test("dof coordinates list each dof once, in dof order", async (t) => {
  const f = ([x, y = 0, z = 0]) => 1 + x + 10 * y + 100 * z;
  for (const partitions of [1, 2, 3, 5]) {
    await withRuntime({ partitions }, async (runtime) => {
      for (const [cell, degree, dimension] of [
        ["interval", 6, 1],
        ["triangle", 5, 2],
        ["quadrilateral", 3, 2],
        ["tetrahedron", 3, 3],
      ]) {
        const mesh = await runtime.mesh(gmsh(shuffledBox(cell, 2)), { ghosts: "vertex" });
        const V = await mesh.space("P", degree);
        const points = rows(await V.dofCoordinates(), dimension);
        const count = (2 * degree + 1) ** dimension;
        t.same([points.length, new Set(points.map(keyOf)).size], [count, count], cell);
        const uh = await V.function();
        await uh.interpolate(["1 + x[0]", "10*x[1]", "100*x[2]"].slice(0, dimension).join("+"));
        t.ok(distance(await uh.values(), points.map(f)) < 1e-11, `${cell}: in order`);
      }
    });
  }
});

t.test("dofs and vertices are in bijection under every ghost definition", (t) =>
  onEveryLayout(async ({ load, partitions, label }) => {
    for (const n of label.endsWith("facet") ? [3, 100] : [3]) {
      const mesh = await load({ box: [n, n] });
      const V = await mesh.space("P", 1, n === 3 ? [2] : []);
      const width = V.globalDofs / (n + 1) ** 2;
      const [vertices, points] = [await V.dofToVertex(), await V.dofCoordinates()];
      let isRight = areInverse(vertices, await V.vertexToDof());
      for (const partition of range(partitions)) {
        const local = await V.dofToVertex({ partition });
        const { owned, globalDofs } = await V.dofMap(partition);
        const { inputIndices, coordinates } = (await mesh.view(partition)).vertices;
        const fits = (entry, dof) => {
          const [vertex, global] = [Math.floor(entry / width), globalDofs[dof]];
          const gap = (axis) =>
            Math.abs(points[2 * global + axis] - coordinates[2 * vertex + axis]);
          const input = inputIndices[vertex] * width + (entry % width);
          return vertices[global] === input && gap(0) + gap(1) < 1e-12;
        };
        isRight &&=
          local.length === inputIndices.length * width &&
          areInverse(local, await V.vertexToDof({ partition })) &&
          isPermutation(local.slice(0, owned)) &&
          local.every(fits);
      }
      t.ok(isRight, `square ${n}, ${label}`);
    }
  }),
);

t.test("located dofs are those that a search of the coordinates finds", (t) =>
  onEveryLayout(async ({ load, partitions, label }) => {
    const tags = {
      facets: { floor: "near(x[1], 0)", middle: "near(x[0], 0.5)" },
      vertices: { corner: "near(x[0] + x[1], 2)" },
      cells: { left: "x[0] < 0.6" },
    };
    const mesh = await load({ box: [2, 2] }, { tags, partitioner: "scatter" });
    const W = await taylorHood(mesh);
    const points = rows(await W.dofCoordinates(), 2);
    const at = (a, b) => Math.abs(a - b) < 1e-9;
    const [found, wanted] = [[], []];
    for (const [space, where, holds] of [
      [W, { facets: "floor" }, ([, y]) => at(y, 0)],
      [W.sub(0), { facets: ["floor", "middle"] }, ([x, y]) => at(y, 0) || at(x, 0.5)],
      [W.sub(0).sub(1), { vertices: "corner" }, ([x, y]) => at(x + y, 2)],
      [W.sub(1), { cells: "left" }, ([x]) => x < 0.6],
      [W.sub(0).sub(0), { where: "x[0] > x[1] + 0.1" }, ([x, y]) => x > y + 0.1],
      [W, { where: "x[0] > 2" }, () => false],
    ]) {
      const dofs = [...(await space.dofs())].filter((dof) => holds(points[dof]));
      found.push([...(await space.locateDofs(where))]);
      wanted.push(dofs);
      // A partition may have a dof without the entity that puts it in the set.
      for (const partition of range(partitions)) {
        const { globalDofs } = await W.dofMap(partition);
        found.push([...(await space.locateDofs(where, { partition }))]);
        wanted.push(range(globalDofs.length).filter((dof) => dofs.includes(globalDofs[dof])));
      }
    }
    t.equal(found.join(" "), wanted.join(" "), label);
  }),
);

t.test("edge dofs are located, and have no coordinates", (t) =>
  onSquare(3, {}, async (mesh) => {
    const V = await mesh.space("N1curl", 2);
    t.equal((await V.locateDofs({ facets: "boundary" })).length, 2 * 12);
    t.equal((await V.locateDofs({ where: "near(x[0], 0)" })).length, 2 * 3);
    await t.rejects(V.dofCoordinates(), refusal(/no coordinates/));
  }),
);

t.test("slips are refused in the user's terms", (t) =>
  onSquare(1, {}, async (mesh) => {
    const V = await mesh.space("P", 1);
    const uh = await V.function();
    for (const [call, message] of [
      [() => V.dofs(1), /partition/],
      [() => V.dofs({ rank: 1 }), /unknown key/],
      [() => V.dofToVertex(0), /partition/],
      [() => V.dofMap(3), /0 to 2/],
      [() => V.locateDofs(), /place/],
      [() => V.locateDofs({}), /^a place needs/],
      [() => V.locateDofs({ facets: "flor" }), /flor/],
      [() => V.trials(), /no subspaces/],
      [() => uh.split(), /no subspaces/],
      [() => V.function(uh), /name/],
      [async () => (await mesh.space("P", 2)).dofToVertex(), /degree 1/],
      [() => mesh.space("P", 1, 2), /shape/],
      [() => uh.copyFrom(V.function()), /await/],
      [() => uh.setValues(), /list of numbers/],
      [() => uh.setValues(uh.values()), /await/],
      [() => uh.setValues([1, 2, undefined, NaN]), /entry 2 is undefined/],
      [() => uh.setValues([NaN, null, 3, 4]), /entry 1 is null/],
      [() => uh.setValues([1, 2, 3]), /4 dofs, and 3 values/],
      [() => ufl("1*dx"), /template/],
    ])
      await t.rejects(async () => call(), refusal(message), String(call));
  }),
);
