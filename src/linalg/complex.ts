import { range } from "../base/arrays.js";
import type { Peers } from "../messages/peers.js";
import {
  type Axis,
  type Block,
  blockAt,
  type BlockMatrix,
  flatLength,
  globalRows,
  ownedValues,
  partsOf,
  realAxes,
} from "./block-matrix.js";
import type { GlobalRows } from "./direct/rows.js";
import { anywhere } from "./groups.js";
import { beginScatterForward, endScatterForward } from "./halo.js";
import type { Arena } from "./heap.js";
import { localCount } from "./index-map.js";
import { sumIntoBlock, termOf } from "./matrix-operations.js";
import { largestMagnitude } from "./norms.js";
import {
  type ComplexEntries,
  diagonalWeights,
  isSymmetric,
  type LinearOperator,
  noiseFor,
  termsOf,
} from "./operator.js";
import { areEqual } from "./vector-operations.js";

// A complex field is two real ones, and the matrix A + iB is stored in its real form [[A, -B], [B, A]].
// This finds that structure again, since products, factors and methods all gain by it.

/** The real and the imaginary part of each field of a flat vector. */
export function pairsOf(axes: readonly Axis[], flat: Float64Array): [Float64Array, Float64Array][] {
  const parts = partsOf(axes, flat);
  return range(axes.length / 2).map((field) => [parts[2 * field], parts[2 * field + 1]]);
}

export function conjugate({ kernels }: Arena, axes: readonly Axis[], flat: Float64Array): void {
  for (const [, part] of pairsOf(axes, flat))
    kernels.overRows("combine", part.length, part, -1, part, 0, part);
}

/** Gives both parts of each complex dof the larger of their sizes, since their rounding mixes. */
export function shareSizes({ axes, complex }: LinearOperator, sizes: Float64Array): void {
  for (const [a, b] of complex ? pairsOf(axes, sizes) : [])
    for (let i = 0; i < a.length; i++) a[i] = b[i] = Math.max(a[i], b[i]);
}

/** `out = factor x`. They are two vectors. */
export function scaleComplex(
  { kernels }: Arena,
  axes: readonly Axis[],
  out: Float64Array,
  [a, b]: readonly number[],
  x: Float64Array,
): void {
  const outputs = pairsOf(axes, out);
  pairsOf(axes, x).forEach(([real, imaginary], field) => {
    kernels.overRows("combine", real.length, outputs[field][0], a, real, -b, imaginary);
    kernels.overRows("combine", real.length, outputs[field][1], b, real, a, imaginary);
  });
}

/** The conjugate of each product. That is real and symmetric if the matrix is complex symmetric. */
export function conjugated<A extends Axis>(
  arena: Arena,
  { axes, rows, room, diagonal, ...operator }: LinearOperator<A>,
): LinearOperator<A> {
  const apply: LinearOperator["apply"] = async (peers, x, y) => {
    await operator.apply(peers, x, y);
    conjugate(arena, axes, y);
  };
  return { axes, rows, room, diagonal, apply };
}

/** Collective. `y = (A + iB) x` on flat vectors. Each entry is read once, for both parts. */
function multiplyComplex(
  peers: Peers,
  arena: Arena,
  axes: readonly Axis[],
  { real, imaginary }: Pick<ComplexEntries, "real" | "imaginary">,
  [x, y]: readonly Float64Array[],
): Promise<void> {
  const { kernels } = arena;
  const [given, outputs] = [pairsOf(axes, x), pairsOf(axes, y)];
  return arena.temporarily(async (scratch) => {
    const inputs = real.blocks.map(({ column, sparsity: { columnHalo } }) => {
      const width = 2 * real.columns[column].components;
      const input = scratch.reserve(Float64Array, localCount(columnHalo.map) * width);
      kernels.overRows("interleave", given[column][0].length, input, ...given[column]);
      beginScatterForward(peers, columnHalo, input, width);
      return input;
    });
    kernels.call("clear", y, 8 * flatLength(axes));
    for (const [i, { row, column, sparsity, values }] of real.blocks.entries()) {
      const shape = [real.rows[row].components, real.columns[column].components] as const;
      await endScatterForward(peers, sparsity.columnHalo, inputs[i], 2 * shape[1]);
      const entries = [sparsity.starts, sparsity.columns, values, imaginary[i] ?? 0] as const;
      const { owned } = sparsity.rowHalo.map;
      kernels.overRows(
        "addComplexProduct",
        owned,
        ...entries,
        ...shape,
        inputs[i],
        ...outputs[row],
      );
    }
  });
}

/** Blocks that should be equal differ by at most this share of their rows' terms. */
const ROUNDING = 64 * Number.EPSILON;

/** Collective. Whether `A(ix) = i A(x)` for a noisy vector. A form with `conj(u)` fails this. */
function isComplexLinear(
  peers: Peers,
  arena: Arena,
  operator: LinearOperator,
  weights: Float64Array,
): Promise<boolean> {
  const { axes, rows } = operator;
  return arena.temporarily(async (scratch) => {
    const x = noiseFor(peers, scratch, operator, weights, 0);
    const [turned, first, second] = range(3).map(() => scratch.doubles(operator.room));
    scaleComplex(scratch, axes, turned, [0, 1], x);
    await operator.apply(peers, turned, first);
    await operator.apply(peers, x, turned);
    scaleComplex(scratch, axes, second, [0, 1], turned);
    scratch.kernels.overRows("combine", rows, first, 1, first, -1, second);
    if ((await largestMagnitude(peers, scratch, first)) === 0) return true;
    await termsOf(peers, scratch, operator, x, second);
    return !(await anywhere(
      peers,
      first.some((difference, row) => Math.abs(difference) > ROUNDING * second[row]),
    ));
  });
}

