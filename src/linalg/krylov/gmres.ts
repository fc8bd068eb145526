import { hypot } from "../../base/math.js";
import { type KrylovMethod, type KrylovSpace, MOST_VECTORS } from "./iteration.js";

const GMRES_RESTART = MOST_VECTORS;
/** A vector that has lost more than this share of its length is no longer orthogonal to the basis. */
const CANCELLED = 1e-2;

/**
 * Classical Gram-Schmidt, with a second round where the first has cancelled (Daniel, Gragg, Kaufman and
 * Stewart, 1976). Returns the overlaps with the basis, and last the length that is left.
 */
async function orthogonalize(
  space: KrylovSpace,
  basis: readonly Float64Array[],
  next: Float64Array,
): Promise<number[]> {
  const column = basis.map(() => 0);
  for (let round = 0; ; round++) {
    const overlaps = await space.overlaps(basis, next);
    overlaps.forEach((overlap, i) => (column[i] += overlap));
    space.addMultiples(
      next,
      overlaps.map((overlap) => -overlap),
      basis,
    );
    const length = await space.norm(next);
    if (round > 0 || overlaps.every((overlap) => CANCELLED * Math.abs(overlap) <= length))
      return [...column, length];
  }
}

/** The least-squares problem of one GMRES cycle, kept triangular by Givens rotations. */
class Hessenberg {
  private readonly columns: number[][] = [];
  private readonly rotations: [cos: number, sin: number][] = [];
  private readonly target: number[];

  constructor(residualNorm: number) {
    this.target = [residualNorm];
  }

  /** Returns the norm of the residual that is left. */
  addColumn(column: number[]): number {
    const rotate = (values: number[], i: number, [cos, sin]: [number, number]): void => {
      [values[i], values[i + 1]] = [
        cos * values[i] + sin * values[i + 1],
        cos * values[i + 1] - sin * values[i],
      ];
    };
    this.rotations.forEach((rotation, i) => rotate(column, i, rotation));
    const last = this.columns.push(column) - 1;
    const length = hypot(column[last], column[last + 1]);
    this.rotations.push([column[last] / length, column[last + 1] / length]);
    this.target.push(0);
    for (const values of [column, this.target]) rotate(values, last, this.rotations[last]);
    return Math.abs(this.target[last + 1]);
  }

  solve(): number[] {
    const weights = this.target.slice(0, -1);
    for (let j = weights.length - 1; j >= 0; j--) {
      weights[j] /= this.columns[j][j];
      for (let i = 0; i < j; i++) weights[i] -= this.columns[j][i] * weights[j];
    }
    return weights;
  }
}

/**
 * Restarted flexible GMRES (Saad, 1993).
 * It keeps the preconditioned vectors, so the residual that it minimises
 * is the true one even if the preconditioner rounds to single precision.
 */
export const gmres: KrylovMethod = async (space, residual, norm, x, isDone) => {
  const [basis, directions]: Float64Array[][] = [[], []];
  for (let done = false; ;) {
    const problem = new Hessenberg(norm);
    space.combine((basis[0] ??= space.vector()), 1 / norm, residual, 0, residual);
    for (let j = 0; j < GMRES_RESTART && !done; j++) {
      const next = (basis[j + 1] ??= space.vector());
      await space.precondition(basis[j], (directions[j] ??= space.vector()), 1);
      await space.multiply(directions[j], next);
      const column = await orthogonalize(space, basis.slice(0, j + 1), next);
      const length = column[j + 1];
      if (length > 0) space.combine(next, 1 / length, next, 0, next);
      done = isDone(problem.addColumn(column));
    }
    const [update, change] = basis;
    const weights = problem.solve();
    space.combine(update, weights[0], directions[0], 0, directions[0]);
    space.addMultiples(update, weights.slice(1), directions.slice(1, weights.length));
    space.combine(x, 1, x, 1, update);
    if (done) return;
    await space.multiply(update, change);
    space.combine(residual, 1, residual, -1, change);
    norm = await space.norm(residual);
  }
};
