import { range } from "../base/arrays.js";
import { allReduce } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import {
  type Axis,
  type BlockMatrix,
  flatLength,
  globalLength,
  multiplyBlocks,
  offsetsOf,
  subMatrix,
} from "./block-matrix.js";
import type { Arena } from "./heap.js";
import { transpose } from "./matrix-operations.js";
import type { LinearOperator } from "./operator.js";

// A bordered matrix [[A, B], [C, D]] has a few rows and columns that are dense, and partition 0 owns those.

export type Dense = readonly Float64Array[];

/** Collective. The operator with the flagged fields as its border, unless they are all or none. */
export async function withBorder<A extends Axis>(
  peers: Peers,
  arena: Arena,
  operator: LinearOperator<A>,
  flags: readonly boolean[],
): Promise<LinearOperator<A>> {
  const inner = range(flags.length).filter((field) => !flags[field]);
  const outer = range(flags.length).filter((field) => flags[field]);
  if (!operator.entries || inner.length === 0 || outer.length === 0) return operator;
  const { matrix } = operator.entries;
  const [all, offsets] = [range(flags.length), offsetsOf(matrix.rows)];
  const places = outer.flatMap((field) =>
    range(offsets[field + 1] - offsets[field]).map((k) => offsets[field] + k),
  );
  const [rows, columns] = await arena.temporarily(async (scratch) => [
    await columnsOf(peers, arena, await transpose(peers, scratch, subMatrix(matrix, outer, all))),
    await columnsOf(peers, arena, subMatrix(matrix, all, outer)),
  ]);
  const rest = {
    ...matrix,
    blocks: matrix.blocks.filter(({ row, column }) => !flags[row] && !flags[column]),
  };
  return {
    ...operator,
    border: { inner, outer, places, rows, columns },
    async apply(others, x, y) {
      await multiplyBlocks(others, arena, rest, [x, y]);
      const sums = await allReduce(others, "sum", [
        ...entriesAt(x, places, rows.length),
        ...ownDots(arena, rows, x),
      ]);
      addMultiples(arena, y, sums, columns);
      places.forEach((place, i) => (y[place] = sums[rows.length + i]));
    },
  };
}

/** Collective. Those of a matrix that has few, which partition 0 owns. */
async function columnsOf(peers: Peers, arena: Arena, matrix: BlockMatrix): Promise<Float64Array[]> {
  const columns = range(globalLength(matrix.columns)).map(() =>
    arena.doubles(flatLength(matrix.rows)),
  );
  const unit = new Float64Array(flatLength(matrix.columns));
  for (const [dof, column] of columns.entries())
    await multiplyBlocks(peers, arena, matrix, [unit.map((_, k) => Number(k === dof)), column]);
  return columns;
}

/** The border's entries of a vector on partition 0, and zeros on the others. */
export const entriesAt = (x: Float64Array, places: readonly number[], count: number): number[] =>
  range(count).map((i) => x[places[i]] ?? 0);

export const ownDots = ({ kernels }: Arena, xs: Dense, y: Float64Array): number[] =>
  xs.map((x) => kernels.overRows("dot", x.length, x, y));

export function addMultiples(
  { kernels }: Arena,
  out: Float64Array,
  weights: ArrayLike<number>,
  xs: Dense,
): void {
  xs.forEach((x, i) => kernels.overRows("combine", x.length, out, 1, out, weights[i], x));
}
