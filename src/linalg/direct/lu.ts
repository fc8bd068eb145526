import { allReduceSum } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Arena } from "../heap.js";
import type { Pattern } from "../sparsity.js";
import { repeatEach } from "../vector-operations.js";
import { type Elimination, factorizeFronts } from "./multifrontal.js";
import type { Numbers } from "./numbers.js";
import { type Plan, PlanCache } from "./plan.js";
import { Refinement } from "./refinement.js";
import { forecastRoom, mostOf, NoRoom, requireRoom } from "./room.js";
import { type GlobalRows, pinRows, widthOf } from "./rows.js";
import { equilibrate, loadMatrix, type LocalMatrix, type Scales } from "./scaling.js";
import { findEmptyLines, findSingularity, type Singularity } from "./singularity.js";

export type { GlobalRows } from "./rows.js";

/** Cholesky's is taken without roots, as `L D Lᵀ` with the pivots in their order. */
export type FactorKind = "cholesky" | "ldlt" | "lu";

/** Of all partitions together, as the analysis counts them. */
export interface FactorFigures {
  readonly kind: FactorKind;
  readonly entries: number;
  readonly flops: number;
}

/** Collective. Reads and writes the owned rows only, and `b` and `x` may be the same array. */
export type CollectiveSolve = (peers: Peers, b: Float64Array, x: Float64Array) => Promise<void>;

export type Factorization =
  | {
      kind: "factored";
      solve: CollectiveSolve;
      factors: FactorFigures;
      isSingle: boolean;
      /** Of a real symmetric or Hermitian matrix: its negative eigenvalues, by Sylvester's law of inertia. */
      negatives: number;
    }
  /**
   * `column` is a global column at which no pivot was left, and `nullity` is an estimate. Pivots that are
   * only rounding can still be divided by.
   */
  | {
      kind: "singular";
      column: number;
      nullity: number;
      solve?: CollectiveSolve;
      factors: FactorFigures;
    }
  | { kind: "indefinite" }
  | { kind: "too costly"; flops: number }
  /** `bytes` is the most that one partition was forecast to need. */
  | { kind: "too large"; bytes: number };

export interface DirectOptions {
  /** Default: `"lu"`. The others take the matrix to be symmetric. */
  readonly kind?: FactorKind;
  /** For those, whether a complex matrix is Hermitian instead. Cholesky's factors need that. */
  readonly isHermitian?: boolean;
  /** Global dofs whose rows and columns become the identity's, with a solution of 0 there. */
  readonly pinned?: readonly number[];
  readonly plans?: PlanCache;
  /** A factorisation that is predicted to take more is refused. */
  readonly mostFlops?: number;
  /** Single precision is tried above this many flops for each entry of the factors. */
  readonly singleAbove?: number;
  /** Is called once the given entries are needed no more, so that the factors can have their room. */
  readonly onCopied?: () => void;
}

/** Single precision is tried above this. Below, refinement costs more than the factorisation saves. */
const SINGLE_ABOVE = 600;
/** So it is if double precision would take more of a heap than this, whatever else that holds. */
const MOST_DOUBLE_BYTES = 3 * 2 ** 30;
/** A pivot is at least this share of the largest entry in its column. */
const THRESHOLDS = { double: 0.01, single: 0.1 };
/** An entry of the matrix is held with an index, by its row's owner and by its front. */
const BYTES_PER_ENTRY = { indices: 8, values: 16 };
/** A solve keeps about ten vectors. */
const BYTES_PER_ROW = 80;

const bytesOfMatrix = ({ starts, columns }: Pattern, width: number): number =>
  (BYTES_PER_ENTRY.indices + width * BYTES_PER_ENTRY.values) * columns.length +
  width * BYTES_PER_ROW * starts.length;

type InPlace = (peers: Peers, vector: Float64Array) => Promise<void>;

function scaledSolver(
  arena: Arena,
  solve: InPlace,
  scales: Scales,
  { pins, width }: { pins: readonly number[]; width: number },
): CollectiveSolve {
  const length = width * scales.rowScales.length;
  const [rowScales, columnScales] = [scales.rowScales, scales.columnScales].map((each) =>
    repeatEach(arena, each, width),
  );
  const vector = arena.doubles(length);
  return async (peers, b, x) => {
    vector.set(b.subarray(0, length));
    for (const row of pins) vector.fill(0, width * row, width * (row + 1));
    arena.kernels.overRows("multiplyEntries", length, vector, vector, rowScales);
    await solve(peers, vector);
    arena.kernels.overRows("multiplyEntries", length, vector, vector, columnScales);
    x.set(vector);
  };
}

/** Collective. How many rows have nothing but a positive diagonal, as those of fixed dofs have. */
function countFixedRows(
  peers: Peers,
  { starts, columns, values, width }: LocalMatrix,
): Promise<number> {
  let count = 0;
  for (let row = 0; row + 1 < starts.length; row++) {
    const end = width * starts[row + 1];
    const isPivot = (k: number): boolean => k % width === 0 && columns[k / width] === row;
    let k = width * starts[row];
    while (k < end && (isPivot(k) ? values[k] > 0 : values[k] === 0)) k++;
    if (k === end) count++;
  }
  return allReduceSum(peers, count);
}

/** One matrix on its way to its factors. All methods are collective. */
class Factorizer {
  private readonly sides: number;
  private readonly figures: FactorFigures;

