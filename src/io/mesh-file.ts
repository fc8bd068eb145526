import type { RawMesh } from "../mesh/input.js";
import { readGmsh } from "./gmsh/read.js";

export function readMeshFile(file: string): Promise<RawMesh> {
  return Promise.resolve(readGmsh(file));
}
