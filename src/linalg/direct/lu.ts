import { hasCode, InputError } from "../../base/errors.js";
import { allReduce } from "../../messages/collectives.js";
import type { Peers } from "../../messages/peers.js";
import type { Arena } from "../heap.js";
import type { Factors } from "./factors.js";
import {
  type CollectiveSolve,
  entryCountOf,
  gatherRows,
  type GlobalRows,
  pinRows,
  rowCountOf,
  solveAtRoot,
  solveThroughRoot,
} from "./gathering.js";
import { factorizeFronts, type Reserve } from "./multifrontal.js";
import { type Plan, type PlanCache, planElimination } from "./plan.js";
import { equilibrate, loadMatrix, type Scales } from "./scaling.js";
import { findEmptyLines, findSingularity } from "./singularity.js";

export type { GlobalRows } from "./gathering.js";
export { PlanCache } from "./plan.js";

export const MAX_DIRECT_UNKNOWNS = 2_000_000;
/** For the factors and all that is needed to make them. A partition's heap is 4 GiB in all. */
export const MAX_FACTOR_BYTES = 3 * 2 ** 30;

/** The matrix is held by rows and by columns, with an index and a value for each entry. */
const BYTES_PER_ENTRY = 24;

/** `solve` reads and writes the owned rows only, and `b` and `x` may be the same array. */
export type Factorization =
  | { kind: "factored"; solve: CollectiveSolve }
  /**
   * `column` is a global column at which no pivot was left, and `nullity` is an estimate. Pivots that are
   * only rounding can still be divided by.
   */
  | { kind: "singular"; column: number; nullity: number; solve?: CollectiveSolve }
  /** `bytes` is a rough guess if the matrix was refused before its analysis. */
  | { kind: "too large"; bytes: number };

export interface DirectOptions {
  /** Global dofs whose rows and columns become the identity's, with a solution of 0 there. */
  readonly pinned?: readonly number[];
  readonly plans?: PlanCache;
  /** A factorisation that is predicted to take more is refused as too large. */
  readonly mostFlops?: number;
}

function scaledSolver(
  arena: Arena,
  factors: Factors,
  { rowScales, columnScales }: Scales,
  pinned: readonly number[],
): (vector: Float64Array) => void {
  const { size } = factors;
  const [b, x] = [arena.doubles(size), arena.doubles(size)];
  return (vector) => {
    b.set(vector);
    for (const dof of pinned) b[dof] = 0;
    arena.kernels.overRows("multiplyEntries", size, b, b, rowScales);
    factors.solve(b, x);
    arena.kernels.overRows("multiplyEntries", size, x, x, columnScales);
    vector.set(x);
  };
}

function factorizeWhole(
  home: Arena,
  whole: GlobalRows,
  rowCounts: readonly number[],
  { pinned = [], plans, mostFlops = Infinity }: DirectOptions,
): Factorization {
  const rows = pinRows(whole, pinned);
  const scratch = home.child();
  const usedBefore = home.heap.usedBytes;
  let bytes = BYTES_PER_ENTRY * entryCountOf(rows);
  const reserve: Reserve = (arena, length) => {
    bytes = Math.max(bytes, home.heap.usedBytes - usedBefore + 8 * length);
    if (bytes > MAX_FACTOR_BYTES)
      throw new InputError("the factors outgrew their limit").as("OUT_OF_MEMORY");
    return arena.reserve(Float64Array, length);
  };
  try {
    const matrix = loadMatrix(scratch, rows);
    const emptyLines = findEmptyLines(matrix);
    if (emptyLines) return { kind: "singular", ...emptyLines };

    const analyse = (): Plan => planElimination(rows, matrix.byColumn, matrix.size);
    const plan = plans ? plans.planFor(rows, analyse) : analyse();
    bytes += 8 * (plan.factorLength + plan.stackLength + plan.frontLength);
    if (bytes > MAX_FACTOR_BYTES || plan.flops > mostFlops) return { kind: "too large", bytes };

    const scales = equilibrate(home, matrix);
    const factors = factorizeFronts(home, scratch, matrix, plan, reserve);
    const singularity = findSingularity(scratch, matrix, factors);
    if (singularity?.hasZeroPivot) return { kind: "singular", ...singularity };
    const solve = solveAtRoot(rowCounts, scaledSolver(home, factors, scales, pinned));
    return singularity ? { kind: "singular", ...singularity, solve } : { kind: "factored", solve };
  } catch (error) {
    // Delayed pivots can pass the limit, and the heap may be too full for less than that.
    if (hasCode(error, "OUT_OF_MEMORY")) return { kind: "too large", bytes };
    throw error;
  } finally {
    scratch.release();
  }
}

const solverOf = (outcome?: Factorization): CollectiveSolve | undefined =>
  outcome?.kind === "too large" ? undefined : outcome?.solve;

/** Collective. Tells the other partitions, which have no `outcome`, that of partition 0. */
async function shareOutcome(
  peers: Peers,
  outcome: Factorization | undefined,
  rowCount: number,
): Promise<Factorization> {
  const [column, nullity, bytes, hasFactors] = await allReduce(peers, "max", [
    ...(outcome?.kind === "singular" ? [outcome.column, outcome.nullity] : [-1, -1]),
    outcome?.kind === "too large" ? outcome.bytes : -1,
    Number(solverOf(outcome) !== undefined),
  ]);
  const solve = solverOf(outcome) ?? solveThroughRoot(rowCount);
  if (column >= 0)
    return { kind: "singular", column, nullity, solve: hasFactors ? solve : undefined };
  return bytes >= 0 ? { kind: "too large", bytes } : { kind: "factored", solve };
}

/**
 * Collective. Factorises the matrix on partition 0, and every partition gets the same kind of
 * result. The factors live in a child of `arena`; without them nothing stays allocated.
 */
export async function factorizeSparse(
  peers: Peers,
  arena: Arena,
  rows: GlobalRows,
  options: DirectOptions = {},
): Promise<Factorization> {
  const [size, entries] = await allReduce(peers, "sum", [rowCountOf(rows), entryCountOf(rows)]);
  // The factors have at least as many entries as the matrix.
  const leastBytes = (BYTES_PER_ENTRY + 8) * entries;
  if (size > MAX_DIRECT_UNKNOWNS || leastBytes > MAX_FACTOR_BYTES) {
    const bytes = Math.max(leastBytes, (MAX_FACTOR_BYTES * size) / MAX_DIRECT_UNKNOWNS);
    return { kind: "too large", bytes: Math.ceil(bytes) };
  }

  const gathered = await gatherRows(peers, rows);
  const home = arena.child();
  let result: Factorization | undefined;
  try {
    const outcome = gathered && factorizeWhole(home, gathered.whole, gathered.rowCounts, options);
    result = await shareOutcome(peers, outcome, rowCountOf(rows));
    return result;
  } finally {
    if (!solverOf(result)) home.release();
  }
}
