import { range, sumOf } from "../base/arrays.js";
import { allReduce } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import {
  type Axis,
  flatLength,
  globalLength,
  multiplyBlocks,
  offsetsOf,
  partsOf,
  Selection,
  subMatrix,
} from "./block-matrix.js";
import { invert } from "./dense.js";
import type { Arena } from "./heap.js";
import { multiplyTransposed, transpose } from "./matrix-operations.js";
import { normOf } from "./norms.js";
import type { Border, Entries, LinearOperator } from "./operator.js";
import type { Preconditioner } from "./preconditioner.js";

// A bordered matrix [[A, B], [C, D]] has a few rows and columns that are dense, and partition 0 owns those.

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
  const outerRows = subMatrix(matrix, outer, range(flags.length));
  const rows = await transpose(peers, arena, outerRows);
  const rest = { ...matrix, blocks: matrix.blocks.filter(({ row }) => !flags[row]) };
  const sums = arena.doubles(flatLength(rows.columns));
  return {
    ...operator,
    border: { inner, outer, rows },
    async apply(others, x, y) {
      await multiplyBlocks(others, arena, rest, [x, y]);
      await multiplyTransposed(others, arena, rows, [x, sums]);
      const outputs = partsOf(matrix.rows, y);
      partsOf(rows.columns, sums).forEach((part, i) => outputs[outer[i]].set(part));
    },
  };
}

/** What solves with A. */
export interface InnerSolver {
  /** Stands for the inverse times `sign`, apart from the null space. */
  readonly solve: Preconditioner;
  readonly sign: number;
  /** Collective. Takes the null vectors of A out of a vector. Missing if there are none. */
  readonly removeNull?: (peers: Peers, x: Float64Array) => Promise<void>;
}

/** A column of B sees a null vector if more than this share of it lies along that. */
const SEEN = 1e-9;
/** The small matrix is singular if its inverse is larger than this, when its terms are of order one. */
const LARGEST_INVERSE = 1e12;
const SIGN_STEPS = 60;

type Dense = readonly Float64Array[];

const rowTimes = (row: Float64Array, x: ArrayLike<number>): number =>
  sumOf(row.map((a, k) => a * x[k]));

/** The inverse of the magnitude of a symmetric matrix, by Newton's iteration for its sign (Roberts, 1980). */
function inverseMagnitude(inverse: Dense): Dense {
  let sign = inverse;
  for (let step = 0, change = 1; step < SIGN_STEPS && change > 1e-12; step++) {
    const other = invert(sign);
    change = Math.max(
      ...sign.map((row, i) => Math.max(...row.map((a, j) => Math.abs(a - other[i][j])))),
    );
    sign = sign.map((row, i) => row.map((a, j) => (a + other[i][j]) / 2));
  }
  return sign.map((row) => row.map((_, j) => rowTimes(row, inverse[j])));
}

/** Builds the preconditioner. Its methods are collective, and its vectors are flat ones of the inner fields. */
class BlockElimination {
  /** The columns of B, the rows of C, and the solutions for those columns. */
  private readonly columns: Float64Array[] = [];
  private readonly rows: Float64Array[] = [];
  private readonly solutions: Float64Array[] = [];
  /** The null vectors of A that the border holds. */
  private readonly nulls: Float64Array[] = [];
  /** The rows of D on partition 0, and zeros on the others. */
  private readonly corner: Float64Array[] = [];
  private readonly length: number;
  private readonly selection: Selection;
  /** Where the border's dofs lie in a whole vector. Only partition 0 has any. */
  private readonly places: number[];

  constructor(
    private readonly arena: Arena,
    private readonly operator: LinearOperator,
    private readonly border: Border,
    private readonly inner: InnerSolver,
  ) {
    const offsets = offsetsOf(operator.axes);
    this.places = border.outer.flatMap((field) =>
      range(offsets[field + 1] - offsets[field]).map((k) => offsets[field] + k),
    );
    this.selection = new Selection(operator.axes, border.inner);
    this.length = operator.rows - this.places.length;
  }

  async prepare(peers: Peers, scratch: Arena): Promise<void> {
    const { arena, operator, border, places, length } = this;
    const { matrix } = operator.entries as Entries;
    const outerColumns = subMatrix(matrix, range(matrix.rows.length), border.outer);
    const count = globalLength(outerColumns.columns);
    const [unit, whole] = [scratch.doubles(places.length), scratch.doubles(operator.rows)];
    for (const dof of range(count)) {
      unit.set(places.map((_, k) => Number(k === dof)));
      await multiplyBlocks(peers, scratch, border.rows, [unit, whole]);
      this.rows.push(this.selection.take(whole, arena.doubles(length)));
      this.corner.push(new Float64Array(count).map((_, k) => whole[places[k]] ?? 0));
      await multiplyBlocks(peers, scratch, outerColumns, [unit, whole]);
      const [column, solution] = [
        this.selection.take(whole, scratch.doubles(length)),
        arena.doubles(length),
      ];
      const norm = await normOf(peers, scratch, column);
      if (norm > 0) await this.inner.solve(peers, column, solution, norm);
      this.columns.push(column);
      this.solutions.push(solution);
      if (norm > 0 && this.inner.removeNull) await this.addNull(peers, column, norm);
    }
  }

