import { allReduceSum } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import { scatterForward, scatterReverse } from "../halo.js";
import type { Arena } from "../heap.js";
import { localCount } from "../index-map.js";
import { arraysOf } from "../sparsity.js";
import type { LocalPattern } from "./rows.js";

// Equilibration by alternate scaling of rows and columns (Sinkhorn and Knopp, 1967).

/** One partition's rows, in the heap. */
export interface LocalMatrix extends LocalPattern {
  readonly values: Float64Array;
  /** The numbers of an entry: 2 if it is complex, and otherwise 1. */
  readonly width: number;
}

/** What the rows and the columns were multiplied by. */
export interface Scales {
  readonly rowScales: Float64Array;
  readonly columnScales: Float64Array;
}

/** Sums within this factor of 1 count as balanced. */
const SLACK = 1.2;
/** Enough to lift a block of a saddle-point system by 1e40. Most matrices need under ten. */
const MOST_SWEEPS = 300;

export function loadMatrix(
  arena: Arena,
  pattern: LocalPattern,
  { values, width }: Pick<LocalMatrix, "values" | "width">,
): LocalMatrix {
  const [starts, columns] = [arena.copy(pattern.starts), arena.copy(pattern.columns)];
  return { ...pattern, starts, columns, values: arena.copy(values), width };
}

/** Real numbers whose magnitudes stand for those of the given ones. Real ones are not copied. */
export function sizesOf(arena: Arena, numbers: Float64Array, width: number): Float64Array {
  if (width === 1) return numbers;
  const sizes = arena.reserve(Float64Array, numbers.length / 2);
  arena.kernels.overRows("sumParts", sizes.length, sizes, numbers);
  return sizes;
}

/** The same for a matrix, as kernels take it. */
export const entrySizes = (
  arena: Arena,
  { starts, columns, values, width }: LocalMatrix,
): [Int32Array, Int32Array, Float64Array] => [starts, columns, sizesOf(arena, values, width)];

/** Collective. `y = A x` on the owned rows. Refreshes the ghosts of `x`. */
export async function multiplyLocal(
  peers: Peers,
  { kernels }: Arena,
  matrix: LocalMatrix,
  [x, y]: readonly Float64Array[],
): Promise<void> {
  const { halo, width } = matrix;
  await scatterForward(peers, halo, x, width);
  if (width === 1)
    kernels.overRows("multiplyRows", halo.map.owned, ...arraysOf(matrix), 1, 1, 0, x, y);
  else kernels.overRows("multiplyComplexRows", halo.map.owned, ...arraysOf(matrix), x, y);
}

/**
 * Collective. Scales the matrix by powers of two until the magnitudes in each row and column add up to
 * about 1. Sums are balanced, and not maxima, because only then is the result the same in any units: the
 * maxima of a saddle-point system are in balance however small its first block is.
 */
export async function equilibrate(
  peers: Peers,
  arena: Arena,
  matrix: LocalMatrix,
  isSymmetric: boolean,
): Promise<Scales> {
  const { kernels } = arena;
  const { halo } = matrix;
  const { owned } = halo.map;
  const rowScales = arena.doubles(owned).fill(1);
  const columnScales = arena.doubles(localCount(halo.map)).fill(1);
  const scratch = arena.child();
  const sums = scratch.doubles(columnScales.length);
  const rows = [...entrySizes(scratch, matrix), rowScales, columnScales] as const;
  for (let sweep = 0; sweep < MOST_SWEEPS; sweep++) {
    kernels.call("clear", sums, sums.byteLength);
    kernels.overRows("normalizeRows", owned, ...rows, sums);
    await scatterReverse(peers, halo, "add", sums, 1);
    const unbalanced = kernels.overRows("normalizeColumns", owned, columnScales, sums, SLACK);
    if ((await allReduceSum(peers, unbalanced)) === 0) break;
    await scatterForward(peers, halo, columnScales, 1);
  }
  scratch.release();
  for (let i = 0; isSymmetric && i < owned; i++) {
    rowScales[i] = columnScales[i] = Math.sqrt(rowScales[i]) * Math.sqrt(columnScales[i]);
  }
  kernels.overRows("roundToPowersOfTwo", owned, rowScales);
  kernels.overRows("roundToPowersOfTwo", owned, columnScales);
  await scatterForward(peers, halo, columnScales, 1);
  kernels.overRows(
    "scaleEntries",
    owned,
    ...arraysOf(matrix),
    rowScales,
    columnScales,
    matrix.width,
  );
  return { rowScales, columnScales };
}
