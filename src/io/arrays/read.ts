import { concatenate, gather, sortRows, sumOf } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import {
  entryOf,
  flattenRows,
  type Indices,
  type Rows,
  rowWidth,
  toIndices,
} from "../../base/indices.js";
import { TupleTable } from "../../base/tuple-table.js";
import { dimensionOf } from "../../mesh/cell-entities.js";
import { type CELL_TYPES, REFERENCE_CELLS } from "../../mesh/cells/reference-cell.js";
import { nodeEntities } from "../../mesh/cells/shape-functions.js";
import { TAG_KINDS } from "../../mesh/description.js";
import type { RawGroup, RawMesh } from "../../mesh/distribution/input.js";
import { GMSH_NODES } from "../gmsh/element-types.js";
import { type NodeOrders, orderedCell, VTK_NODES } from "../reading/file-cell.js";
import { toSpace } from "../reading/points.js";

/** Our own: the corners, and then the middles of the edges, the faces and the inside. */
const OWN_NODES = Object.fromEntries(
  Object.entries(REFERENCE_CELLS).map(([cell, reference]) => [
    cell,
    nodeEntities(reference, 2)
      .map((corners) => corners.join(""))
      .join(" "),
  ]),
) as NodeOrders;

export const NODE_ORDERS = { reference: OWN_NODES, vtk: VTK_NODES, gmsh: GMSH_NODES };

export type NodeOrder = keyof typeof NODE_ORDERS;

/** A mesh that a program has made. All indices are positions in these arrays, from 0. */
export interface MeshArrays {
  /** The coordinates of each point. */
  readonly points: Rows;
  /** The points of each cell. */
  readonly cells: Rows;
  readonly cell: (typeof CELL_TYPES)[number];
  /** For flat `points`, the coordinates of each. Default: the dimension of the cells. */
  readonly dimension?: number;
  /** For flat `cells`, the points of each. Default: its corners. */
  readonly nodesPerCell?: number;
  /** Whose order a cell's points are in. Default: `reference`. */
  readonly nodeOrder?: NodeOrder;
  /** By name: cells, the corners of each facet, and points. */
  readonly tags?: {
    readonly cells?: Readonly<Record<string, Indices>>;
    readonly facets?: Readonly<Record<string, Rows>>;
    readonly vertices?: Readonly<Record<string, Indices>>;
  };
}

function readPoints({ points, cell, dimension: given }: MeshArrays): {
  nodes: Float64Array;
  dimension: number;
} {
  const least = REFERENCE_CELLS[cell].dimension;
  const dimension = given ?? rowWidth(points) ?? least;
  if (dimension < least || dimension > 3) {
    const wanted = least === 3 ? "3" : `${least} to 3`;
    throw new InputError(
      `the points of ${cell} cells need ${wanted} coordinates, not ${dimension}`,
    );
  }
  const flat = flattenRows(
    Float64Array,
    points,
    dimension,
    (point) => `point ${point}`,
    (x) => (Number.isFinite(x) ? undefined : "and a coordinate must be finite"),
  );
  return { nodes: toSpace(flat, dimension), dimension };
}

function readCells(
  { cells, cell, nodesPerCell, nodeOrder = "reference" }: MeshArrays,
  pointCount: number,
): Pick<RawMesh, "corners" | "curvedNodes"> {
  const reference = REFERENCE_CELLS[cell];
  const cornerCount = reference.corners.length;
  const width = nodesPerCell ?? rowWidth(cells) ?? cornerCount;
  const { order, cell: known } = orderedCell(NODE_ORDERS[nodeOrder], cell, width);
  if (!known)
    throw new InputError(
      `a cell of type ${cell} has ${cornerCount} points, or ${nodeEntities(reference, 2).length} if it is of second order, and these have ${width}`,
    );
  const listed = toIndices(cells, (index) => `cell ${index}`, [pointCount, "points"], width);
  const [count, curvedCount] = [listed.length / width, width - cornerCount];
  const corners = new Int32Array(count * cornerCount);
  const curvedNodes = new Int32Array(count * curvedCount);
  order.forEach((place, k) => {
    const [target, stride, first] =
      place < cornerCount
        ? [corners, cornerCount, place]
        : [curvedNodes, curvedCount, place - cornerCount];
    for (let i = 0; i < count; i++) target[i * stride + first] = listed[i * width + k];
  });
  return { corners, curvedNodes: curvedCount > 0 ? curvedNodes : undefined };
}

