import { requireMemory } from "../../base/machine.js";

/**
 * Refuses a mesh that the machine cannot hold. The bytes are those of the mesh alone while it is
 * distributed, and lie 10 to 30% below what boxes of every cell type were measured to take.
 */
export function requireRoomForMesh(
  what: string,
  { cells, corners, vertices }: { cells: number; corners: number; vertices: number },
): void {
  requireMemory(what, cells * (8 + 4 * corners) + 60 * vertices);
}
