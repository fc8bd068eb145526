import { concatenate, countUp, gather } from "../../base/arrays.js";
import { anywhere } from "../../linalg/groups.js";
import type { Peers } from "../../messages/peers.js";
import type { MeshPart } from "../mesh-part.js";
import { cellsAtBorders } from "./adjacency.js";
import { type Footprints, neighboursAmong } from "./footprints.js";
import { acrossFacets } from "./forest-facets.js";
import { hasAlignedCells, overlapTest } from "./overlap-test.js";
import { type Factors, ScaledCells } from "./scaled-cells.js";

/** Cells that are scaled by more than this overlap all that they touch, rounding or not. */
const CLEARLY_STRETCHED = 1 + 1e-6;

/** Collective. Whether each owned cell overlaps the cells across its facets. */
async function testEachFacet(peers: Peers, mesh: MeshPart, factors: Factors): Promise<boolean> {
  const { owned } = mesh.cells.map;
  const scaled = new ScaledCells(mesh, factors);
  const own = acrossFacets(mesh).footprints(mesh);
  const borders = cellsAtBorders(mesh, 0);
  for (const [partition, cells] of borders)
    peers.send(partition, {
      type: "BorderShapes",
      footprints: gather(own.values as Int32Array, cells, own.values.length / owned),
      shapes: scaled.shapesOf(cells),
    });
  const [parts, lists] = [[own], [scaled.shapesOf(countUp(new Int32Array(owned)))]];
  for (const partition of borders.keys()) {
    const { footprints, shapes } = await peers.receive(partition, "BorderShapes");
    parts.push({ ...own, values: footprints } as Footprints);
    lists.push(shapes);
  }
  const [shapes, width] = [concatenate(Float64Array, lists), scaled.shapeWidth];
  const [around, overlaps] = [neighboursAmong(mesh.description, parts), overlapTest(mesh)];
  let allOverlap = true;
  for (let cell = 0; cell < owned && allOverlap; cell++)
    around(cell, (other) => {
      if (other > cell) allOverlap &&= overlaps(shapes, cell * width, shapes, other * width);
    });
  return allOverlap;
}

/**
 * Collective. Whether every factor is above 1, and all cells that share a facet overlap. The second
 * follows from the first while each scaled cell holds the cell itself. But factors that differ
 * between the axes turn a slanted cell, and may part it from the next.
 */
export async function overlapsAcrossFacets(
  peers: Peers,
  mesh: MeshPart,
  factors: Factors,
  mustKnow: boolean,
): Promise<boolean> {
  const { values, width, isUniform } = factors;
  const everywhere = async (holds: boolean): Promise<boolean> => !(await anywhere(peers, !holds));
  const ofAllFactors = (holds: boolean): Promise<boolean> | boolean =>
    isUniform ? holds : everywhere(holds);
  if (!(await ofAllFactors(values.every((factor) => factor > CLEARLY_STRETCHED)))) return false;
  if (width === 1 || hasAlignedCells(mesh)) return true;
  if (await ofAllFactors(values.every((factor, k) => factor === values[k - (k % width)])))
    return true;
  return mustKnow && everywhere(await testEachFacet(peers, mesh, factors));
}
