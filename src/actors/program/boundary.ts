import { range } from "../../base/arrays.js";
import { selectCells } from "../../mesh/bundle.js";
import { initialRun } from "../../mesh/cell-source.js";
import { meshOfFacets, type ParentMap } from "../../mesh/queries/boundary.js";
import { BOUNDARY } from "../operations/mesh-state.js";
import type { LoadedMesh } from "./distribute.js";
import type { MeshSession } from "./session.js";

/**
 * Gathers a mesh's exterior facets into a mesh that is ready to be distributed. It holds its own
 * coordinates, as a file's mesh does, so a recovery rebuilds it whatever became of the parent.
 */
export async function loadBoundary(parent: MeshSession): Promise<LoadedMesh & { map: ParentMap }> {
  const { driver } = parent;
  await parent.tags.require("facets", [BOUNDARY]);
  const parts = await driver.run("copyExteriorFacets", { mesh: parent.id });
  const { description, cells, map } = meshOfFacets(parent.description, parts);
  const sources = range(driver.partitions).map((rank) => {
    const run = initialRun(description.cellCount, driver.partitions, rank);
    return { run: selectCells(description, cells, run).selection };
  });
  return { description, sources, map };
}
