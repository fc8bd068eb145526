import { TupleTable } from "../../base/tuple-table.js";

// A forest lives on a lattice whose step is its smallest possible leaf. The trees of a brick lie in one
// large cube, so that one Morton curve runs through them. A plane has z = 0.

/** A leaf or another tree cell is its lowest corner's x, y and z, and then its side. */
export const LEAF_WIDTH = 4;

/**
 * A leaf of an unstructured forest goes on with its tree's number, the kinds of its root's facets, and the
 * input indices of its root's corners.
 */
export const [TREE, TREE_FACETS, TREE_CORNERS] = [LEAF_WIDTH, LEAF_WIDTH + 1, LEAF_WIDTH + 2];

/** Lattice coordinates, and twice them, are 32-bit integers. */
export const MOST_STEPS = 2 ** 29;

export interface Lattice {
  /** The size of the brick, or of each tree, along each axis of a cell. */
  readonly extent: readonly number[];
  /** Whether the trees are the cells of any mesh, each with a lattice of its own. */
  readonly isUnstructured?: boolean;
}

export interface Forest extends Lattice {
  /** The side of a root, and the side that coarsening stops at. */
  readonly treeSide: number;
  readonly largestSide: number;
}

export const leafWidthOf = ({ extent, isUnstructured }: Lattice): number =>
  isUnstructured ? TREE_CORNERS + 2 ** extent.length : LEAF_WIDTH;

/** The corner of its parent at which the leaf that begins at `start` lies. */
export function cornerInParent(leaves: Int32Array, start: number): number {
  const side = leaves[start + 3];
  const [x, y, z] = [leaves[start] & side, leaves[start + 1] & side, leaves[start + 2] & side];
  return (x ? 1 : 0) | (y ? 2 : 0) | (z ? 4 : 0);
}

/** Whether a point comes before another on the Morton curve. */
export function precedes(x: number, y: number, z: number, other: Int32Array, at: number): boolean {
  // The axis on which they differ in the highest bit decides.
  const [dx, dy, dz] = [
    Math.clz32(x ^ other[at]),
    Math.clz32(y ^ other[at + 1]),
    Math.clz32(z ^ other[at + 2]),
  ];
  if (dz <= dy && dz <= dx) return z < other[at + 2];
  return dy <= dx ? y < other[at + 1] : x < other[at];
}

export function isInside({ extent }: Lattice, x: number, y: number, z: number): boolean {
  return (x | y | z) >= 0 && x < extent[0] && y < extent[1] && z < (extent[2] ?? 1);
}

/** The side of the cube that holds the whole brick. */
export const rootSide = ({ extent }: Lattice): number =>
  2 ** (32 - Math.clz32(Math.max(...extent) - 1));

/** Calls `visit` with the corner of each child of a tree cell, in the curve's order. */
export function eachChild(
  dimension: number,
  [x, y, z, side]: readonly number[],
  visit: (x: number, y: number, z: number, side: number) => void,
): void {
  const half = side / 2;
  for (let child = 0; child < 1 << dimension; child++)
    visit(x + (child & 1) * half, y + ((child >> 1) & 1) * half, z + (child >> 2) * half, half);
}

/** A row is one integer, for the table or the protocol that holds it, and then a point. */
export const ROW_WIDTH = 4;

/** A `TupleTable` spreads by its first entry, and one coordinate has too few values for that. */
export function hashOfPoint(x: number, y: number, z: number): number {
  const block =
    Math.imul(x >> 2, 0x9e3779b1) ^ Math.imul(y >> 2, 0x85ebca6b) ^ Math.imul(z >> 2, 0xc2b2ae35);
  return ((block ^ (block >>> 15)) << 6) | (x & 3) | ((y & 3) << 2) | ((z & 3) << 4);
}

/** Numbers lattice points in the order in which they are first seen. */
export class PointTable {
  private readonly table: TupleTable;
  private readonly key = new Int32Array(ROW_WIDTH);

  constructor(expected?: number) {
    this.table = new TupleTable(ROW_WIDTH, expected);
  }

  get size(): number {
    return this.table.size;
  }

  /** A row for each point. */
  get keys(): Int32Array {
    return this.table.keys;
  }

  add(x: number, y: number, z: number, tree = 0): number {
    return this.table.add(this.keyOf(x, y, z, tree));
  }

  /** -1 if it is not there. */
  find(x: number, y: number, z: number, tree = 0): number {
    return this.table.find(this.keyOf(x, y, z, tree));
  }

  private keyOf(x: number, y: number, z: number, tree: number): Int32Array {
    const { key } = this;
    key[0] = hashOfPoint(x, y, z) + tree;
    key[1] = x;
    key[2] = y;
    key[3] = z;
    return key;
  }
}

/** Finds leaves by their corner and side. */
export class LeafTable {
  private readonly corners: PointTable;
  private readonly width: number;

  constructor(
    forest: Lattice,
    private readonly leaves: Int32Array,
  ) {
    const width = (this.width = leafWidthOf(forest));
    this.corners = new PointTable(leaves.length / width);
    for (let leaf = 0, k = 0; k < leaves.length; leaf++, k += width)
      this.corners.add(leaves[k], leaves[k + 1], leaves[k + 2], this.treeOf(leaf));
  }

  /** The leaf with this side that holds a point on the lattice of the leaf `near`, or -1. */
  holding(near: number, x: number, y: number, z: number, side: number): number {
    const leaf = this.corners.find(x & -side, y & -side, z & -side, this.treeOf(near));
    return leaf >= 0 && this.leaves[this.width * leaf + 3] === side ? leaf : -1;
  }

  private treeOf(leaf: number): number {
    return this.width > TREE ? this.leaves[this.width * leaf + TREE] : 0;
  }
}
