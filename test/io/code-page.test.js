import fs from "node:fs";
import t from "tap";
import { decodeText } from "../../dist/io/files.js";
import { reportMesh } from "../../dist/report/mesh/describe.js";
import { scratchPath } from "../support/runtime.js";
import { textOf } from "./mesh-files.js";

/** From 0x80 to 0x9f, as Python's codec cp1252 has them. It leaves out those that are 0 here. */
const CODE_POINTS = [
  0x20ac, 0, 0x201a, 0x192, 0x201e, 0x2026, 0x2020, 0x2021, 0x2c6, 0x2030, 0x160, 0x2039, 0x152, 0,
  0x17d, 0, 0, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022, 0x2013, 0x2014, 0x2dc, 0x2122, 0x161, 0x203a,
  0x153, 0, 0x17e, 0x178,
];

t.test("every byte of Windows-1252 is read as that code page has it", async (t) => {
  const bytes = Uint8Array.from({ length: 128 }, (_, i) => 0x80 + i);
  t.same(
    [...decodeText(bytes)].map((character) => character.codePointAt(0)),
    Array.from(bytes, (byte, i) => CODE_POINTS[i] || byte),
  );
});

t.test("so are the names of groups and of arrays", async (t) => {
  const [written, name] = ["c\x9cur \x80\x85\x96\xe9", "cœur €…–é"];
  const read = (content, suffix = "") => {
    const file = scratchPath("mesh.vtu");
    fs.writeFileSync(file, content, "latin1");
    return reportMesh(file + suffix);
  };
  const gmsh = `$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n1 1 "${written}"\n$EndPhysicalNames
$Nodes\n2\n1 0 0 0\n2 1 0 0\n$EndNodes\n$Elements\n1\n1 1 2 1 1 1 2\n$EndElements`;
  t.same((await read(gmsh)).tagNames.cells, { 1: name });
  const { cellTags } = await read(textOf("meshio.vtu"));
  t.not(Object.keys(cellTags).length, 0);
  const renamed = textOf("meshio.vtu").replace("gmsh:physical", written);
  t.same((await read(renamed, `#${name}`)).cellTags, cellTags);
});
