import { sortShort } from "../../base/arrays.js";
import { TupleTable } from "../../base/tuple-table.js";
import { eachMeeting } from "../forest/facets.js";
import { LEAF_WIDTH } from "../forest/lattice.js";
import type { MeshPart } from "../mesh-part.js";
import { facetsOf } from "../reference-cell.js";

/** A hanging facet shares no corners with its neighbour, so the lattice decides. */
function openLeafFacets({ reference }: MeshPart, leaves: Int32Array): Uint8Array {
  const perCell = facetsOf(reference).length;
  const quarters = new Uint8Array((leaves.length / LEAF_WIDTH) * perCell);
  const ofChild = reference.dimension === 3 ? 1 : 2;
  eachMeeting(reference, leaves, (small, smallFacet, large, largeFacet, corner) => {
    quarters[small * perCell + smallFacet] = 4;
    quarters[large * perCell + largeFacet] += corner < 0 ? 4 : ofChild;
  });
  return quarters.map((covered) => Number(covered < 4));
}

/** For each facet of the local cells from `first` to `end`: 1 unless others of them cover it. */
export function openFacets(mesh: MeshPart, first: number, end: number): Uint8Array {
  const { corners, leaves } = mesh.local;
  if (leaves) return openLeafFacets(mesh, leaves.subarray(first * LEAF_WIDTH, end * LEAF_WIDTH));
  const facets = facetsOf(mesh.reference);
  const [width, key] = [mesh.reference.corners.length, new Int32Array(facets[0].length)];
  const isOpen = new Uint8Array((end - first) * facets.length).fill(1);
  const table = new TupleTable(key.length, 0.55 * isOpen.length);
  const firstUses = new Int32Array(isOpen.length);
  for (let cell = first, use = 0; cell < end; cell++) {
    for (const facet of facets) {
      for (let k = 0; k < key.length; k++) key[k] = corners[cell * width + facet[k]];
      sortShort(key, 0, key.length);
      const known = table.size;
      const number = table.add(key);
      if (number === known) firstUses[number] = use;
      else isOpen[use] = isOpen[firstUses[number]] = 0;
      use++;
    }
  }
  return isOpen;
}