/** The first of some lists of corners that is none of the cells' `entities`, or -1. */
function firstStray(
  corners: Int32Array,
  cornerCount: number,
  entities: readonly (readonly number[])[],
  members: Int32Array,
): number {
  const key = new Int32Array(entities[0].length);
  const table = new TupleTable(key.length, members.length / key.length);
  const numbers = table.addAll(sortRows(members.slice(), key.length));
  const isFound = new Uint8Array(table.size);
  for (let start = 0; start < corners.length; start += cornerCount) {
    for (const entity of entities) {
      for (let k = 0; k < key.length; k++) key[k] = corners[start + entity[k]];
      const number = table.find(sortRows(key, key.length));
      if (number >= 0) isFound[number] = 1;
    }
  }
  return numbers.findIndex((number) => !isFound[number]);
}

function readGroups(
  { cell, tags = {} }: MeshArrays,
  corners: Int32Array,
  pointCount: number,
): RawGroup[] {
  const reference = REFERENCE_CELLS[cell];
  const cornerCount = reference.corners.length;
  return TAG_KINDS.flatMap((kind) => {
    const entities = reference.entities[dimensionOf(reference, kind)];
    const width = entities[0].length;
    const groups = Object.entries<Rows>(tags[kind] ?? {}).map(([name, list]): RawGroup => {
      const entry = entryOf(`the tag "${name}"`);
      const members =
        kind === "cells"
          ? gather(corners, toIndices(list, entry, [corners.length / width, "cells"]), width)
          : toIndices(list, entry, [pointCount, "points"], width);
      return { kind, names: [name], width, members };
    });
    if (kind === "cells" || groups.length === 0) return groups;
    const all = concatenate<Int32Array>(
      Int32Array,
      groups.map(({ members }) => members),
    );
    let stray = firstStray(corners, cornerCount, entities, all);
    for (const { names, members } of stray < 0 ? [] : groups) {
      const own = members.subarray(stray * width, (stray + 1) * width);
      if (own.length > 0)
        throw new InputError(
          `entry ${stray} of the tag "${names[0]}" is ${own.join(", ")}, which is no ${kind === "facets" ? "facet" : "corner"} of any cell`,
        );
      stray -= members.length / width;
    }
    return groups;
  });
}

/** A warning, as they shift the input indices of the others. */
function unusedPoints(
  { points, dimension }: MeshArrays,
  lists: readonly (Int32Array | undefined)[],
  pointCount: number,
): string[] {
  const isUsed = new Uint8Array(pointCount);
  for (const list of lists) for (const point of list ?? []) isUsed[point] = 1;
  const first = isUsed.indexOf(0);
  if (first < 0) return [];
  if (dimension === undefined && rowWidth(points) === undefined)
    throw new InputError(
      `point ${first} is in no cell; if the flat "points" have more coordinates than the cells have dimensions, or some are unused, give their "dimension"`,
    );
  const others = pointCount - sumOf(isUsed) - 1;
  return [
    `point ${first}${others > 0 ? ` and ${others} more are` : " is"} in no cell, and left out; the input indices of the vertices count only those in use`,
  ];
}

/** What a file's reader would make of the arrays. */
export function readArrays(arrays: MeshArrays): RawMesh {
  if (arrays.cells.length === 0) throw new InputError('"cells" is empty');
  const { nodes, dimension } = readPoints(arrays);
  const pointCount = nodes.length / 3;
  const { corners, curvedNodes } = readCells(arrays, pointCount);
  const isOrdered = curvedNodes !== undefined || !REFERENCE_CELLS[arrays.cell].isSimplex;
  return {
    ...{ cell: arrays.cell, nodes, dimension, corners, curvedNodes, refusesRepeats: true },
    advice: isOrdered
      ? `; are its points in the "nodeOrder" ${arrays.nodeOrder ?? "reference"}?`
      : "",
    warnings: unusedPoints(arrays, [corners, curvedNodes], pointCount),
    groups: readGroups(arrays, corners, pointCount),
    identify: (cell) => ({ name: `cell ${cell}` }),
  };
}
