import { facetsOf, type ReferenceCell } from "./reference-cell.js";

/** A facet's corners in some order. With `corner`, it is only the half or the quarter at that corner. */
export interface FacetView {
  readonly facet: number;
  readonly corners: readonly number[];
  readonly corner?: number;
}

/**
 * Every way in which a neighbour may see a facet. The facets in their own order come first, and simplices,
 * which list their corners sorted, need no more. Next come the parts that a smaller leaf meets. Last
 * come the other orders, unless all cells lie alike.
 */
export function facetViews(cell: ReferenceCell, areAligned = false): FacetView[] {
  const own = facetsOf(cell).map((corners, facet) => ({ facet, corners }));
  if (cell.isSimplex) return own;
  const parts = own.flatMap((view) => view.corners.map((corner) => ({ ...view, corner })));
  const swapAxes = (corner: number): number => ((corner & 1) << 1) | (corner >> 1);
  const turned = (cell.dimension === 3 ? [false, true] : [false]).flatMap((isSwapped) =>
    own[0].corners.flatMap((_, origin) =>
      own.map(({ facet, corners }) => ({
        facet,
        corners: corners.map((_c, k) => corners[(isSwapped ? swapAxes(k) : k) ^ origin]),
      })),
    ),
  );
  return [...own, ...parts, ...(areAligned ? [] : turned.slice(own.length))];
}

/** The position in `facetViews` of the part of a cube's facet at one of its corners. */
export function viewOfPart(cell: ReferenceCell, facet: number, corner: number): number {
  const facets = facetsOf(cell);
  return facets.length + facet * facets[0].length + facets[facet].indexOf(corner);
}
