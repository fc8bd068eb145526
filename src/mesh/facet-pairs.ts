import { IntList, remember } from "../base/arrays.js";
import { assert } from "../base/errors.js";
import { localCount } from "../linalg/index-map.js";
import { entitiesOf, type MeshPart } from "./mesh-part.js";
import { facetsOf, type ReferenceCell } from "./reference-cell.js";

/** Interior facets that lie alike in their cells. Side 0 is `+`, and side 1 is `-`. */
export interface FacetPairs {
  /** For each side, a position in `facetViews`. */
  readonly variants: readonly number[];
  /** For each side, the cell at each facet. The `+` cells are owned. */
  readonly cells: readonly Int32Array[];
}

/**
 * Each facet's corners in every order in which a neighbour may see them. The facets in their own
 * order come first. Simplices list their corners sorted, so they need no other.
 */
export function facetViews(cell: ReferenceCell): (readonly number[])[] {
  const facets = facetsOf(cell);
  if (cell.isSimplex) return [...facets];
  const swapAxes = (corner: number): number => ((corner & 1) << 1) | (corner >> 1);
  return (cell.dimension === 3 ? [false, true] : [false]).flatMap((isSwapped) =>
    facets[0].flatMap((_, origin) =>
      facets.map((corners) =>
        corners.map((_c, k) => corners[(isSwapped ? swapAxes(k) : k) ^ origin]),
      ),
    ),
  );
}

/**
 * Every interior facet whose `+` cell is owned, so each is in one partition's list. The `+` cell has
 * the lower rank, or failing that comes first in the input. It needs a layer of facet ghosts.
 */
export function pairFacets(mesh: MeshPart, ranks: Float64Array): FacetPairs[] {
  const { reference, local, cells } = mesh;
  const { ofCells, halo } = entitiesOf(mesh, reference.dimension - 1);
  const views = facetViews(reference);
  const [perCell, width] = [facetsOf(reference).length, reference.corners.length];
  const groups = new Map<number, IntList[]>();

  const viewMatching = (plus: number, facet: number, minus: number, theirs: number): number => {
    for (let view = theirs; view < views.length; view += perCell) {
      const [own, seen] = [views[facet], views[view]];
      let k = 0;
      while (
        k < own.length &&
        local.corners[plus * width + own[k]] === local.corners[minus * width + seen[k]]
      )
        k++;
      if (k === own.length) return view;
    }
    assert(false, "two cells see their facet alike up to a symmetry");
  };

  const firstUses = new Int32Array(localCount(halo.map)).fill(-1);
  for (let use = 0; use < ofCells.length; use++) {
    const earlier = firstUses[ofCells[use]];
    if (earlier < 0) {
      firstUses[ofCells[use]] = use;
      continue;
    }
    const [a, b] = [(earlier / perCell) | 0, (use / perCell) | 0];
    const isPlus = (ranks[a] - ranks[b] || local.inputCells[a] - local.inputCells[b]) < 0;
    const [plus, minus] = isPlus ? [a, b] : [b, a];
    if (plus >= cells.map.owned) continue;
    const facet = (isPlus ? earlier : use) % perCell;
    const view = viewMatching(plus, facet, minus, (isPlus ? use : earlier) % perCell);
    const lists = remember(groups, view * perCell + facet, () => [new IntList(), new IntList()]);
    lists[0].push(plus);
    lists[1].push(minus);
  }
  return [...groups]
    .sort(([a], [b]) => a - b)
    .map(([key, lists]) => ({
      variants: [key % perCell, (key / perCell) | 0],
      cells: lists.map((list) => list.toArray()),
    }));
}
