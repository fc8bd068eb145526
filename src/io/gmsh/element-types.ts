import { type CellType, REFERENCE_CELLS } from "../../mesh/reference-cell.js";
import { nodeEntities } from "../../mesh/shape-functions.js";

export interface ElementType {
  readonly name: CellType | "point" | "prism" | "pyramid";
  readonly dimension: number;
  readonly cornerCount: number;
  /** Where each of Gmsh's nodes goes in the reference cell's order. The corners come first. */
  readonly order: readonly number[];
}

/** Gmsh's nodes in its own order, each as the reference cell's corners whose centre it is. */
const NODES: Readonly<Record<CellType, string>> = {
  point: "0",
  interval: "0 1 01",
  triangle: "0 1 2 01 12 02",
  quadrilateral: "0 1 3 2 01 13 23 02 0123",
  tetrahedron: "0 1 2 3 01 12 02 03 23 13",
  hexahedron:
    "0 1 3 2 4 5 7 6 01 02 04 13 15 23 37 26 45 46 57 67 0123 0145 0246 1357 2367 4567 01234567",
};

function cellType(name: CellType, nodeCount: number): ElementType {
  const reference = REFERENCE_CELLS[name];
  const ours = nodeEntities(reference, 2).map((corners) => corners.join(""));
  const order = NODES[name].split(" ", nodeCount).map((node) => ours.indexOf(node));
  return { name, dimension: reference.dimension, cornerCount: reference.corners.length, order };
}

/** A type that is never a cell, and is read only as far as a group or a message needs it. */
function otherType(name: "point" | "prism" | "pyramid", nodeCount: number): ElementType {
  const cornerCount = { point: 1, prism: 6, pyramid: 5 }[name];
  const order = [...Array(nodeCount).keys()];
  return { name, dimension: name === "point" ? 0 : 3, cornerCount, order };
}

/** The elements of first and second order, by Gmsh's number. */
export const ELEMENT_TYPES: ReadonlyMap<number, ElementType> = new Map([
  [1, cellType("interval", 2)],
  [2, cellType("triangle", 3)],
  [3, cellType("quadrilateral", 4)],
  [4, cellType("tetrahedron", 4)],
  [5, cellType("hexahedron", 8)],
  [6, otherType("prism", 6)],
  [7, otherType("pyramid", 5)],
  [8, cellType("interval", 3)],
  [9, cellType("triangle", 6)],
  [10, cellType("quadrilateral", 9)],
  [11, cellType("tetrahedron", 10)],
  [12, cellType("hexahedron", 27)],
  [13, otherType("prism", 18)],
  [14, otherType("pyramid", 14)],
  [15, otherType("point", 1)],
  [16, cellType("quadrilateral", 8)],
  [17, cellType("hexahedron", 20)],
  [18, otherType("prism", 15)],
  [19, otherType("pyramid", 13)],
]);

export function describeType({ name, cornerCount, order }: ElementType): string {
  return order.length > cornerCount ? `${name} with ${order.length} nodes` : name;
}
