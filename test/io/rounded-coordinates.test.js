import fs from "node:fs";
import t from "tap";
import { near, range } from "../support/checks.js";
import { scratchPath, withRuntime } from "../support/runtime.js";

/** A row of quadrilaterals between these `xs`, cut into triangles. `write` gives a coordinate's text. */
function strip(xs, height, write = String) {
  return {
    points: xs.flatMap((x) => [0, height].map((y) => [write(x), write(y), 0])),
    cells: range(xs.length - 1).flatMap((i) =>
      [
        [0, 2, 3],
        [0, 3, 1],
      ].map((cell) => cell.map((k) => 2 * i + k)),
    ),
  };
}

const text = (rows) => rows.flat().join(" ");
const array = (name, type, rows, more = "") =>
  `<DataArray Name="${name}" type="${type}" ${more}>${text(rows)}</DataArray>`;

const vtu =
  (type) =>
  ({ points, cells }) => `<VTKFile type="UnstructuredGrid"><UnstructuredGrid>
  <Piece NumberOfPoints="${points.length}" NumberOfCells="${cells.length}">
  <Points>${array("Points", type, points)}</Points><Cells>${array("connectivity", "Int32", cells)}
  ${array(
    "offsets",
    "Int32",
    cells.map((_, i) => 3 * i + 3),
  )}${array(
    "types",
    "UInt8",
    cells.map(() => 5),
  )}
  </Cells></Piece></UnstructuredGrid></VTKFile>`;

const FORMATS = {
  vtu: vtu("Float64"),
  gmsh: ({ points, cells }) => `$MeshFormat\n2.2 0 8\n$EndMeshFormat
$Nodes\n${points.length}\n${points.map((point, i) => text([i + 1, point])).join("\n")}\n$EndNodes
$Elements\n${cells.length}\n${cells.map((cell, i) => text([i + 1, 2, 0, cell.map((k) => k + 1)])).join("\n")}\n$EndElements`,
  xdmf: ({ points, cells }) => `<Xdmf><Domain><Grid>
    <Topology Type="Triangle"><DataItem>${text(cells)}</DataItem></Topology>
    <Geometry><DataItem>${text(points)}</DataItem></Geometry></Grid></Domain></Xdmf>`,
  dolfin: ({
    points,
    cells,
  }) => `<dolfin><mesh celltype="triangle" dim="2"><vertices size="${points.length}">
    ${text(points.map(([x, y], i) => `<vertex index="${i}" x="${x}" y="${y}"/>`))}</vertices><cells size="${cells.length}">
    ${text(cells.map(([a, b, c], i) => `<triangle index="${i}" v0="${a}" v1="${b}" v2="${c}"/>`))}</cells></mesh></dolfin>`,
};

const WRITERS = {
  Float32: (x) => Math.fround(x),
  "Float32 in 9 digits": (x) => Math.fround(x).toPrecision(9),
  "Float32 in 11 digits": (x) => Math.fround(x).toPrecision(11),
  "%g": (x) => x.toPrecision(6),
  "%.4f": (x) => x.toFixed(4),
  "%.8f": (x) => x.toFixed(8),
};

function load(runtime, content, options) {
  const file = scratchPath("mesh");
  fs.writeFileSync(file, content);
  return runtime.mesh({ file }, options);
}

const isClose = (value, wanted) => Math.abs(value / wanted - 1) < 1e-3;

/** Whether tags, conditions and the search all find the side at `x`, and nothing beyond it. */
async function findsSide(mesh, x, height) {
  const V = await mesh.space("P", 1);
  const [corner, beyond] = await mesh.locate([
    [x, height],
    [x + height / 100, 0],
  ]);
  return [
    isClose(await mesh.assemble('1*ds("end")'), height),
    (await V.locateDofs({ where: `near(x[0], ${x})` })).length === 2,
    corner !== undefined && beyond === undefined,
  ];
}

const withTwo = (work) => withRuntime({ partitions: 2 }, work);
const endAt = (x) => ({ tags: { facets: { end: `near(x[0], ${x})` } } });

t.test("a side is found in every format, however its coordinates were cut short", (t) =>
  withTwo(async (runtime) => {
    for (const origin of [0, 100]) {
      const xs = range(5).map((i) => origin + i / 3);
      const cases = Object.entries(FORMATS).flatMap(([format, encode]) =>
        Object.entries(WRITERS).map(([name, write]) => [
          `${format}, ${name}`,
          encode(strip(xs, 0.7, write)),
        ]),
      );
      cases.push(["six digits read as Float32", vtu("Float32")(strip(xs, 0.7, WRITERS["%g"]))]);
      for (const [name, content] of cases) {
        const mesh = await load(runtime, content, endAt(xs[4]));
        t.same(await findsSide(mesh, xs[4], 0.7), [true, true, true], `${name}, at ${origin}`);
        await mesh.free();
      }
    }
  }),
);

t.test("and on its boundary, in its checkpoint and from another mesh", (t) =>
  withTwo(async (runtime) => {
    const xs = [1000, 1000.1, 1000.2, 1000.3];
    const mesh = await load(runtime, FORMATS.vtu(strip(xs, 0.1, Math.fround)));
    const boundary = await mesh.topology.boundary({ tags: { cells: endAt(1000.3).tags.facets } });
    t.ok(isClose(await boundary.mesh.assemble('1*dx("end")'), 0.1));
    const file = scratchPath("state.h5");
    await mesh.write(file);
    t.same(await findsSide(await runtime.mesh({ file }, endAt(1000.3)), 1000.3, 0.1), [
      true,
      true,
      true,
    ]);
    const exact = await runtime.mesh({ box: [2, 2], from: [1000, 0], to: [1000.3, 0.1] });
    const [from, to] = [
      await (await mesh.space("P", 1)).function(),
      await (await exact.space("P", 1)).function(),
    ];
    t.same((await to.interpolate(from)).outside, []);
  }),
);

t.test("exact coordinates keep the tight tolerance, and a thin layer its two sides", (t) =>
  withTwo(async (runtime) => {
    const count = async (mesh, x) =>
      (await (await mesh.space("P", 1)).locateDofs({ where: `near(x[0], ${x})` })).length;
    for (const xs of [
      [0, 0.125, 0.3],
      [0, 0.0625, 0.9375],
      [0, 1 / 3, Math.SQRT2],
      [0, 5, 12345],
      [1000, 1000.1, 1000.3],
    ]) {
      const [mesh, x] = [await load(runtime, FORMATS.gmsh(strip(xs, 0.1))), xs[2] * (1 + 1e-8)];
      t.same(
        [await count(mesh, xs[2]), await count(mesh, x), await mesh.locate([[x, 0]])],
        [2, 0, [undefined]],
      );
    }
    const layered = await load(
      runtime,
      FORMATS.vtu(strip([0, 1e-8, 0.3], 0.1, Math.fround)),
      endAt(0),
    );
    t.equal(await count(layered, 0), 2);
    near(t, await layered.assemble('1*ds("end")'), Math.fround(0.1), "the wall alone");
  }),
);
