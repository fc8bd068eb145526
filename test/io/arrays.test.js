import t from "tap";
import { InputError, ufl } from "../../dist/index.js";
import { near, range } from "../support/checks.js";
import { DIMENSIONS, gmsh, mapped, secondOrder, shuffledBox } from "../support/meshes.js";
import { scratchPath, withRuntime } from "../support/runtime.js";

const SQUARE = {
  cell: "triangle",
  points: [
    [0, 0],
    [1, 0],
    [0, 1],
    [1, 1],
  ],
  cells: [
    [0, 1, 3],
    [3, 2, 0],
  ],
};

t.test("arrays give the mesh that a file of them gives, nested or flat", (t) =>
  withRuntime({ partitions: 3 }, async (runtime) => {
    for (const [cell, dimension] of Object.entries(DIMENSIONS)) {
      const straight = shuffledBox(cell, 2, { jiggle: 0.2 });
      // The last axis is stretched by 1 + x^2, or an interval's x becomes x + x^2.
      const bend = (x) => x.with(-1, x.at(-1) * (1 + x[0] ** Math.min(2, dimension)));
      const curved = mapped(secondOrder(shuffledBox(cell, 2)), bend);
      for (const arrays of [straight, curved]) {
        const flat = {
          cell,
          points: Float64Array.from(arrays.points.flat()),
          cells: BigInt64Array.from(arrays.cells.flat(), BigInt),
          nodesPerCell: arrays.cells[0].length,
        };
        const views = [];
        for (const source of [arrays, flat].map((each) => ({ ...each, nodeOrder: "gmsh" })))
          views.push(await runtime.mesh(source));
        const file = await runtime.mesh(gmsh(arrays));
        const volume = await file.assemble("1*dx");
        for (const mesh of views) {
          t.strictSame(await mesh.view(1), await file.view(1), cell);
          t.equal(await mesh.assemble("1*dx"), volume);
        }
        near(t, volume, arrays === straight ? 1 : dimension === 1 ? 2 : 4 / 3, "its volume");
      }
    }
  }),
);

/** One cell's nodes on a lattice of halves, as the manuals give them. */
const DRAWINGS = {
  reference: {
    triangle: "00 20 02 10 01 11",
    quadrilateral: "00 20 02 22 10 12 01 21 11",
    tetrahedron: "000 200 020 002 100 010 001 110 101 011",
    hexahedron:
      "000 200 020 220 002 202 022 222 100 120 102 122 010 210 012 212 001 201 021 221 110 112 101 121 011 211 111",
  },
  vtk: {
    triangle: "00 20 02 10 11 01",
    quadrilateral: "00 20 22 02 10 21 12 01",
    tetrahedron: "000 200 020 002 100 110 010 001 101 011",
    hexahedron: "000 200 220 020 002 202 222 022 100 210 120 010 102 212 122 012 001 201 221 021",
  },
};

t.test("each node of a second-order cell lies where its order says", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    const bend = (x) => x.map((own, axis) => own + x.at(axis - 1) ** 2 / 5);
    for (const [nodeOrder, cells] of Object.entries(DRAWINGS)) {
      for (const [cell, drawing] of Object.entries(cells)) {
        const points = drawing.split(" ").map((node) => bend([...node].map((x) => x / 2)));
        const order = nodeOrder === "reference" ? {} : { nodeOrder };
        const mesh = await runtime.mesh({ cell, points, cells: [range(points.length)], ...order });
        const probe = [0.1, 0.2, 0.4].slice(0, DIMENSIONS[cell]);
        const [found] = await mesh.pushForward(0, [probe]);
        bend(probe).forEach((x, axis) => near(t, found[axis], x, `${nodeOrder} ${cell}`, 1e-13));
      }
    }
  }),
);

t.test("curves and surfaces keep the space that they are given in, also in a checkpoint", (t) =>
  withRuntime({ partitions: 5 }, async (runtime) => {
    const zigzag = { points: [0, 0, 0, 1, 2, 2, 4, 2, 6], dimension: 3, cells: [0, 1, 1, 2] };
    const cases = [
      [{ ...zigzag, cell: "interval" }, 8],
      [mapped(SQUARE, ([x, y]) => [x, 3 * y, 4 * y]), 5],
      [mapped(SQUARE, ([x, y]) => [x, y, 0]), 1],
    ];
    for (const [source, size] of cases) {
      const file = scratchPath("mesh.h5");
      const mesh = await runtime.mesh(source);
      const f = await (await mesh.space("P", 2)).function();
      await f.interpolate("1 + x[0]*x[2]");
      await mesh.write(file, { f });
      const again = await runtime.mesh({ file });
      const g = await (await again.space("P", 2)).function();
      await again.read(file, { f: g });
      t.same([mesh.dimension, again.dimension], [3, 3]);
      near(t, await again.assemble("1*dx"), size, "its size");
      t.equal(await again.assemble(ufl`${g}*dx`), await mesh.assemble(ufl`${f}*dx`));
    }
  }),
);

