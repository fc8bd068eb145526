import { range } from "../base/arrays.js";
import { allReduce } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import { Selection } from "./block-matrix.js";
import { addMultiples, type Dense, entriesAt, ownDots } from "./border.js";
import { dot, invert } from "./dense.js";
import type { Arena } from "./heap.js";
import { normOf } from "./norms.js";
import type { Border, LinearOperator } from "./operator.js";
import type { Preconditioner } from "./preconditioner.js";

// Block elimination of [[A, B], [C, D]], where B has few columns and A may be singular.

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
  return sign.map((row) => row.map((_, j) => dot(row, inverse[j])));
}

/** The preconditioner, and how it is built. Its methods are collective, and its vectors are whole ones. */
class BlockElimination {
  /** For each dof of the border: 1 there, and what that makes of the inner fields. */
  private readonly responses: Float64Array[] = [];
  /** The null vectors of A that the border holds. */
  private readonly nulls: Float64Array[] = [];
  /** Of the small matrix between those two lists. */
  private inverse: Dense = [];
  private readonly selection: Selection;
  private readonly innerVectors: Float64Array[];
  private readonly work: Float64Array;

  constructor(
    private readonly arena: Arena,
    private readonly operator: LinearOperator,
    private readonly border: Border,
    private readonly inner: InnerSolver,
  ) {
    this.selection = new Selection(operator.axes, border.inner);
    this.innerVectors = range(2).map(() => arena.doubles(operator.rows - border.places.length));
    this.work = arena.doubles(operator.rows);
  }

  /** Returns whether the matrix is regular. */
  async prepare(peers: Peers, isPositive: boolean): Promise<boolean> {
    const { arena, operator, responses, nulls } = this;
    const { rows, columns, places } = this.border;
    for (const [dof, column] of columns.entries()) {
      const response = arena.doubles(operator.rows);
      const norm = await normOf(peers, arena, this.selection.take(column, this.innerVectors[0]));
      if (norm > 0) await this.solveInner(peers, [column, response], norm, -this.inner.sign);
      if (norm > 0 && this.inner.removeNull) await this.addNull(peers, column, norm);
      places.forEach((place, i) => (response[place] = Number(i === dof)));
      responses.push(response);
    }
    const corner = await allReduce(
      peers,
      "sum",
      rows.map((row, i) => row[places[i]] ?? 0),
    );
    const small: Float64Array[] = [];
    const scales: number[] = [];
    for (const [i, row] of rows.entries()) {
      small.push(await this.dots(peers, [...responses, ...nulls], row));
      scales.push(1 / Math.sqrt(Math.abs(corner[i]) + Math.abs(small[i][i] - corner[i]) || 1));
    }
    for (const vector of nulls) {
      const entries = await this.dots(peers, columns, vector);
      scales.push(1 / Math.max(...entries.map((entry, j) => Math.abs(entry) * scales[j])));
      small.push(Float64Array.of(...entries, ...nulls.map(() => 0)));
    }
    const scaled = (matrix: Dense): Dense =>
      matrix.map((row, i) => row.map((entry, j) => scales[i] * entry * scales[j]));
    const plain = invert(scaled(small));
    if (!plain.every((row) => row.every((entry) => Math.abs(entry) < LARGEST_INVERSE)))
      return false;
    this.inverse = scaled(isPositive ? inverseMagnitude(plain) : plain);
    return true;
  }

  /** One step of the elimination, in which the inner solution is taken times `factor`. */
  async eliminate(
    peers: Peers,
    [residual, correction]: Dense,
    norm: number,
    factor: number,
  ): Promise<void> {
    const { arena, responses, nulls } = this;
    const { rows, places } = this.border;
    await this.solveInner(peers, [residual, correction], norm, factor);
    const given = entriesAt(residual, places, rows.length);
    const misses = ownDots(arena, rows, correction).map(
      (sum, i) => given[i] - factor * this.inner.sign * sum,
    );
    const shares = await this.solveSmall(peers, [...misses, ...ownDots(arena, nulls, residual)]);
    addMultiples(arena, correction, shares, [...responses, ...nulls]);
  }

  /**
   * The same, after a forecast of the border's unknowns has been taken out of the residual. If A is nearly
   * singular, the inner solution is otherwise so large that single precision keeps nothing of what counts.
   */
  async solve(peers: Peers, [residual, correction]: Dense, norm: number): Promise<void> {
    const { arena, responses, nulls, work } = this;
    const forecast = await this.solveSmall(
      peers,
      ownDots(arena, [...responses, ...nulls], residual),
    );
    work.set(residual.subarray(0, work.length));
    addMultiples(
      arena,
      work,
      forecast.map((share) => -share),
      this.border.columns,
    );
    await this.eliminate(peers, [work, correction], norm, this.inner.sign);
    this.border.places.forEach((place, i) => (correction[place] += forecast[i]));
  }

  private async solveSmall(peers: Peers, own: readonly number[]): Promise<number[]> {
    const sums = await allReduce(peers, "sum", own);
    return this.inverse.map((row) => dot(row, sums));
  }

  /** Leaves zeros in the border. */
  private async solveInner(
    peers: Peers,
    [b, x]: Dense,
    norm: number,
    factor: number,
  ): Promise<void> {
    const {
      arena,
      selection,
      innerVectors: [load, solution],
    } = this;
    await this.inner.solve(peers, selection.take(b, load), solution, norm);
    if (factor !== 1)
      arena.kernels.overRows("combine", load.length, solution, factor, solution, 0, solution);
    selection.put(solution, x);
    for (const place of this.border.places) x[place] = 0;
  }

  /** Keeps the column's part in the null space, made orthogonal to those before it. */
  private async addNull(peers: Peers, column: Float64Array, norm: number): Promise<void> {
    const { arena, nulls, selection } = this;
    const [given, rest] = this.innerVectors.map((each) => selection.take(column, each));
    await this.inner.removeNull?.(peers, rest);
    arena.kernels.overRows("combine", rest.length, rest, 1 / norm, given, -1 / norm, rest);
    const vector = arena.doubles(column.length);
    selection.put(rest, vector);
    const overlaps = await this.dots(peers, nulls, vector);
    addMultiples(
      arena,
      vector,
      overlaps.map((overlap) => -overlap),
      nulls,
    );
    const left = await normOf(peers, arena, vector);
    if (left <= SEEN) return arena.free(vector);
    arena.kernels.overRows("combine", vector.length, vector, 1 / left, vector, 0, vector);
    nulls.push(vector);
  }

  private dots(peers: Peers, xs: Dense, y: Float64Array): Promise<Float64Array> {
    return allReduce(peers, "sum", ownDots(this.arena, xs, y));
  }
}

/**
 * Collective. The inverse of the bordered matrix with the inner solver in the place of A⁻¹: a constraint
 * preconditioner (Keller, Gould and Wathen, 2000). The null vectors of A join the border's unknowns, in one
 * small dense system. For CG and MINRES it `isPositive`, and takes the magnitude of that system.
 * Nothing, if the whole is singular.
 */
export async function eliminateBorder(
  peers: Peers,
  arena: Arena,
  operator: LinearOperator,
  inner: InnerSolver,
  isPositive: boolean,
): Promise<Preconditioner | undefined> {
  const elimination = new BlockElimination(arena, operator, operator.border as Border, inner);
  if (!(await elimination.prepare(peers, isPositive))) return undefined;
  return (others, residual, correction, norm) =>
    isPositive
      ? elimination.eliminate(others, [residual, correction], norm, 1)
      : elimination.solve(others, [residual, correction], norm);
}
