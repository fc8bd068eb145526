import { IntList, range, remember } from "../../base/arrays.js";
import { facetViews } from "../cells/facet-views.js";
import { facetNormal, facetsOf, type ReferenceCell } from "../cells/reference-cell.js";
import {
  cornerInParent,
  type Lattice,
  LeafTable,
  leafWidthOf,
  TREE,
  TREE_FACETS,
} from "./lattice.js";
import { placeOf, TreeBorders } from "./trees.js";

/** For each facet of a square or cube: the axis that it faces, and -1 or 1 for the way. */
function facetDirections(cell: ReferenceCell): { axis: number; way: number }[] {
  return facetsOf(cell).map((corners) => {
    const normal = facetNormal(cell, corners);
    const axis = normal.findIndex((entry) => entry !== 0);
    return { axis, way: normal[axis] };
  });
}

/** The first bit of each kind of facet in a leaf's `TREE_FACETS`. A junction has more than two cells. */
export const FACET_KINDS = { exterior: 0, junction: 8 } as const;

/** Returns a test of a leaf's facet. A hanging facet has one cell too, so counting cells would not do. */
export function facetTest(
  cell: ReferenceCell,
  forest: Lattice,
  leaves: Int32Array,
  kind: keyof typeof FACET_KINDS,
): (leaf: number, facet: number) => boolean {
  const [directions, width] = [facetDirections(cell), leafWidthOf(forest)];
  const ofBrick = kind === "exterior" ? 0xff : 0;
  return (leaf, facet) => {
    const [{ axis, way }, k] = [directions[facet], leaf * width];
    const kinds = forest.isUnstructured ? leaves[k + TREE_FACETS] >> FACET_KINDS[kind] : ofBrick;
    if (((kinds >> facet) & 1) === 0) return false;
    const start = leaves[k + axis];
    return way < 0 ? start === 0 : start + leaves[k + 3] === forest.extent[axis];
  };
}

/**
 * Two leaves that meet in a facet of the first, which is no larger than the second. `corner` is the larger
 * leaf's corner at which the smaller one lies, or -1 if they are of one size. `view` is the one of
 * `facetViews` in which the first facet lies as the second does in its own order.
 */
export type Meeting = (
  small: number,
  smallFacet: number,
  large: number,
  largeFacet: number,
  corner: number,
  view: number,
) => void;

type Corners = readonly number[];

/** Returns a function from a facet's corners in two cells to the second's facet, and the first's view. */
function viewFinder(cell: ReferenceCell): (own: Corners, theirs: Corners) => [number, number] {
  const [facets, views] = [facetsOf(cell), facetViews(cell)];
  const known = new Map<Corners, Map<Corners, [number, number]>>();
  return (own, theirs) =>
    remember(
      remember(known, own, () => new Map<Corners, [number, number]>()),
      theirs,
      () => {
        const facet = facets.findIndex((corners) => corners.every((k) => theirs.includes(k)));
        const seen = facets[facet].map((corner) => own[theirs.indexOf(corner)]).join();
        return [facet, views.findIndex(({ corners }) => corners.join() === seen)];
      },
    );
}

/** Calls `visit` once for each two of the leaves that meet in a facet. */
export function eachMeeting(
  cell: ReferenceCell,
  forest: Lattice,
  leaves: Int32Array,
  visit: Meeting,
): void {
  const [table, width] = [new LeafTable(forest, leaves), leafWidthOf(forest)];
  const directions = facetDirections(cell);
  const opposite = directions.map(({ axis, way }) =>
    directions.findIndex((other) => other.axis === axis && other.way !== way),
  );
  const places = facetsOf(cell).map((corners) => placeOf(cell.dimension, corners));
  const [borders, findView] = [new TreeBorders(forest, leaves, places), viewFinder(cell)];

  const meetWithinTree = (leaf: number, facet: number): void => {
    const [{ axis, way }, k] = [directions[facet], leaf * width];
    const side = leaves[k + 3];
    const x = leaves[k] + (axis === 0 ? way * side : 0);
    const y = leaves[k + 1] + (axis === 1 ? way * side : 0);
    const z = leaves[k + 2] + (axis === 2 ? way * side : 0);
    const equal = way > 0 ? table.holding(leaf, x, y, z, side) : -1;
    const larger = equal < 0 ? table.holding(leaf, x, y, z, 2 * side) : -1;
    if (equal >= 0) visit(leaf, facet, equal, opposite[facet], -1, facet);
    if (larger < 0) return;
    const corner = cornerInParent(leaves, k) ^ (1 << axis);
    visit(leaf, facet, larger, opposite[facet], corner, facet);
  };

  const meetAcrossTrees = (leaf: number, facet: number): void => {
    borders.eachSharer(leaf, places[facet], 1, (other, theirs, own) => {
      if (leaves[other * width + TREE] < leaves[leaf * width + TREE]) return;
      const [otherFacet, view] = findView(own, theirs);
      visit(leaf, facet, other, otherFacet, -1, view);
    });
    borders.eachSharer(leaf, places[facet], 2, (larger, theirs, own) => {
      const [largeFacet, view] = findView(own, theirs);
      const corner = theirs[own.indexOf(cornerInParent(leaves, leaf * width))];
      visit(leaf, facet, larger, largeFacet, corner, view);
    });
  };

  const facets = range(directions.length);
  for (let leaf = 0; leaf * width < leaves.length; leaf++) {
    for (const facet of facets)
      (borders.has(leaf, places[facet], 1) ? meetAcrossTrees : meetWithinTree)(leaf, facet);
  }
}

/** The two leaves of each of those meetings. */
export function meetingPairs(cell: ReferenceCell, forest: Lattice, leaves: Int32Array): Int32Array {
  const pairs = new IntList();
  eachMeeting(cell, forest, leaves, (a, _, b) => {
    pairs.push(a);
    pairs.push(b);
  });
  return pairs.toArray();
}