t.test("tags go by positions in the arrays, whatever points are unused", async (t) => {
  const warnings = [];
  await withRuntime(
    { partitions: 3, onWarning: (text) => warnings.push(text) },
    async (runtime) => {
      const mesh = await runtime.mesh({
        cell: "triangle",
        points: [[9, 9], ...SQUARE.points],
        cells: SQUARE.cells.map((corners) => corners.map((point) => point + 1)),
        tags: {
          cells: { 7: [0] },
          facets: { right: [[4, 2]], diagonal: Int32Array.of(1, 4) },
          vertices: { top: [3, 4] },
        },
      });
      near(t, await mesh.assemble("x[0]*dx(7)"), 1 / 3, "cells");
      near(t, await mesh.assemble('x[0]*ds("right")'), 1, "exterior facets");
      near(t, await mesh.assemble('1*dS("diagonal")'), Math.SQRT2, "interior facets");
      near(t, await mesh.assemble('(x[0] + x[1])*dP("top")'), 3, "vertices");
      t.equal(mesh.globalVertices, 4);
    },
  );
  t.match(warnings, [/^point 0 is in no cell/]);
});

t.test("bad arrays are refused by their entry", (t) =>
  withRuntime({ partitions: 2 }, async (runtime) => {
    const { points, cells } = SQUARE;
    const refusals = [
      [{ points: points.with(2, [0, NaN]) }, /^point 2 has NaN, and a coordinate must be finite/],
      [{ points: points.with(1, [1, "0"]) }, /^point 1 has '0', which is no number/],
      [{ points: points.with(3, [1, 1, 0]) }, /^point 3 needs 2 numbers, and has 3/],
      [{ points: points.with(3, 1) }, /^point 3 must be a list/],
      [{ points: points.flat().slice(1) }, /^point 3 needs 2 numbers, and has 1/],
      [{ points: points.flatMap((x) => [...x, 1]) }, /^point 4 is in no cell; .* "dimension"/],
      [{ points: points.map(([x]) => [x]) }, /need 2 to 3 coordinates, not 1/],
      [{ points: [] }, /^cell 0 has 0, and there are no points/],
      [{ points: undefined }, /^"points" is missing/],
      [{ points: "0 0" }, /^"points" must be a list/],
      [{ cells: cells.with(1, [3, 2, 4]) }, /^cell 1 has 4, and the points go from 0 to 3/],
      [{ cells: cells.with(1, [3, 2, 0.5]) }, /^cell 1 has 0.5/],
      [{ cells: cells.with(1, [3, 2, 2]) }, /^cell 1, a triangle, is degenerate: it repeats/],
      [{ cells: [...cells, [1, 0, 3]] }, /^cell 2, a triangle, has the corners of cell 0/],
      [{ points: points.with(2, [2, 2]) }, /^cell 1, a triangle, is degenerate: it has no area/],
      [{ cells: [[0, 1, 2, 3]] }, /has 3 points, or 6 .* these have 4/],
      [{ cells: [[0, 1, 3, 2]], cell: "quadrilateral" }, /^cell 0, .* folds .* "nodeOrder"/],
      [{ cells: [] }, /^"cells" is empty/],
      [{ cell: "triangel" }, /did you mean "triangle"/],
      [{ tags: { cells: { a: [0, 2] } } }, /^entry 1 of the tag "a" is 2, and the cells go/],
      [{ tags: { facets: { a: [0, 1], b: [0, 3, 1, 2] } } }, /^entry 1 of the tag "b" is 1, 2, /],
      [{ tags: { facets: { boundary: [0, 1] } } }, /always means every exterior facet/],
    ];
    for (const [change, message] of refusals) {
      const error = await runtime.mesh({ ...SQUARE, ...change }).catch((thrown) => thrown);
      t.type(error, InputError);
      t.match(error.message, message);
    }
    await t.rejects(runtime.mesh({ box: [2], cells: "interval" }), /did you mean "cell"/);
  }),
);
