import { range } from "../../base/arrays.js";
import { type CellType, REFERENCE_CELLS } from "../../mesh/cells/reference-cell.js";
import { nodeEntities } from "../../mesh/cells/shape-functions.js";

/** A type of cell as a file format has it. */
export interface FileCell {
  readonly name: string;
  /** With its number of nodes, where the name does not tell it. */
  readonly title: string;
  readonly dimension: number;
  /** Is there if a mesh can be made of such cells. */
  readonly cell?: CellType;
  readonly cornerCount: number;
  /** Where each of the file's nodes goes in the reference cell's order. The corners come first. */
  readonly order: readonly number[];
}

/** A format's nodes in its own order, each as the reference cell's corners whose centre it is. */
export type NodeOrders = Readonly<Record<CellType, string>>;

/** XDMF has this order too. */
export const VTK_NODES: NodeOrders = {
  point: "0",
  interval: "0 1 01",
  triangle: "0 1 2 01 12 02",
  quadrilateral: "0 1 3 2 01 13 23 02 0123",
  tetrahedron: "0 1 2 3 01 12 02 03 13 23",
  hexahedron:
    "0 1 3 2 4 5 7 6 01 13 23 02 45 57 67 46 04 15 37 26 0246 1357 0145 2367 0123 4567 01234567",
};

/** Before VTK's file version 2.1, two upright edges of a Lagrange hexahedron were the other way round. */
export const OLD_LAGRANGE_NODES: NodeOrders = {
  ...VTK_NODES,
  hexahedron: VTK_NODES.hexahedron.replace("37 26", "26 37"),
};

/** For linear cells whose corners are numbered as the reference cell's. */
export const REFERENCE_NODES: NodeOrders = {
  ...VTK_NODES,
  quadrilateral: "0 1 2 3",
  hexahedron: "0 1 2 3 4 5 6 7",
};

const LINEAR_NODES: Readonly<Record<string, number>> = { prism: 6, pyramid: 5 };

/** A type that is read only as far as a message needs it. */
export function otherCell(name: string, dimension: number, nodeCount: number): FileCell {
  const title = LINEAR_NODES[name] === nodeCount ? name : `${name} with ${nodeCount} nodes`;
  return { name, title, dimension, cornerCount: 0, order: range(Math.min(nodeCount, 27)) };
}

/** It is of no use as a cell unless its nodes are those of first or second order. */
export function orderedCell(orders: NodeOrders, cell: CellType, nodeCount: number): FileCell {
  const reference = REFERENCE_CELLS[cell];
  const { dimension, corners, entities } = reference;
  const ours = nodeEntities(reference, 2).map((entity) => entity.join(""));
  if (![corners.length, entities.slice(0, 2).flat().length, ours.length].includes(nodeCount))
    return otherCell(cell, dimension, nodeCount);
  const order = orders[cell].split(" ", nodeCount).map((node) => ours.indexOf(node));
  const title = nodeCount > corners.length ? `${cell} with ${nodeCount} nodes` : cell;
  return { name: cell, title, dimension, cell, cornerCount: corners.length, order };
}
