import { accumulate, range, sumOf } from "../base/arrays.js";
import type { Peers } from "../messages/peers.js";
import {
  type Axis,
  type Block,
  type BlockMatrix,
  flatLength,
  multiplyBlocks,
  Selection,
  subMatrix,
} from "./block-matrix.js";
import { invert } from "./dense.js";
import { anywhere } from "./groups.js";
import type { Arena } from "./heap.js";
import type { Preconditioner } from "./preconditioner.js";
import { largestMagnitude } from "./norms.js";
import { multiplyMatrices } from "./schur.js";

// Static condensation (Guyan, 1965; for hybridized methods Cockburn, Gopalakrishnan and Lazarov, 2009). In
// [[D, B], [C, T]], each cell's own unknowns are one dense block of D, and what they leave is T - C D⁻¹ B.

/** By field, the owned nodes of each cell. */
export type CellNodes = (cell: number) => Int32Array[];

/** A cell's block counts as singular if its inverse times its terms is above this. */
const WORST_CONDITION = 1e12;

/** The blocks of a matrix with the pattern of the cells, whose rows list their cell's nodes in its order. */
function blocksOfCells(
  arena: Arena,
  axes: readonly Axis[],
  count: number,
  nodesOf: CellNodes,
): Block[] {
  const cells = range(count).map(nodesOf);
  return axes.flatMap(({ dofmap: { halo: rowHalo }, components: height }, row) =>
    axes.map(({ dofmap: { halo: columnHalo }, components: width }, column) => {
      const starts = arena.ints(rowHalo.map.owned + 1);
      for (const nodes of cells)
        for (const node of nodes[row]) starts[node + 1] = nodes[column].length;
      accumulate(starts);
      const columns = arena.ints(starts[rowHalo.map.owned]);
      for (const nodes of cells)
        for (const node of nodes[row]) columns.set(nodes[column], starts[node]);
      const sparsity = { starts, columns, rowHalo, columnHalo, incomingSlots: [] };
      return { row, column, sparsity, values: arena.doubles(columns.length * height * width) };
    }),
  );
}

/** Visits the entries in a cell's rows, with their places in its dense block. A column outside it is -1. */
function eachEntry(
  { rows: axes, blocks }: BlockMatrix,
  nodes: readonly Int32Array[],
  visit: (values: Float64Array, at: number, i: number, j: number) => void,
): void {
  const firsts = nodes.map((_, field) => sizeOf(axes, nodes.slice(0, field)));
  for (const { row, column, sparsity, values } of blocks) {
    const [height, width] = [axes[row].components, axes[column].components];
    nodes[row].forEach((node, a) => {
      for (let k = sparsity.starts[node]; k < sparsity.starts[node + 1]; k++) {
        const b = nodes[column].indexOf(sparsity.columns[k]);
        for (let c = 0; c < height; c++) {
          for (let d = 0; d < width; d++) {
            const j = b < 0 ? -1 : firsts[column] + b * width + d;
            visit(values, (k * height + c) * width + d, firsts[row] + a * height + c, j);
          }
        }
      }
    });
  }
}

const sizeOf = (axes: readonly Axis[], nodes: readonly Int32Array[]): number =>
  sumOf(nodes.map(({ length }, field) => length * axes[field].components));

/** Whether the inverse is more than rounding. The products with the transposed entries are free of units. */
function isRegular(dense: readonly Float64Array[], inverse: readonly Float64Array[]): boolean {
  let sum = 0;
  for (let i = 0; i < dense.length; i++)
    for (let j = 0; j < dense.length; j++) sum += Math.abs(dense[i][j] * inverse[j][i]);
  return sum < WORST_CONDITION;
}

/** Collective. `-D⁻¹`, unless D couples two cells or has a singular block. */
async function invertCells<A extends Axis>(
  peers: Peers,
  arena: Arena,
  matrix: BlockMatrix<A>,
  count: number,
  nodesOf: CellNodes,
): Promise<BlockMatrix<A> | undefined> {
  const result = { ...matrix, blocks: blocksOfCells(arena, matrix.rows, count, nodesOf) };
  let isSound = true;
  for (let cell = 0; isSound && cell < count; cell++) {
    const nodes = nodesOf(cell);
    const size = sizeOf(matrix.rows, nodes);
    const dense = range(size).map(() => new Float64Array(size));
    eachEntry(matrix, nodes, (values, at, i, j) => {
      if (j >= 0) dense[i][j] = values[at];
      else isSound &&= values[at] === 0;
    });
    const inverse = invert(dense);
    isSound &&= isRegular(dense, inverse);
    eachEntry(result, nodes, (values, at, i, j) => (values[at] = -inverse[i][j]));
  }
  return (await anywhere(peers, !isSound)) ? undefined : result;
}

export interface Condensed<A extends Axis> {
  /** Of the fields that are left. */
  readonly matrix: BlockMatrix<A>;
  /** The solver of the whole, from one of that matrix. */
  readonly extend: (solve: Preconditioner) => Preconditioner;
}

/** Collective. Eliminates the `local` fields of `count` cells. Nothing, if they cannot be, cell by cell. */
export async function condense<A extends Axis>(
  peers: Peers,
  arena: Arena,
  whole: BlockMatrix<A>,
  [local, kept]: readonly (readonly number[])[],
  { count, nodesOf }: { count: number; nodesOf: CellNodes },
): Promise<Condensed<A> | undefined> {
  const opposite = await invertCells(peers, arena, subMatrix(whole, local, local), count, nodesOf);
  if (!opposite) return undefined;
  const below = subMatrix(whole, kept, local);
  const lifting = await multiplyMatrices(peers, arena, opposite, subMatrix(whole, local, kept));
  const matrix = await multiplyMatrices(peers, arena, below, lifting, subMatrix(whole, kept, kept));

  const [inside, outside] = [local, kept].map((fields) => new Selection(whole.rows, fields));
  const [f, y] = range(2).map(() => arena.doubles(flatLength(opposite.rows)));
  const [g, x] = range(2).map(() => arena.doubles(flatLength(matrix.rows)));
  const extend: Condensed<A>["extend"] = (solve) => async (others, residual, correction) => {
    await multiplyBlocks(others, arena, opposite, [inside.take(residual, f), y]);
    await multiplyBlocks(others, arena, below, [y, x]);
    arena.kernels.overRows("combine", g.length, g, 1, outside.take(residual, g), 1, x);
    await solve(others, g, x, (await largestMagnitude(others, arena, g)) || 1);
    await multiplyBlocks(others, arena, lifting, [x, f]);
    arena.kernels.overRows("combine", f.length, f, 1, f, -1, y);
    inside.put(f, correction);
    outside.put(x, correction);
  };
  return { matrix, extend };
}