  /** Nothing, if the border leaves the matrix singular. */
  async finish(peers: Peers, isPositive: boolean): Promise<Preconditioner | undefined> {
    const { rows, columns, solutions, nulls, corner, places, length } = this;
    const [{ kernels }, { solve, sign }] = [this.arena, this.inner];
    const [count, size] = [rows.length, rows.length + nulls.length];
    const small: Float64Array[] = [];
    const scales: number[] = [];
    for (const [i, row] of rows.entries()) {
      const own = await allReduce(peers, "sum", corner[i]);
      const entries = await this.dots(peers, [...solutions, ...nulls], row);
      scales.push(1 / Math.sqrt(Math.abs(own[i]) + Math.abs(entries[i]) || 1));
      small.push(entries.map((entry, j) => (j < count ? own[j] - sign * entry : entry)));
    }
    for (const vector of nulls) {
      const entries = await this.dots(peers, columns, vector);
      scales.push(1 / Math.max(...entries.map((entry, j) => Math.abs(entry) * scales[j])));
      small.push(new Float64Array(size).map((_, j) => entries[j] ?? 0));
    }
    const scaled = (matrix: Dense): Dense =>
      matrix.map((row, i) => row.map((entry, j) => scales[i] * entry * scales[j]));
    const plain = invert(scaled(small));
    if (!plain.every((row) => row.every((entry) => Math.abs(entry) < LARGEST_INVERSE)))
      return undefined;
    const inverse = scaled(isPositive ? inverseMagnitude(plain) : plain);

    const [load, x] = range(2).map(() => this.arena.doubles(length));
    const directions = [...solutions, ...nulls];
    return async (others, residual, correction, norm) => {
      await solve(others, this.selection.take(residual, load), x, norm);
      const misses = [
        ...rows.map(
          (row, i) => (residual[places[i]] ?? 0) - sign * kernels.overRows("dot", length, row, x),
        ),
        ...nulls.map((vector) => kernels.overRows("dot", length, vector, load)),
      ];
      const sums = await allReduce(others, "sum", misses);
      const shares = inverse.map((row) => rowTimes(row, sums));
      directions.forEach((direction, i) => {
        const kept = i === 0 && !isPositive ? sign : 1;
        kernels.overRows(
          "combine",
          length,
          x,
          kept,
          x,
          (i < count ? -sign : 1) * shares[i],
          direction,
        );
      });
      places.forEach((place, i) => (correction[place] = shares[i]));
      this.selection.put(x, correction);
    };
  }

  /** Keeps the column's part in the null space, made orthogonal to those before it. */
  private async addNull(peers: Peers, column: Float64Array, norm: number): Promise<void> {
    const { arena, nulls, length } = this;
    const vector = arena.copy(column);
    await this.inner.removeNull?.(peers, vector);
    arena.kernels.overRows("combine", length, vector, 1 / norm, column, -1 / norm, vector);
    (await this.dots(peers, nulls, vector)).forEach((share, i) =>
      arena.kernels.overRows("combine", length, vector, 1, vector, -share, nulls[i]),
    );
    const left = await normOf(peers, arena, vector);
    if (left <= SEEN) return arena.free(vector);
    arena.kernels.overRows("combine", length, vector, 1 / left, vector, 0, vector);
    nulls.push(vector);
  }

  private dots(peers: Peers, xs: readonly Float64Array[], y: Float64Array): Promise<Float64Array> {
    const own = xs.map((x) => this.arena.kernels.overRows("dot", this.length, x, y));
    return allReduce(peers, "sum", own);
  }
}

/**
 * Collective. The inverse of the bordered matrix with the inner solver in the place of A⁻¹: a constraint
 * preconditioner (Keller, Gould and Wathen, 2000). The null vectors of A join the border's unknowns, in one
 * small dense system. For CG and MINRES it `isPositive`, and takes the magnitude of that system.
 * Nothing, if the whole is singular.
 */
export function eliminateBorder(
  peers: Peers,
  arena: Arena,
  operator: LinearOperator,
  inner: InnerSolver,
  isPositive: boolean,
): Promise<Preconditioner | undefined> {
  return arena.temporarily(async (scratch) => {
    const elimination = new BlockElimination(arena, operator, operator.border as Border, inner);
    await elimination.prepare(peers, scratch);
    return elimination.finish(peers, isPositive);
  });
}
