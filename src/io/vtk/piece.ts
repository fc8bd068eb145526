import type { DofMap } from "../../fem/dofs/dofmap.js";
import { type IndexMap, localCount, ownerOf } from "../../linalg/index-map.js";
import type { MeshPart } from "../../mesh/mesh-part.js";
import { OLD_LAGRANGE_NODES } from "../reading/file-cell.js";
import { vtkCells } from "./cells.js";
import { type ArrayHeading, dataArray, openFile } from "./xml.js";

export type FieldPlace = "points" | "cells";

export const POINTS: ArrayHeading = { name: "Points", type: "Float64", components: 3 };

/** Written for both points and cells. */
export const OWNERSHIP_ARRAYS: readonly ArrayHeading[] = [
  { name: "vtkGhostType", type: "UInt8", components: 1 },
  { name: "owner", type: "Int32", components: 1 },
];

function ownershipArrays(map: IndexMap): string[] {
  const count = localCount(map);
  const isCopy = new Uint8Array(count).fill(1, map.owned);
  const owners = new Int32Array(count).map((_, index) => ownerOf(map, index));
  return [isCopy, owners].map((values, i) => dataArray(OWNERSHIP_ARRAYS[i], values));
}

type Arrays = Record<FieldPlace, readonly { heading: ArrayHeading; values: Float64Array }[]>;

/** Cells of one type. */
interface Grid {
  readonly type: number;
  readonly connectivity: Int32Array;
  readonly maps: Record<FieldPlace, IndexMap>;
}

/** One partition's `.vtu` file. Its points are the dof map's nodes, ghosts included. */
export function encodePiece(
  mesh: MeshPart,
  dofmap: DofMap,
  points: Float64Array,
  fields: Arrays,
): Uint8Array {
  const maps = { points: dofmap.halo.map, cells: mesh.cells.map };
  // The file has version 1.0, as meshio reads no later one.
  return encodeGrid({ ...vtkCells(mesh, dofmap, OLD_LAGRANGE_NODES), maps }, points, fields);
}

export function encodeGrid(
  { type, connectivity, maps }: Grid,
  points: Float64Array,
  fields: Arrays,
): Uint8Array {
  const cellCount = localCount(maps.cells);
  const offsets = new Int32Array(cellCount).map(
    (_, cell) => (cell + 1) * (connectivity.length / cellCount),
  );
  const parts = [
    openFile("UnstructuredGrid", ' compressor="vtkZLibDataCompressor"'),
    `<UnstructuredGrid>\n<Piece NumberOfPoints="${points.length / 3}" NumberOfCells="${cellCount}">\n`,
    "<PointData>\n",
    ...fields.points.map(({ heading, values }) => dataArray(heading, values)),
    ...ownershipArrays(maps.points),
    "</PointData>\n<CellData>\n",
    ...fields.cells.map(({ heading, values }) => dataArray(heading, values)),
    ...ownershipArrays(maps.cells),
    "</CellData>\n<Points>\n",
    dataArray(POINTS, points),
    "</Points>\n<Cells>\n",
    dataArray({ name: "connectivity", type: "Int32", components: 1 }, connectivity),
    dataArray({ name: "offsets", type: "Int32", components: 1 }, offsets),
    dataArray(
      { name: "types", type: "UInt8", components: 1 },
      new Uint8Array(cellCount).fill(type),
    ),
    "</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n",
  ];
  const bytes = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
}
