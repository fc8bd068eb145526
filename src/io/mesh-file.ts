import fs from "node:fs";
import path from "node:path";
import { InputError } from "../base/errors.js";
import type { RawMesh } from "../mesh/distribution/input.js";
import { describeForeignFile, describeHdf5File } from "./foreign-files.js";
import type { Allowance } from "./reading/limits.js";
import { openSource, quote, type Source } from "./reading/source.js";
import { TagChoice } from "./reading/tag-arrays.js";

const FORMATS = "the formats are Gmsh (.msh), XDMF (.xdmf), VTU (.vtu) and DOLFIN XML (.xml)";
const HDF5_SIGNATURE = "\x89HDF";
const GMSH_HEADING = /^\$(MeshFormat|Comments?|NOD)\s/;

/** `mesh.vtu#a,b` asks for the cell data `a` and `b` as tags, unless a file has that very name. */
function splitTagNames(name: string): { file: string; wanted?: string[] } {
  const [, file, names] = /^(.+\.(?:p?vtu|xdmf\d?|xmf)(?:\.gz)?)#(.*)$/is.exec(name) ?? [];
  if (!file || fs.existsSync(name)) return { file: name };
  return { file, wanted: names.split(",").filter(Boolean) };
}

async function readXml(source: Source, choice: TagChoice): Promise<RawMesh> {
  const root = (await import("./xml/scan.js")).rootNameOf(source);
  if (root === "VTKFile") return (await import("./vtu/read.js")).readVtu(source, choice);
  if (root === "Xdmf") return (await import("./xdmf/read.js")).readXdmf(source, choice);
  if (root === "dolfin") return (await import("./dolfin/read.js")).readDolfin(source);
  return source.fail(`XML that begins with ${quote(root)} is not a mesh; ${FORMATS}`, 0);
}

async function readSource(source: Source, choice: TagChoice): Promise<RawMesh> {
  const { file, bytes } = source;
  const start = bytes.findIndex((byte) => byte > 32);
  if (start < 0) throw new InputError("the file is empty", { file });
  const head = bytes.toString("latin1", start, start + 64);
  if (head.startsWith("<")) return readXml(source, choice);
  if (head.startsWith(HDF5_SIGNATURE))
    throw new InputError(
      describeHdf5File(file, (name) => bytes.includes(name)),
      { file },
    );
  // Nastran's comments begin with "$" too.
  const foreign = GMSH_HEADING.test(head) ? undefined : describeForeignFile(file, bytes);
  if (!foreign && (head.startsWith("$") || path.extname(file).toLowerCase() === ".msh"))
    return (await import("./gmsh/read.js")).readGmsh(file, source);
  throw new InputError(foreign ?? `this is not a mesh file; ${FORMATS}`, { file });
}

/** Reads a mesh in any of the formats, which it tells apart by their content. */
export async function readMeshFile(name: string, allowance?: Allowance): Promise<RawMesh> {
  const { file, wanted } = splitTagNames(name);
  const choice = new TagChoice(wanted);
  const mesh = await readSource(openSource(file, allowance), choice);
  choice.checkAllFound(file);
  return mesh;
}
