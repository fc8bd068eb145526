import t from "tap";
import { seededRandom } from "../../dist/base/random.js";
import { assembleMatrix, solve, ufl } from "../../dist/index.js";
import { ascending, near, range, rows, sum } from "../support/checks.js";
import { box, DIMENSIONS } from "../support/meshes.js";
import { lagrangeOn, scratchPath, withRuntime } from "../support/runtime.js";

const quietly = (partitions, work) => withRuntime({ partitions, onWarning() {} }, work);

t.test("every way to list entities names the same ones", async (t) => {
  const random = seededRandom(1);
  const forest = { forest: [1, 1], level: 1, refine: [{ where: "x[0] + x[1] < 0.6" }] };
  const sources = [...Object.keys(DIMENSIONS).map((cell) => box(cell, 2)), forest];
  for (const [i, source] of sources.entries()) {
    await quietly([5, 9, 1, 3, 3, 3][i], async (runtime) => {
      const mesh = await runtime.mesh(source, { ghosts: i % 2 ? "vertex" : "none" });
      const { topology } = mesh;
      for (const kind of ["cells", "facets", "edges", "vertices"]) {
        const { globalCount, inputVertices, inputIndices } = await topology.entities(kind);
        const corners = rows(inputVertices, inputVertices.length / globalCount);
        const chosen = range(globalCount).filter(() => random() < 0.4);
        const listed = [...chosen, ...chosen.slice(0, 1)].reverse();
        const lists = [
          { globalIndices: listed },
          { inputVertices: listed.map((entity) => corners[entity].toReversed()) },
          ...(inputIndices ? [{ inputIndices: listed.map((entity) => inputIndices[entity]) }] : []),
        ];
        for (const list of lists) {
          if (kind !== "edges") await mesh.tag(kind, "some", list);
          const found = await topology.locate(kind, kind === "edges" ? list : "some");
          t.same([...found], chosen, `${kind} of ${mesh.cell} by ${Object.keys(list)}`);
        }
      }
    });
  }
});

t.test("tags from topology, the boundary and callbacks measure what they should", async (t) => {
  for (const partitions of [1, 3, 11]) {
    await quietly(partitions, async (runtime) => {
      const tags = { facets: { low: (x, onBoundary) => onBoundary && x[1] <= 0.5 } };
      const mesh = await runtime.mesh({ box: [2, 2] }, { tags });
      const { topology } = mesh;
      const cellsOfFacets = await topology.connectivity("facets", "cells");
      const inner = range(cellsOfFacets.length).filter((f) => cellsOfFacets.of(f).length === 2);
      const { parentCells, localFacets, parentVertices } = await topology.boundary();
      await mesh.tag("facets", "inner", { globalIndices: inner });
      await mesh.tag("facets", 4, { inputCells: parentCells, localFacets });
      await mesh.tag("vertices", "rim", { inputIndices: parentVertices });
      await mesh.tag("cells", "left", ([x]) => x <= 0.5);
      await mesh.tag("cells", "none", { globalIndices: [] });
      const check = async (on, scale, when) => {
        const sizes = [
          ['1*dS("inner")', (2 + 2 * Math.SQRT2) * scale],
          ["1*ds(4)", 4 * scale],
          ['1*ds("low")', 2 * scale],
          ['1*dS("low")', 0],
          ['1*dP("rim")', 8],
          ['x[0]*dx(("left", "none"))', scale ** 3 / 8],
        ];
        for (const [form, size] of sizes) near(t, await on.assemble(form), size, `${form} ${when}`);
      };
      await check(mesh, 1, `on ${partitions} partitions`);
      await mesh.setGhosts("vertex");
      await mesh.move("x");
      await check(mesh, 2, "after a move");
      const file = scratchPath("tags.h5");
      await mesh.write(file, {}, { time: 0 });
      await mesh.tag("cells", "late", "x[1] >= 1");
      await mesh.write(file, {}, { time: 1 });
      const again = await runtime.mesh({ file });
      await check(again, 2, "from a checkpoint");
      near(t, await again.assemble('1*dx("late")'), 2, "a tag given between two steps");
    });
  }
});

t.test("a condition on a Function that jumps is judged in each cell, and once", (t) =>
  quietly(3, async (runtime) => {
    const mesh = await runtime.mesh({ box: [3, 3] });
    const marker = await (await mesh.space("DG", 0)).function();
    await marker.setValues(range(18).map((cell) => cell % 3));
    await mesh.tag("cells", "marked", ufl`${marker} > 1.5`);
    await marker.interpolate(0);
    t.same([...(await mesh.topology.locate("cells", "marked"))], [2, 5, 8, 11, 14, 17]);
  }),
);

t.test("a tag that is given again replaces the old one in all that has used it", async (t) => {
  for (const partitions of [1, 3]) {
    await quietly(partitions, async (runtime) => {
      const mesh = await runtime.mesh({ box: [8] });
      const { u, v, uh } = await lagrangeOn(mesh, 1);
      await mesh.tag("cells", "stiff", { inputIndices: [] });
      await mesh.tag("vertices", "held", { inputIndices: [0] });
      const a = ufl`${u}.dx(0)*${v}.dx(0)*(dx + dx("stiff"))`;
      const equation = ufl`${a} == x[0]*${v}*ds`;
      // A bar under a unit force stretches by its length over its stiffness.
      for (const [stiff, held] of [
        [0, 0],
        [4, 0],
        [4, 2],
        [8, 2],
      ]) {
        if (held) await mesh.tag("vertices", "held", { inputIndices: [held] });
        else await mesh.tag("cells", "stiff", { inputIndices: range(stiff) });
        if (stiff === 8) await mesh.tag("cells", "stiff", "x[0] >= 0");
        await solve(equation, uh, { dirichlet: [{ vertices: "held", value: 0 }] });
        const stretch = sum(range(8).map((cell) => (cell < held ? 0 : cell < stiff ? 1 : 2))) / 16;
        near(t, await uh.at([1]), stretch, `${stiff} stiff cells, held at ${held}`);
      }
      await t.rejects(mesh.tag("cells", "stiff", { inputIndices: [8] }));
      near(t, await mesh.assemble('1*dx("stiff")'), 1, "a failure leaves the old tag");
    });
  }
});