  constructor(
    private readonly peers: Peers,
    private readonly home: Arena,
    private readonly plan: Plan,
    private readonly kind: FactorKind,
    private readonly numbers: Omit<Numbers, "isSingle">,
  ) {
    const { flops, entries } = plan.analysis;
    this.sides = kind === "lu" ? 2 : 1;
    this.figures = {
      kind,
      entries: kind === "lu" ? 2 * entries - plan.pattern.total : entries,
      flops: Math.round((numbers.width ** 2 * this.sides * flops) / 2),
    };
  }

  async run(values: Float64Array, pins: number[], options: DirectOptions): Promise<Factorization> {
    const { peers, home, plan, figures: factors } = this;
    const { mostFlops = Infinity, singleAbove = SINGLE_ABOVE } = options;
    if (factors.flops > mostFlops) return { kind: "too costly", flops: factors.flops };
    const { width } = this.numbers;
    const room = width * this.sides * forecastRoom(plan.analysis.shapes, peers.rank);
    const fixed = bytesOfMatrix(plan.pattern, width);
    const doubleBytes = await mostOf(peers, fixed + 8 * room);
    const triesSingle =
      factors.flops > singleAbove * width * factors.entries || doubleBytes > MOST_DOUBLE_BYTES;
    await requireRoom(peers, home, fixed + (triesSingle ? 4 : 8) * room);

    const copy = home.child();
    const matrix = loadMatrix(copy, plan.pattern, { values, width });
    options.onCopied?.();
    const emptyLines = await findEmptyLines(peers, home, matrix);
    if (emptyLines) return this.singular(emptyLines);
    const scales = await equilibrate(peers, home, matrix, this.sides === 1);

    if (triesSingle) {
      const attempt = home.child();
      const single = await this.eliminate(attempt, matrix, true);
      const refinement = single?.zeros === 0 && new Refinement(attempt, matrix, single.factors);
      if (refinement && (await refinement.converges(peers))) {
        if (await this.isIndefinite(matrix, single)) return { kind: "indefinite" };
        const solve = scaledSolver(home, refinement.solve.bind(refinement), scales, {
          pins,
          width,
        });
        return { kind: "factored", solve, factors, isSingle: true, negatives: single.negatives };
      }
      attempt.release();
      await requireRoom(peers, home, 8 * room);
    }

    const double = await this.eliminate(home, matrix, false);
    if (!double) throw new NoRoom(doubleBytes);
    const singularity = await findSingularity(
      peers,
      copy,
      matrix,
      double.factors,
      plan.analysis.homes,
    );
    if (await this.isIndefinite(matrix, double, singularity)) return { kind: "indefinite" };
    copy.release();
    if (singularity?.hasZeroPivot) return this.singular(singularity);
    const inPlace: InPlace = (others, vector) => double.factors.solve(others, vector, vector);
    const solve = scaledSolver(home, inPlace, scales, { pins, width });
    if (singularity) return this.singular(singularity, solve);
    return { kind: "factored", solve, factors, isSingle: false, negatives: double.negatives };
  }

  private singular({ column, nullity }: Singularity, solve?: CollectiveSolve): Factorization {
    return { kind: "singular", column, nullity, solve, factors: this.figures };
  }

  private async eliminate(
    arena: Arena,
    { values }: LocalMatrix,
    isSingle: boolean,
  ): Promise<Elimination | undefined> {
    const { peers, plan, sides } = this;
    const threshold = this.kind === "cholesky" ? 0 : THRESHOLDS[isSingle ? "single" : "double"];
    const layout = {
      shapes: plan.analysis.shapes,
      routes: await plan.routesFor(peers, arena, sides),
    };
    return factorizeFronts(peers, arena, layout, values, {
      ...this.numbers,
      sides,
      isSingle,
      threshold,
    });
  }

  /** Whether Cholesky's pivots differ in sign, apart from fixed dofs and those that are only rounding. */
  private async isIndefinite(
    matrix: LocalMatrix,
    { positives, negatives, zeros }: Elimination,
    singularity?: Singularity,
  ): Promise<boolean> {
    if (this.kind !== "cholesky" || negatives === 0) return false;
    const free = positives - (await countFixedRows(this.peers, matrix));
    return Math.min(free, negatives) > Math.max(0, (singularity?.nullity ?? 0) - zeros);
  }
}

/**
 * Collective. Factorises the matrix on all partitions, and each gets the same kind of result. The factors
 * live in a child of `arena`; without them nothing stays allocated.
 */
export async function factorizeSparse(
  peers: Peers,
  arena: Arena,
  given: GlobalRows,
  options: DirectOptions = {},
): Promise<Factorization> {
  const { kind = "lu", pinned = [], plans = new PlanCache() } = options;
  const { rows, pins } = await pinRows(peers, given, pinned);
  const width = widthOf(rows);
  const isHermitian = width > 1 && kind !== "lu" && (options.isHermitian ?? false);
  const home = arena.child();
  let result: Factorization | undefined;
  try {
    await requireRoom(peers, arena, bytesOfMatrix(rows, width));
    const plan = await plans.planFor(peers, arena, rows);
    const factorizer = new Factorizer(peers, home, plan, kind, { width, isHermitian });
    return (result = await factorizer.run(rows.values, pins, options));
  } catch (error) {
    if (error instanceof NoRoom) return { kind: "too large", bytes: error.bytes };
    throw error;
  } finally {
    if (!(result && "solve" in result && result.solve)) home.release();
  }
}
