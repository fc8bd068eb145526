import { IntList, range, remember, sumOf } from "../base/arrays.js";
import { assert } from "../base/errors.js";
import { sortByKey } from "../base/sort.js";
import { localCount } from "../linalg/index-map.js";
import type { CellEntities } from "./cell-entities.js";
import { facetsOf, type ReferenceCell } from "./cells/reference-cell.js";
import { eachMeeting } from "./forest/facets.js";
import { type Entities, entitiesOf, type MeshPart } from "./mesh-part.js";

/** Interior facets that lie alike in their cells. Side 0 is `+`, and side 1 is `-`. */
export interface FacetPairs {
  /** The facet of the `+` cells. */
  readonly facet: number;
  /** For each side, a position in `facetViews`, or in a forest in `hangingViews`. */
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
 * In a forest all leaves lie alike, but a larger one may meet a neighbour in a part of its facet. The
 * facets come first, and then for each facet the part at each of its corners.
 */
export function hangingViews(cell: ReferenceCell): { facet: readonly number[]; corner?: number }[] {
  const facets = facetsOf(cell);
  return [
    ...facets.map((facet) => ({ facet })),
    ...facets.flatMap((facet) => facet.map((corner) => ({ facet, corner }))),
  ];
}

type Visit = (a: number, viewOfA: number, b: number, viewOfB: number) => void;

function eachForestFacet({ reference, local }: MeshPart, visit: Visit): void {
  const facets = facetsOf(reference);
  eachMeeting(reference, local.leaves as Int32Array, (small, smallFacet, large, facet, corner) => {
    const part = facets.length + facet * facets[0].length + facets[facet].indexOf(corner);
    visit(small, smallFacet, large, corner < 0 ? facet : part);
  });
}

/** How many owned and ghost cells each facet has. */
function cellCounts({ ofCells, halo }: Entities): Int32Array {
  const counts = new Int32Array(localCount(halo.map));
  for (let use = 0; use < ofCells.length; use++) counts[ofCells[use]]++;
  return counts;
}

/** A facet of more than two cells, as where pipes or sheets branch. */
export interface Junction {
  /** One of its cells. */
  readonly inputCell: number;
  readonly cellCount: number;
  readonly centre: readonly number[];
}

/** The junction of the owned cell that comes first in the input, if any. It needs the facet ghosts. */
export function findJunction(mesh: MeshPart, among?: CellEntities): Junction | undefined {
  const { reference, local, cells, description } = mesh;
  if (description.forest) return undefined;
  const entities = entitiesOf(mesh, reference.dimension - 1);
  const [counts, facets] = [cellCounts(entities), facetsOf(reference)];
  if (counts.every((count) => count <= 2)) return undefined;
  let first: Junction | undefined;
  facets.forEach((corners, facet) => {
    for (const cell of among?.[facet] ?? range(cells.map.owned)) {
      const [inputCell, cellCount] = [
        local.inputCells[cell],
        counts[entities.ofCells[cell * facets.length + facet]],
      ];
      if (cellCount <= 2 || (first && first.inputCell <= inputCell)) continue;
      const vertices = corners.map((k) => local.corners[cell * reference.corners.length + k]);
      const centre = range(description.dimension).map(
        (axis) =>
          sumOf(
            vertices.map((vertex) => local.coordinates[vertex * description.dimension + axis]),
          ) / vertices.length,
      );
      first = { inputCell, cellCount, centre };
    }
  });
  return first;
}

/** A junction has no two sides, and is left out. */
function eachSharedFacet(mesh: MeshPart, visit: Visit): void {
  const entities = entitiesOf(mesh, mesh.reference.dimension - 1);
  const [{ ofCells }, counts] = [entities, cellCounts(entities)];
  const perCell = facetsOf(mesh.reference).length;
  const firstUses = new Int32Array(counts.length).fill(-1);
  for (let use = 0; use < ofCells.length; use++) {
    if (counts[ofCells[use]] > 2) continue;
    const earlier = firstUses[ofCells[use]];
    if (earlier < 0) firstUses[ofCells[use]] = use;
    else visit((earlier / perCell) | 0, earlier % perCell, (use / perCell) | 0, use % perCell);
  }
}

/** Returns a function that finds the view of the `-` cell's facet that matches the `+` cell's. */
function viewMatcher({ reference, local }: MeshPart): (...pair: Parameters<Visit>) => number {
  const views = facetViews(reference);
  const [perCell, width] = [facetsOf(reference).length, reference.corners.length];
  return (plus, facet, minus, theirs) => {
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
}

/** More than a cell has views. */
const VIEW_BASE = 64;

/**
 * Every interior facet whose `+` cell is owned, so each is in one partition's list. The `+` cell has
 * the lower rank, or failing that comes first in the input. It needs the facet ghosts, and its order
 * does not depend on what other ghosts there are.
 */
export function pairFacets(mesh: MeshPart, ranks: Float64Array): FacetPairs[] {
  const { reference, local, cells, description } = mesh;
  const { forest } = description;
  const matchingView = viewMatcher(mesh);
  const groups = new Map<number, IntList[]>();
  const add: Visit = (plus, view, minus, theirs) => {
    if (plus >= cells.map.owned) return;
    const key = (forest ? theirs : matchingView(plus, view, minus, theirs)) * VIEW_BASE + view;
    const lists = remember(groups, key, () => [new IntList(), new IntList()]);
    lists[0].push(plus);
    lists[1].push(minus);
  };
  (forest ? eachForestFacet : eachSharedFacet)(mesh, (a, viewOfA, b, viewOfB) => {
    if ((ranks[a] - ranks[b] || local.inputCells[a] - local.inputCells[b]) < 0)
      add(a, viewOfA, b, viewOfB);
    else add(b, viewOfB, a, viewOfA);
  });

  const facets = facetsOf(reference);
  return [...groups]
    .sort(([a], [b]) => a - b)
    .map(([key, lists]) => {
      const [keys, minus, view] = [
        Float64Array.from(lists[0].toArray()),
        lists[1].toArray(),
        key % VIEW_BASE,
      ];
      sortByKey(keys, minus);
      return {
        facet: view < facets.length ? view : ((view - facets.length) / facets[0].length) | 0,
        variants: [view, (key / VIEW_BASE) | 0],
        cells: [Int32Array.from(keys), minus],
      };
    });
}
