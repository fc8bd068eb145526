import { range, remember } from "../../base/arrays.js";
import { TupleTable } from "../../base/tuple-table.js";
import { hashOfPoint, type Lattice, leafWidthOf, TREE, TREE_CORNERS } from "./lattice.js";

// Where trees meet in any orientation, a point between them is named by the vertices of the roots' edge
// or face that it lies on. Each leaf carries its root's vertices, so no partition holds the connectivity
// of the trees, as each does in p4est.

/** The integers in a point's name. */
export const NAME_WIDTH = 6;

/**
 * Writes the name of a point of the tree that the leaf at `start` lies in. `point` is in half steps of
 * the lattice, and is no corner of the tree. Returns the turn from the tree's axes to those that all trees
 * there agree on: a bit for each axis that is reversed, and a fourth if two are swapped.
 */
export function namePoint(
  forest: Lattice,
  leaves: Int32Array,
  start: number,
  point: Int32Array,
  name: Int32Array,
): number {
  const [dimension, end] = [forest.extent.length, 2 * forest.extent[0]];
  let [base, first, second, free] = [0, -1, -1, 0];
  for (let axis = 0; forest.isUnstructured && axis < dimension; axis++) {
    if (point[axis] === end) base |= 1 << axis;
    else if (point[axis] > 0) {
      free |= 1 << axis;
      if (first < 0) first = axis;
      else second = axis;
    }
  }
  if (!forest.isUnstructured || free === (1 << dimension) - 1) {
    const tree = forest.isUnstructured ? leaves[start + TREE] : 0;
    name[0] = tree + hashOfPoint(point[0], point[1], point[2]);
    name[1] = name[2] = -1;
    name.set(point, 3);
    return 0;
  }

  const corners = start + TREE_CORNERS;
  let origin = base;
  for (let flips = free; flips > 0; flips = (flips - 1) & free)
    if (leaves[corners + (base | flips)] < leaves[corners + origin]) origin = base | flips;
  const along = (axis: number): number => leaves[corners + (origin ^ (1 << axis))];
  const stepsAlong = (axis: number): number =>
    (origin >> axis) & 1 ? end - point[axis] : point[axis];
  const isSwapped = second >= 0 && along(second) < along(first);
  if (isSwapped) [first, second] = [second, first];
  name[1] = along(first);
  name[2] = second < 0 ? -1 : along(second);
  name[3] = leaves[corners + (origin ^ free)];
  name[4] = stepsAlong(first);
  name[5] = second < 0 ? 0 : stepsAlong(second);
  name[0] = leaves[corners + origin] + hashOfPoint(name[4], name[5], 0);
  return (origin & free) | (isSwapped ? 8 : 0);
}

/** An entity of a cube, by the half sides from the lowest corner to its centre: two bits for each axis. */
export type Place = number;

export const halvesAlong = (place: Place, axis: number): number => (place >> (2 * axis)) & 3;

export function placeOf(dimension: number, corners: readonly number[]): Place {
  const [low, high] = [corners[0], corners[corners.length - 1]];
  return range(dimension).reduce(
    (place, axis) => place | ((((low >> axis) & 1) + ((high >> axis) & 1)) << (2 * axis)),
    0,
  );
}

const cornerLists = new Map<number, readonly number[]>();

/** An entity's corners, in the order that a turn gives. Equal arguments give the same array. */
export function cornersAt(place: Place, turn = 0): readonly number[] {
  return remember(cornerLists, 16 * place + turn, () => {
    const axes = range(3).filter((axis) => halvesAlong(place, axis) === 1);
    const isHigh = (axis: number): boolean =>
      axes.includes(axis) ? ((turn >> axis) & 1) === 1 : halvesAlong(place, axis) === 2;
    const origin = range(3).reduce((bits, axis) => bits | (Number(isHigh(axis)) << axis), 0);
    if (turn & 8) axes.reverse();
    return axes.reduce((all, axis) => [...all, ...all.map((k) => k ^ (1 << axis))], [origin]);
  });
}

/** Gets a leaf that has the entity, and the entity's corners in both cells, each beside its counterpart. */
export type Sharer = (leaf: number, theirs: readonly number[], own: readonly number[]) => void;

/** Finds the leaves that have a facet or an edge on the border of their tree. A brick has no such borders. */
export class TreeBorders {
  private readonly width: number;
  private readonly centres = new TupleTable(NAME_WIDTH);
  /** By centre, its last use. A use is the one before it, a leaf, a place and a turn. */
  private readonly lastUses: number[] = [];
  private readonly uses: number[] = [];
  private readonly point = new Int32Array(3);
  private readonly name = new Int32Array(NAME_WIDTH);

  constructor(
    private readonly forest: Lattice,
    private readonly leaves: Int32Array,
    places: readonly Place[],
    isSought: (leaf: number) => boolean = () => true,
  ) {
    const { uses, lastUses } = this;
    this.width = leafWidthOf(forest);
    for (let leaf = 0; forest.isUnstructured && leaf * this.width < leaves.length; leaf++) {
      if (!isSought(leaf)) continue;
      for (const place of places) {
        if (!this.has(leaf, place, 1)) continue;
        const turn = namePoint(forest, leaves, leaf * this.width, this.point, this.name);
        const centre = this.centres.add(this.name);
        uses.push(lastUses[centre] ?? -1, leaf, place, turn);
        lastUses[centre] = uses.length - 4;
      }
    }
  }

  /** Whether an entity of a leaf, or at the `scale` 2 of its parent, lies on the border of its tree. */
  has(leaf: number, place: Place, scale: 1 | 2): boolean {
    const { forest, leaves, point } = this;
    if (!forest.isUnstructured) return false;
    const side = scale * leaves[leaf * this.width + 3];
    let isOnBorder = false;
    for (let axis = 0; axis < forest.extent.length; axis++) {
      point[axis] =
        2 * (leaves[leaf * this.width + axis] & -side) + halvesAlong(place, axis) * side;
      isOnBorder ||= point[axis] === 0 || point[axis] === 2 * forest.extent[axis];
    }
    return isOnBorder;
  }

  /** Visits the other leaves whose own entity it is. */
  eachSharer(leaf: number, place: Place, scale: 1 | 2, visit: Sharer): void {
    const { forest, leaves, uses } = this;
    const start = leaf * this.width;
    if (scale * leaves[start + 3] > forest.extent[0] || !this.has(leaf, place, scale)) return;
    const own = cornersAt(place, namePoint(forest, leaves, start, this.point, this.name));
    const centre = this.centres.find(this.name);
    for (let use = centre < 0 ? -1 : this.lastUses[centre]; use >= 0; use = uses[use])
      if (uses[use + 1] !== leaf)
        visit(uses[use + 1], cornersAt(uses[use + 2], uses[use + 3]), own);
  }
}
