import { accumulate, type NumberArray, sumOf } from "../base/arrays.js";
import type { Peers } from "../messages/peers.js";
import type { GlobalRows } from "./direct/rows.js";
import { type Halo, scatterForward } from "./halo.js";
import type { Arena } from "./heap.js";
import { localCount } from "./index-map.js";
import { type SparseMatrix, withDiagonal } from "./matrix.js";
import type { Sparsity } from "./sparsity.js";

/** The entries of one field: `components` at each node of a numbering. */
export interface Axis {
  readonly dofmap: {
    readonly halo: Halo;
    readonly firstGlobal: number;
    readonly globalCount: number;
  };
  readonly components: number;
}

/** What couples one field's rows with one field's columns, in small dense blocks by node. */
export interface Block {
  readonly row: number;
  readonly column: number;
  readonly sparsity: Sparsity;
  readonly values: Float64Array;
}

/**
 * A matrix between two lists of fields. As a whole it acts on flat vectors, which hold the owned
 * entries of one field after another. Global numbers run through the partitions' flat vectors.
 */
export interface BlockMatrix<A extends Axis = Axis> {
  readonly rows: readonly A[];
  readonly columns: readonly A[];
  /** Those that are missing are zero. */
  readonly blocks: readonly Block[];
}

export const ownedDofs = ({ dofmap, components }: Axis): number =>
  dofmap.halo.map.owned * components;

/** Where each field begins in a flat vector, and last the vector's length. */
export function offsetsOf(axes: readonly Axis[]): number[] {
  return axes.reduce((offsets, axis, i) => [...offsets, offsets[i] + ownedDofs(axis)], [0]);
}

export const flatLength = (axes: readonly Axis[]): number => sumOf(axes.map(ownedDofs));

export const globalLength = (axes: readonly Axis[]): number =>
  sumOf(axes.map(({ dofmap, components }) => dofmap.globalCount * components));

/** The global number of a flat vector's first entry. */
export const firstGlobal = (axes: readonly Axis[]): number =>
  sumOf(axes.map(({ dofmap, components }) => dofmap.firstGlobal * components));

/** Each field's part of a flat vector. */
export function partsOf<T extends NumberArray>(axes: readonly Axis[], flat: T): T[] {
  const offsets = offsetsOf(axes);
  return axes.map((_, i) => flat.subarray(offsets[i], offsets[i + 1]) as T);
}

/** The entries of a block's owned rows. */
export function ownedValues({ rows, columns }: BlockMatrix, block: Block): Float64Array {
  const [row, column] = [rows[block.row], columns[block.column]];
  const count = block.sparsity.starts[row.dofmap.halo.map.owned];
  return block.values.subarray(0, count * row.components * column.components);
}

export function blockAt({ blocks }: BlockMatrix, row: number, column: number): Block | undefined {
  return blocks.find((block) => block.row === row && block.column === column);
}

export function diagonalBlock(
  arena: Arena,
  matrix: BlockMatrix,
  i: number,
): SparseMatrix | undefined {
  const block = blockAt(matrix, i, i);
  if (!block) return undefined;
  const { starts, columns, columnHalo: halo } = block.sparsity;
  const blockSize = matrix.rows[i].components;
  return withDiagonal(arena, { starts, columns, halo, blockSize, values: block.values });
}

/** What a product makes of each entry of the matrix first. */
export const ENTRY_MAPS = { plain: 0, magnitude: 1, square: 2 } as const;

/** Collective. `y += factor B x` for one block, on the owned entries of its two fields. */
export async function addBlockProduct(
  peers: Peers,
  arena: Arena,
  { rows, columns }: BlockMatrix,
  { row, column, sparsity, values }: Block,
  [x, y]: readonly [x: Float64Array, y: Float64Array],
  factor = 1,
  entries: keyof typeof ENTRY_MAPS = "plain",
): Promise<void> {
  const { kernels } = arena;
  const [height, width] = [rows[row].components, columns[column].components];
  const input = arena.reserve(Float64Array, localCount(sparsity.columnHalo.map) * width);
  const product = arena.reserve(Float64Array, y.length);
  input.set(x);
  await scatterForward(peers, sparsity.columnHalo, input, width);
  const operands = [sparsity.starts, sparsity.columns, values, height, width] as const;
  kernels.overRows(
    "multiplyRows",
    y.length / height,
    ...operands,
    ENTRY_MAPS[entries],
    input,
    product,
  );
  kernels.overRows("combine", y.length, y, 1, y, factor, product);
  arena.free(input);
  arena.free(product);
}

