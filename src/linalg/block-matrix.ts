import { accumulate, type NumberArray, sumOf } from "../base/arrays.js";
import type { Peers } from "../messages/peers.js";
import type { GlobalRows } from "./direct/rows.js";
import { beginScatterForward, endScatterForward, type Halo, scatterForward } from "./halo.js";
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
  /** Whether it is the imaginary part of the field before it. */
  readonly isImaginary?: true;
}

/** The fields as users count them. */
export const realAxes = <A extends Axis>(axes: readonly A[]): A[] =>
  axes.filter(({ isImaginary }) => !isImaginary);

export const fieldNumber = (axes: readonly Axis[], field: number): number =>
  realAxes(axes.slice(0, field + 1)).length - 1;

/** A field of the rows and a field of the columns. */
export interface BlockPlace {
  readonly row: number;
  readonly column: number;
}

/** What couples one field's rows with one field's columns, in small dense blocks by node. */
export interface Block extends BlockPlace {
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

/** Copies some fields between a flat vector of all and one of their own. */
export class Selection {
  constructor(
    private readonly axes: readonly Axis[],
    private readonly fields: readonly number[],
  ) {}

  take(whole: Float64Array, own: Float64Array): Float64Array {
    for (const [source, part] of this.pair(whole, own)) part.set(source);
    return own;
  }

  put(own: Float64Array, whole: Float64Array): void {
    for (const [target, part] of this.pair(whole, own)) target.set(part);
  }

