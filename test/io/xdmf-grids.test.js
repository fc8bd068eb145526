import fs from "node:fs";
import path from "node:path";
import t from "tap";
import { reportMesh } from "../../dist/report/mesh/describe.js";
import { halofem } from "../cli/command.js";
import { withRuntime } from "../support/runtime.js";

const item = (numbers, more = "") =>
  `<DataItem Dimensions="${numbers.length}" ${more}>${numbers.join(" ")}</DataItem>`;
const geometry = (type, ...items) =>
  `<Geometry GeometryType="${type}">${items.join("")}</Geometry>`;
const cells = (corners, type = "Triangle") =>
  `<Topology Type="${type}">${item(corners)}</Topology>`;
const tags = (values) => `<Attribute Name="tag" Center="Cell">${item(values)}</Attribute>`;
const grid = (name, ...parts) => `\n<Grid Name="${name}">${parts.join("")}</Grid>`;
const joined = (...grids) =>
  `<Grid GridType="Collection" CollectionType="Spatial">${grids.join("")}</Grid>`;
const xdmf = (...grids) =>
  `<Xdmf xmlns:xi="http://www.w3.org/2001/XInclude"><Domain>${grids.join("")}</Domain></Xdmf>`;

const TWO = cells([0, 1, 2, 0, 2, 3]);
/** The corners of the unit square whose lower side is at `y`. */
const square = (y) => [0, y, 1, y, 1, y + 1, 0, y + 1];
const [LOWER, UPPER] = [0, 1].map((y) => geometry("XY", item(square(y))));
const bytesOf = (numbers) => Buffer.from(Float64Array.from(numbers).buffer);
const binary = (file, seek = 0) =>
  geometry(
    "XY",
    `<DataItem Format="Binary" Precision="8" Dimensions="4 2" Seek="${seek}">${file}</DataItem>`,
  );

const folder = t.testdir({
  "both.bin": bytesOf([...square(0), ...square(1)]),
  ...Object.fromEntries(
    [0, 1].map((y) => [
      `p${y}`,
      { "xy.bin": bytesOf(square(y)), "g.xml": grid("g", TWO, binary("xy.bin")) },
    ]),
  ),
});
const file = path.join(folder, "mesh.xdmf");

async function read(text) {
  fs.writeFileSync(file, text);
  const warnings = [];
  return { ...(await reportMesh(file, undefined, (message) => warnings.push(message))), warnings };
}

t.test("pieces that differ in any one array are all read", async (t) => {
  const [xs, zeros] = [item([0, 1, 1, 0]), item([0, 0, 0, 0])];
  const ys = (y) => item([y, y, y + 1, y + 1]);
  const slab = (first) =>
    `<DataItem ItemType="HyperSlab">${item([first, 1, 8])}${item([...square(0), ...square(1)])}</DataItem>`;
  const pieces = {
    "y of X_Y": (y) => grid("g", TWO, geometry("X_Y", xs, ys(y))),
    "y of X_Y_Z": (y) => grid("g", TWO, geometry("X_Y_Z", xs, ys(y), zeros)),
    "z of X_Y_Z": (z) => grid("g", TWO, geometry("X_Y_Z", xs, zeros, ys(z))),
    "the place in a binary file": (y) => grid("g", TWO, binary("both.bin", 64 * y)),
    "the folder of a binary file": (y) => `<xi:include href="p${y}/g.xml"/>`,
    "the start of a slab": (y) => grid("g", TWO, geometry("XY", slab(8 * y))),
  };
  for (const [name, piece] of Object.entries(pieces)) {
    const found = await read(xdmf(joined(piece(0), piece(1))));
    t.has(found, { cells: 4, vertices: 6, measure: 2 }, name);
    t.same(found.warnings, []);
  }
  const halves = joined(grid("a", cells([0, 1, 2]), LOWER), grid("b", cells([0, 2, 3]), LOWER));
  t.has(await read(xdmf(halves)), { cells: 2, vertices: 4, measure: 1 }, "the topology");
});

t.test("each piece gets the tags on its points", async (t) => {
  const side = cells([1, 2], "Polyline").replace(">", ' NodesPerElement="2">');
  const found = await read(
    xdmf(
      joined(grid("a", TWO, LOWER), grid("b", TWO, UPPER)),
      joined(grid("a", side, LOWER, tags([5])), grid("b", side, UPPER, tags([6]))),
    ),
  );
  t.same([found.facetTags, found.warnings], [{ 5: 1, 6: 1 }, []]);
});

t.test("a grid that is left out is named", async (t) => {
  const [first, half] = [grid("a", TWO, LOWER), grid("a", cells([0, 1, 2]), LOWER)];
  for (const [name, text] of Object.entries({
    "other points": xdmf(first, grid("b", TWO, UPPER)),
    "another domain": xdmf(first, "</Domain><Domain>", grid("b", TWO, UPPER)),
    "other cells": xdmf(half, grid("b", cells([0, 2, 3]), LOWER)),
    "other cells with tags": xdmf(half, grid("b", cells([0, 2, 3]), LOWER, tags([1]))),
    "damaged cells": xdmf(half, grid("b", cells([0, 2]), LOWER)),
  }))
    t.match(
      (await read(text)).warnings,
      [/mesh\.xdmf:3: the grid "b" is not read.*"Spatial"/],
      name,
    );

  const marked = await read(xdmf(first, grid("b", cells([3, 0, 2]), LOWER, tags([7])), first));
  t.same([marked.cellTags, marked.warnings], [{ 7: 1 }, []], "tags and values are no meshes");

  await read(xdmf(first, grid("b", TWO, UPPER)));
  const warnings = [];
  const onWarning = (message) => warnings.push(message);
  await withRuntime({ partitions: 1, onWarning }, (runtime) => runtime.mesh({ file }));
  t.match(warnings, [/"b" is not read/], "in the library");
  fs.writeFileSync(path.join(folder, "s.yaml"), "mesh: { file: mesh.xdmf }\npartitions: 1\n");
  for (const words of [
    ["mesh", "mesh.xdmf"],
    ["run", "s.yaml"],
  ])
    t.match(await halofem(folder, ...words), { status: 0, stderr: /warning: .*"b" is not read/ });
});

t.test("so is a second mesh of DOLFIN", async (t) => {
  const mesh = `<mesh celltype="interval" dim="1"><vertices size="2"><vertex index="0" x="0"/>
    <vertex index="1" x="1"/></vertices><cells size="1"><interval index="0" v0="0" v1="1"/></cells></mesh>`;
  t.same((await read(`<dolfin>${mesh}</dolfin>`)).warnings, []);
  t.match((await read(`<dolfin>${mesh}${mesh}</dolfin>`)).warnings, [/:2: only the file's first/]);
});
