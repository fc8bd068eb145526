import { eachChild, LEAF_WIDTH } from "./lattice.js";

export interface Refinement {
  readonly levels: number;
  /** A number other than zero for each leaf that is to be split. */
  marks(leaves: Int32Array): ArrayLike<number>;
}

const SAMPLE_SIZE = 1024;
/** Multiples of the golden ratio fall in step with no pattern of the tree. */
const GOLDEN = 0.6180339887498949;

function markedAmong(marks: ArrayLike<number>): number[] {
  const marked: number[] = [];
  for (let leaf = 0; leaf < marks.length; leaf++) if (marks[leaf] !== 0) marked.push(leaf);
  return marked;
}

/**
 * How many leaves a refinement will add, from a stratified sample that is followed down the levels
 * (Knuth, 1975, for the size of a search tree). It is 0 where few leaves are marked, as growing
 * those costs no more than a forecast.
 */
export function forecastGrowth(
  dimension: number,
  leaves: Int32Array,
  marks: ArrayLike<number>,
  refinement: Refinement,
): number {
  let marked = markedAmong(marks);
  if (marked.length <= SAMPLE_SIZE) return 0;
  let [added, weight] = [0, 1];
  for (let left = refinement.levels; marked.length > 0; left--) {
    added += weight * marked.length * (2 ** dimension - 1);
    if (left === 1) break;
    const count = Math.min(SAMPLE_SIZE, marked.length);
    const stride = marked.length / count;
    const children: number[] = [];
    for (let i = 0; i < count; i++) {
      const at = LEAF_WIDTH * marked[Math.floor((i + ((i * GOLDEN) % 1)) * stride)];
      const [x, y, z, side] = leaves.subarray(at, at + LEAF_WIDTH);
      eachChild(dimension, [x, y, z, side], (...child) => children.push(...child));
    }
    weight *= stride;
    leaves = Int32Array.from(children);
    marked = markedAmong(refinement.marks(leaves));
  }
  return added;
}