  private pair(whole: Float64Array, own: Float64Array): Float64Array[][] {
    const { axes, fields } = this;
    const all = partsOf(axes, whole);
    return partsOf(
      fields.map((field) => axes[field]),
      own,
    ).map((part, i) => [all[fields[i]], part]);
  }
}

/** The entries of a block's owned rows. */
export function ownedValues({ rows, columns }: BlockMatrix, block: Block): Float64Array {
  const [row, column] = [rows[block.row], columns[block.column]];
  const count = block.sparsity.starts[row.dofmap.halo.map.owned];
  return block.values.subarray(0, count * row.components * column.components);
}

export function blockAt<B extends BlockPlace>(
  { blocks }: { readonly blocks: readonly B[] },
  row: number,
  column: number,
): B | undefined {
  return blocks.find((block) => block.row === row && block.column === column);
}

/** The blocks between some of the fields. */
export function subMatrix<A extends Axis>(
  matrix: BlockMatrix<A>,
  rows: readonly number[],
  columns: readonly number[],
): BlockMatrix<A> {
  const blocks = matrix.blocks
    .map((block) => ({
      ...block,
      row: rows.indexOf(block.row),
      column: columns.indexOf(block.column),
    }))
    .filter(({ row, column }) => row >= 0 && column >= 0);
  return {
    rows: rows.map((field) => matrix.rows[field]),
    columns: columns.map((field) => matrix.columns[field]),
    blocks,
  };
}

/** A field's own block, or that of another `column` on the same dofs. */
export function diagonalBlock(
  arena: Arena,
  matrix: BlockMatrix,
  i: number,
  column = i,
): SparseMatrix | undefined {
  const block = blockAt(matrix, i, column);
  if (!block) return undefined;
  const { starts, columns, columnHalo: halo } = block.sparsity;
  const blockSize = matrix.rows[i].components;
  return withDiagonal(arena, { starts, columns, halo, blockSize, values: block.values });
}

/** What a product makes of each entry of the matrix first. */
export const ENTRY_MAPS = { plain: 0, magnitude: 1, square: 2 } as const;

type Operands = readonly [x: Float64Array, y: Float64Array];
type EntryMap = keyof typeof ENTRY_MAPS;

/** Collective. `y += factor B x` for each of some blocks. All their ghosts travel at once. */
function addProducts(
  peers: Peers,
  arena: Arena,
  { rows, columns }: BlockMatrix,
  terms: readonly (readonly [Block, Operands])[],
  factor: number,
  entries: EntryMap,
): Promise<void> {
  const { kernels } = arena;
  return arena.temporarily(async (scratch) => {
    const inputs = terms.map(([{ column, sparsity }, [x]]) => {
      const [halo, width] = [sparsity.columnHalo, columns[column].components];
      const input = scratch.reserve(Float64Array, localCount(halo.map) * width);
      input.set(x);
      beginScatterForward(peers, halo, input, width);
      return input;
    });
    for (const [i, [{ row, column, sparsity, values }, [, y]]] of terms.entries()) {
      const [height, width] = [rows[row].components, columns[column].components];
      const product = scratch.reserve(Float64Array, y.length);
      await endScatterForward(peers, sparsity.columnHalo, inputs[i], width);
      const operands = [sparsity.starts, sparsity.columns, values, height, width] as const;
      const vectors = [ENTRY_MAPS[entries], inputs[i], product] as const;
      kernels.overRows("multiplyRows", y.length / height, ...operands, ...vectors);
      kernels.overRows("combine", y.length, y, 1, y, factor, product);
      scratch.free(product);
    }
  });
}

/** Collective. `y += factor B x` for one block, on the owned entries of its two fields. */
export function addBlockProduct(
  peers: Peers,
  arena: Arena,
  matrix: BlockMatrix,
  block: Block,
  vectors: Operands,
  factor = 1,
  entries: EntryMap = "plain",
): Promise<void> {
  return addProducts(peers, arena, matrix, [[block, vectors]], factor, entries);
}

/** Collective. `y = A x` on flat vectors. */
export function multiplyBlocks(
  peers: Peers,
  arena: Arena,
  matrix: BlockMatrix,
  [x, y]: Operands,
  entries: EntryMap = "plain",
): Promise<void> {
  const [inputs, outputs] = [partsOf(matrix.columns, x), partsOf(matrix.rows, y)];
  const terms = matrix.blocks.map(
    (block) => [block, [inputs[block.column], outputs[block.row]]] as const,
  );
  arena.kernels.call("clear", y, 8 * flatLength(matrix.rows));
  return addProducts(peers, arena, matrix, terms, 1, entries);
}

/** A field's own matrix, as a system of that field alone. An imaginary part is then a real field. */
export function asBlockMatrix<A extends Axis>(field: A, matrix: SparseMatrix): BlockMatrix<A> {
  const axis = field.isImaginary ? { ...field, isImaginary: undefined } : field;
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

/** Appends one block's entries to the scalar rows of its field, each at its cursor. */
function appendBlock(
  { sparsity: { starts, columns }, values }: Block,
  [height, width]: readonly number[],
  numbers: Float64Array,
  cursors: Int32Array,
  out: GlobalRows,
): void {
  const { columns: outColumns, values: outValues } = out;
  for (let node = 0, row = 0; row < cursors.length; node++) {
    for (let c = 0; c < height; c++, row++) {
      let next = cursors[row];
      for (let k = starts[node], end = starts[node + 1]; k < end; k++) {
        const first = numbers[columns[k]] | 0;
        const at = (k * height + c) * width;
        for (let d = 0; d < width; d++, next++) {
          outColumns[next] = first + d;
          outValues[next] = values[at + d];
        }
      }
      cursors[row] = next;
    }
  }
}

/** Collective. The owned rows as one scalar matrix, whose entries lie in `arena`. */
export async function globalRows(
  peers: Peers,
  arena: Arena,
  matrix: BlockMatrix,
): Promise<GlobalRows> {
  const shapeOf = ({ row, column }: Block): number[] =>
    [matrix.rows[row], matrix.columns[column]].map(({ components }) => components);
  const starts = new Int32Array(flatLength(matrix.rows) + 1);
  for (const block of matrix.blocks) {
    const [[height, width], own] = [shapeOf(block), block.sparsity.starts];
    const counts = partsOf(matrix.rows, starts.subarray(1))[block.row];
    for (let row = 0; row < counts.length; row++) {
      const node = (row / height) | 0;
      counts[row] += (own[node + 1] - own[node]) * width;
    }
  }
  accumulate(starts);

  const count = starts[starts.length - 1];
  const rows = {
    starts,
    columns: arena.reserve(Int32Array, count),
    values: arena.reserve(Float64Array, count),
  };
  const cursors = partsOf(matrix.rows, starts.slice());
  for (const block of matrix.blocks) {
    const { column, sparsity } = block;
    const numbers = await globalNumbers(peers, matrix.columns, column, sparsity.columnHalo);
    appendBlock(block, shapeOf(block), numbers, cursors[block.row], rows);
  }
  return rows;
}