/** Collective. The blocks of A and of B, each pair on one pattern. */
async function splitParts<A extends Axis>(
  peers: Peers,
  arena: Arena,
  matrix: BlockMatrix<A>,
): Promise<Pick<ComplexEntries<A>, "real" | "imaginary">> {
  const axes = { rows: realAxes(matrix.rows), columns: realAxes(matrix.columns) };
  const zeroed = (block: Block): Block => ({
    ...block,
    values: arena.doubles(block.values.length),
  });
  const blocks: Block[] = [];
  const imaginary: (Float64Array | undefined)[] = [];
  for (const row of axes.rows.keys()) {
    for (const column of axes.columns.keys()) {
      let [a, b] = [0, 1].map((part) => blockAt(matrix, 2 * row + part, 2 * column));
      if (b && (await largestMagnitude(peers, arena, ownedValues(matrix, b))) === 0) b = undefined;
      a ??= b && zeroed(b);
      if (!a) continue;
      if (b && (await anywhere(peers, !haveOnePattern(a, b)))) {
        const sum = (...terms: Block[]): Promise<Block> =>
          sumIntoBlock(peers, arena, axes, { row, column }, terms.map(termOf));
        [a, b] = [await sum(a, zeroed(b)), await sum(zeroed(a), b)];
      }
      blocks.push({ ...a, row, column });
      imaginary.push(b?.values);
    }
  }
  return { real: { ...axes, blocks }, imaginary };
}

/** A restored matrix has a copy of the pattern for each block, and must be treated like the original. */
function haveOnePattern({ sparsity: a }: Block, { sparsity: b }: Block): boolean {
  const listsOf = ({ starts, columns, rowHalo, columnHalo }: typeof a): Int32Array[] => [
    starts.subarray(0, rowHalo.map.owned + 1),
    columns.subarray(0, starts[rowHalo.map.owned]),
    columnHalo.map.ghosts,
  ];
  const others = listsOf(b);
  return a === b || listsOf(a).every((list, i) => areEqual(list, others[i]));
}

/** Collective. The operator with its complex entries, if it is the real form of a complex matrix. */
export async function withComplexEntries<A extends Axis>(
  peers: Peers,
  arena: Arena,
  given: LinearOperator<A>,
): Promise<LinearOperator<A>> {
  const { axes, entries } = given;
  const isPaired =
    axes.length % 2 === 0 && axes.every((axis, i) => !axis.isImaginary === (i % 2 === 0));
  if (!entries || !isPaired) return given;
  return arena.temporarily(async (scratch) => {
    const weights = await diagonalWeights(peers, scratch, given);
    if (!(await isComplexLinear(peers, scratch, given, weights))) return given;
    const parts = await splitParts(peers, arena, entries.matrix);
    const apply: LinearOperator["apply"] = (others, x, y) =>
      multiplyComplex(others, arena, axes, parts, [x, y]);
    // The product of a border has its own way, which gathers no vector.
    const operator = given.border ? given : { ...given, apply };
    const holds = (each: LinearOperator): Promise<boolean> =>
      isSymmetric(peers, scratch, each, weights);
    const isReal = !parts.imaginary.some(Boolean);
    let symmetry: ComplexEntries["symmetry"] = "hermitian";
    if (!(await holds(operator)))
      symmetry = (await holds(conjugated(scratch, operator))) ? "symmetric" : "none";
    return { ...operator, complex: { ...parts, isReal, symmetry } };
  });
}

/** `a A + b B`, which shares the blocks of A that it does not change. */
export function combineParts<A extends Axis>(
  arena: Arena,
  { real, imaginary }: ComplexEntries<A>,
  a: number,
  b: number,
): BlockMatrix<A> {
  const blocks = real.blocks.map((block, i) => {
    const other = b === 0 ? undefined : imaginary[i];
    if (a === 1 && !other) return block;
    const values = arena.doubles(block.values.length);
    const { length } = ownedValues(real, block);
    arena.kernels.overRows(
      "combine",
      length,
      values,
      a,
      block.values,
      other ? b : 0,
      other ?? values,
    );
    return { ...block, values };
  });
  return { ...real, blocks };
}

/** Collective. The owned rows as one scalar matrix, whose entries lie in `arena`. */
export async function complexRows(
  peers: Peers,
  arena: Arena,
  complex: ComplexEntries,
): Promise<GlobalRows> {
  const rows = await globalRows(peers, arena, complex.real);
  const values = arena.reserve(Float64Array, 2 * rows.values.length);
  await arena.temporarily(async (scratch) => {
    const other = await globalRows(peers, scratch, combineParts(scratch, complex, 0, 1));
    arena.kernels.overRows("interleave", rows.values.length, values, rows.values, other.values);
  });
  arena.free(rows.values);
  return { ...rows, values, isComplex: true };
}
