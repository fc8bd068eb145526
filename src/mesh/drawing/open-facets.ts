import { enumerateEntities } from "../cells/enumeration.js";
import { facetsOf } from "../cells/reference-cell.js";
import { eachMeeting } from "../forest/facets.js";
import { type Lattice, leafWidthOf } from "../forest/lattice.js";
import type { MeshPart } from "../mesh-part.js";

/** A hanging facet shares no corners with its neighbour, so the lattice decides. */
function openLeafFacets({ reference }: MeshPart, forest: Lattice, leaves: Int32Array): Uint8Array {
  const perCell = facetsOf(reference).length;
  const quarters = new Uint8Array((leaves.length / leafWidthOf(forest)) * perCell);
  const ofChild = reference.dimension === 3 ? 1 : 2;
  eachMeeting(reference, forest, leaves, (small, smallFacet, large, largeFacet, corner) => {
    quarters[small * perCell + smallFacet] = 4;
    quarters[large * perCell + largeFacet] += corner < 0 ? 4 : ofChild;
  });
  return quarters.map((covered) => Number(covered < 4));
}

/** For each facet of the local cells from `first` to `end`: 1 unless others of them cover it. */
export function openFacets(mesh: MeshPart, first: number, end: number): Uint8Array {
  const [{ corners, leaves }, { forest }] = [mesh.local, mesh.description];
  if (forest && leaves) {
    const each = leafWidthOf(forest);
    return openLeafFacets(mesh, forest, leaves.subarray(first * each, end * each));
  }
  const { reference } = mesh;
  const width = reference.corners.length;
  const own = corners.subarray(first * width, end * width);
  const scratch = mesh.arena.child();
  const { ofCells, table } = enumerateEntities(reference, reference.dimension - 1, own, scratch);
  const uses = new Int32Array(table.size);
  for (let use = 0; use < ofCells.length; use++) uses[ofCells[use]]++;
  const isOpen = new Uint8Array(ofCells.length);
  for (let use = 0; use < ofCells.length; use++) if (uses[ofCells[use]] === 1) isOpen[use] = 1;
  scratch.release();
  return isOpen;
}
