import { concatenate, countUp, gather, scatter, sortRows } from "../../base/arrays.js";
import { TupleTable } from "../../base/tuple-table.js";
import { curvedNodeCount } from "../cells/curved-nodes.js";
import { facetTypeOf, REFERENCE_CELLS } from "../cells/reference-cell.js";
import { boundsOf, type MeshDescription } from "../description.js";
import type { InputMesh } from "../distribution/input.js";
import type { LooseFacets } from "./loose-facets.js";

/** Where a boundary mesh lies in its parent. Both meshes are numbered by their input indices. */
export interface ParentMap {
  /** For each cell of the boundary, the parent's cell that it is a facet of. */
  readonly parentCells: Int32Array;
  /** Which facet of that cell it is, in the order of the reference cell. */
  readonly localFacets: Int32Array;
  /** For each vertex of the boundary, the parent's vertex. They rise. */
  readonly parentVertices: Int32Array;
}

function joinFacets(parts: readonly LooseFacets[]): LooseFacets {
  const column = <K extends keyof LooseFacets>(key: K): LooseFacets[K][] =>
    parts.map((part) => part[key]);
  return {
    cells: concatenate(Int32Array, column("cells")),
    localFacets: concatenate(Int32Array, column("localFacets")),
    vertices: concatenate(Int32Array, column("vertices")),
    coordinates: concatenate(Float64Array, column("coordinates")),
    curvedNodes: concatenate(Float64Array, column("curvedNodes")),
  };
}

/** Joins the facets from all partitions into a mesh, whose numbers do not depend on who had which. */
export function meshOfFacets(
  parent: MeshDescription,
  parts: readonly LooseFacets[],
): InputMesh & { readonly map: ParentMap } {
  const { dimension } = parent;
  const cell = facetTypeOf(parent.cell);
  const reference = REFERENCE_CELLS[cell];
  const width = reference.corners.length;
  const facets = joinFacets(parts);
  const { cells, localFacets, vertices } = facets;

  const table = new TupleTable(1, cells.length);
  table.addAll(vertices.toSorted());
  const numbers = table.addAll(vertices);
  const coordinates = new Float64Array(table.size * dimension);
  scatter(coordinates, numbers, facets.coordinates, dimension);

  // The first corner leads, so that a cell that is a point has the number of its vertex.
  const order = countUp(new Int32Array(cells.length)).sort(
    (a, b) =>
      numbers[a * width] - numbers[b * width] ||
      cells[a] - cells[b] ||
      localFacets[a] - localFacets[b],
  );
  const corners = gather(numbers, order, width);
  // Only a quadrilateral's sides come unsorted, and their one curved node has no order to follow.
  if (reference.isSimplex) sortRows(corners, width);
  const curvedWidth = parent.geometryDegree === 2 ? curvedNodeCount(reference) * dimension : 0;
  const curvedNodes = gather(facets.curvedNodes, order, curvedWidth);

  return {
    description: {
      cell,
      dimension,
      cellCount: order.length,
      vertexCount: table.size,
      ...boundsOf([coordinates, curvedNodes], dimension),
      ...(parent.rounding && { rounding: parent.rounding }),
      geometryDegree: curvedWidth > 0 ? 2 : 1,
      isAffine: reference.isSimplex && curvedWidth === 0,
      groups: [],
      markSets: [],
    },
    cells: {
      inputCells: countUp(new Int32Array(order.length)),
      corners,
      marks: new Int32Array(),
      inputVertices: countUp(new Int32Array(table.size)),
      coordinates,
      curvedNodes,
    },
    map: {
      parentCells: gather(cells, order),
      localFacets: gather(localFacets, order),
      parentVertices: table.keys.slice(),
    },
  };
}