/** Collective. `y = A x` on flat vectors. */
export function multiplyBlocks(
  peers: Peers,
  arena: Arena,
  matrix: BlockMatrix,
  [x, y]: readonly [x: Float64Array, y: Float64Array],
  entries: keyof typeof ENTRY_MAPS = "plain",
): Promise<void> {
  const [inputs, outputs] = [partsOf(matrix.columns, x), partsOf(matrix.rows, y)];
  return arena.temporarily(async (scratch) => {
    arena.kernels.call("clear", y, 8 * flatLength(matrix.rows));
    for (const block of matrix.blocks) {
      const vectors = [inputs[block.column], outputs[block.row]] as const;
      await addBlockProduct(peers, scratch, matrix, block, vectors, 1, entries);
    }
  });
}

/** A field's own matrix, as a system of that field alone. */
export function asBlockMatrix<A extends Axis>(axis: A, matrix: SparseMatrix): BlockMatrix<A> {
  const { starts, columns, values, halo: columnHalo } = matrix;
  const sparsity = { starts, columns, rowHalo: axis.dofmap.halo, columnHalo, incomingSlots: [] };
  return { rows: [axis], columns: [axis], blocks: [{ row: 0, column: 0, sparsity, values }] };
}

/** Collective. For each node of `halo`, the global number of its first dof in field `field`. */
export async function globalNumbers(
  peers: Peers,
  axes: readonly Axis[],
  field: number,
  halo: Halo = axes[field].dofmap.halo,
): Promise<Float64Array> {
  const first = firstGlobal(axes) + offsetsOf(axes)[field];
  const numbers = new Float64Array(localCount(halo.map));
  for (let node = 0; node < halo.map.owned; node++)
    numbers[node] = first + node * axes[field].components;
  await scatterForward(peers, halo, numbers, 1);
  return numbers;
}

/** Collective. The owned rows as one scalar matrix. */
export async function globalRows(peers: Peers, matrix: BlockMatrix): Promise<GlobalRows> {
  const offsets = offsetsOf(matrix.rows);
  const starts = new Int32Array(flatLength(matrix.rows) + 1);
  const eachRow = (block: Block, visit: (row: number, node: number, c: number) => void): void => {
    const { dofmap, components } = matrix.rows[block.row];
    for (let node = 0, row = offsets[block.row]; node < dofmap.halo.map.owned; node++)
      for (let c = 0; c < components; c++) visit(row++, node, c);
  };
  for (const block of matrix.blocks) {
    const [own, width] = [block.sparsity.starts, matrix.columns[block.column].components];
    eachRow(block, (row, node) => (starts[row + 1] += (own[node + 1] - own[node]) * width));
  }
  accumulate(starts);

  const columns = new Int32Array(starts[starts.length - 1]);
  const values = new Float64Array(columns.length);
  const cursors = starts.slice();
  for (const block of matrix.blocks) {
    const { sparsity } = block;
    const [height, width] = [
      matrix.rows[block.row].components,
      matrix.columns[block.column].components,
    ];
    const numbers = await globalNumbers(peers, matrix.columns, block.column, sparsity.columnHalo);
    eachRow(block, (row, node, c) => {
      let next = cursors[row];
      for (let k = sparsity.starts[node]; k < sparsity.starts[node + 1]; k++) {
        for (let d = 0; d < width; d++) {
          columns[next] = numbers[sparsity.columns[k]] + d;
          values[next++] = block.values[(k * height + c) * width + d];
        }
      }
      cursors[row] = next;
    });
  }
  return { starts, columns, values };
}