t.test("new cell tags decide the sides of dS, also for a matrix from before", (t) =>
  quietly(3, async (runtime) => {
    const mesh = await runtime.mesh({ box: [4, 2] }, { partitioner: "scatter" });
    await mesh.tag("facets", "cut", "x[0] == 0.5");
    const V = await mesh.space("DG", 1);
    const [u, v, one] = [V.trial(), V.test(), await V.function()];
    await one.interpolate(1);
    const a = ufl`n[0]("+")*${u}("+")*${v}("-")*dS("cut")`;
    const A = await assembleMatrix(a);
    const total = async () => sum([...(await (await A.multiply(one)).values())]);
    for (const [condition, way] of [
      ["x[0] >= 0.5", -1],
      ["x[0] <= 0.5", 1],
      ["x[0] >= 0.5", -1],
    ]) {
      const before = await total();
      await mesh.tag("cells", "first", condition);
      near(t, await mesh.assemble('n[0]("+")*dS("cut")'), way, condition);
      near(t, await total(), before, "the matrix keeps its entries");
      await assembleMatrix(a, { into: A });
      near(t, await total(), way, "and is assembled with the new sides");
    }
  }),
);

t.test("edges can be found by a condition", (t) =>
  quietly(3, async (runtime) => {
    const { topology } = await runtime.mesh(box("hexahedron", 2));
    const found = await topology.locate("edges", ufl`x[0] + x[1] == 0`);
    const { inputVertices } = await topology.entities("edges");
    const corners = [...found].flatMap((edge) => rows(inputVertices, 2)[edge]);
    t.same(ascending(corners), [0, 9, 9, 18]);
  }),
);

t.test("bad tags are refused by their entry", (t) =>
  quietly(2, async (runtime) => {
    const mesh = await runtime.mesh({ box: [1, 1] });
    const refusals = [
      ["cells", { globalIndices: [1, 2] }, /^entry 1 of "globalIndices" is 2, and the cells go/],
      ["vertices", { inputIndices: [-1] }, /^entry 0 of "inputIndices" is -1/],
      ["facets", { inputIndices: [0] }, /only cells and vertices have "inputIndices"/],
      ["facets", { inputVertices: [0, 1, 2, 1] }, /^entry 1 .* corners 1, 2, and none of the fa/],
      ["facets", { inputVertices: [[0, 1, 3]] }, /^entry 0 .* needs 2 numbers, and has 3/],
      ["facets", { inputCells: [0], localFacets: [3] }, /facets of a cell go from 0 to 2/],
      ["facets", { inputCells: [0, 1], localFacets: [0] }, /2 "inputCells", and 1 "localFacets"/],
      ["facets", { inputCells: [0] }, /"localFacets" is missing/],
      ["cells", { inputCells: [0], localFacets: [0] }, /only facets/],
      ["cells", { globalIndexes: [0] }, /did you mean "globalIndices"/],
      ["cells", Int32Array.of(0), /must say how its list counts/],
      ["cells", mesh.topology.locate("cells", () => true), /"await" missing/],
      ["cells", { globalIndices: mesh.topology.locate("cells", () => true) }, /"await" missing/],
      ["cells", undefined, /what is tagged/],
      ["cells", ([x]) => x - 2, /must give true or false, and at \(.*\) it gave -/],
      ["cells", async () => true, /it gave a Promise/],
      ["cells", "boundary", /boundary/],
      ["cells", (_, onBoundary) => onBoundary, /a callback for cells takes only x/],
      ["edges", () => true, /unknown kind of tag "edges"/],
    ];
    for (const [kind, source, message] of refusals)
      await t.rejects(mesh.tag(kind, "a", source), { name: "InputError", message });
    await t.rejects(
      mesh.tag("facets", "boundary", () => true),
      /choose another name/,
    );
    await t.rejects(mesh.assemble('1*dx("a")'), /unknown cell tag "a"/);
    await t.rejects(mesh.topology.locate("cells", [0, 1]), /numbers are tags here/);
    await t.rejects(mesh.topology.locate("cells", "x[0] < 1"), /write a condition as ufl/);
    const tags = { cells: { a: { globalIndices: [5] } } };
    await t.rejects(runtime.mesh({ box: [1] }, { tags }), /entry 0 of "globalIndices" is 5/);
  }),
);

t.test("a callback gets onBoundary however it declares it", (t) =>
  quietly(3, async (runtime) => {
    const mesh = await runtime.mesh({ box: [2, 2] });
    const V = await mesh.space("P", 2);
    for (const test of [(_, onBoundary = false) => onBoundary, (...given) => given[1]]) {
      await mesh.tag("facets", "rim", test);
      t.equal((await mesh.topology.locate("facets", "rim")).length, 8);
      t.equal((await V.locateDofs({ where: test })).length, 16);
    }
    t.equal((await mesh.topology.locate("cells", (...given) => !given[1])).length, 8);
    const { mesh: ends } = await (await runtime.mesh({ box: [2] })).topology.boundary();
    t.equal((await ends.topology.locate("vertices", () => true)).length, 2, "without facets");
  }),
);
