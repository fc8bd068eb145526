import type { RawMesh } from "../../mesh/input.js";
import { readUserFile } from "../files.js";
import { Contents } from "./contents.js";
import { Cursor } from "./cursor.js";
import { version2Sections } from "./version2.js";
import { version4Sections } from "./version4.js";

export const MAX_MESH_BYTES = 2 ** 31 - 1;

function readFormat(contents: Contents): Record<string, () => void> {
  const { cursor } = contents;
  const start = cursor.position;
  const [version, isBinary, sizeBytes] = cursor.line().split(/\s+/);
  const isVersion2 = /^2(\.[012])?$/.test(version);
  if (!isVersion2 && version !== "4.1") {
    cursor.fail(
      `Gmsh format ${JSON.stringify(version)} is not supported; save the mesh as 4.1 or 2.2`,
      start,
    );
  }
  if (isBinary === "1") {
    cursor.binary = { littleEndian: true, sizeBytes: Number(sizeBytes) };
    cursor.beginData();
    const one = cursor.int();
    if (one !== 1 && one !== 1 << 24)
      cursor.fail("the binary data is damaged; was it saved as text?");
    cursor.binary = { ...cursor.binary, littleEndian: one === 1 };
  }
  return isVersion2 ? version2Sections(contents) : version4Sections(contents);
}

function readPhysicalNames({ cursor, physicalNames }: Contents): void {
  for (let left = cursor.plausible(cursor.textInt(), "names"); left > 0; left--) {
    const [dimension, number] = [cursor.textInt(), cursor.textInt()];
    physicalNames[dimension]?.set(Math.abs(number), cursor.line().replace(/^"(.*)"$/, "$1"));
  }
}

/** Reads Gmsh's formats 2.2 and 4.1, as ASCII or binary. */
export function readGmsh(file: string): RawMesh {
  const cursor: Cursor = new Cursor(file, readUserFile(file, MAX_MESH_BYTES));
  const contents = new Contents(cursor);
  let sections: Record<string, () => void> | undefined;
  if (cursor.atEnd) cursor.fail("the file is empty");
  while (!cursor.atEnd) {
    const start = cursor.position;
    const heading = cursor.line();
    // Gmsh itself passes over text between sections.
    if (sections && !heading.startsWith("$")) continue;
    if (!sections && heading !== "$MeshFormat" && heading !== "$Comments") {
      cursor.fail("this is not a Gmsh mesh: it does not begin with $MeshFormat", start);
    }
    const name = (cursor.section = heading.slice(1));
    if (name === "MeshFormat") sections = readFormat(contents);
    else if (name === "PhysicalNames") readPhysicalNames(contents);
    else if (sections && Object.hasOwn(sections, name)) sections[name]();
    else cursor.skipSection();
    cursor.endSection();
  }
  return contents.toMesh();
}
