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
  const column = new Array<number>(space.width * basis.length).fill(0);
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

type Rotation = readonly [i: number, j: number, cos: number, sin: number];

function rotate(values: number[], [i, j, cos, sin]: Rotation): void {
  [values[i], values[j]] = [cos * values[i] + sin * values[j], cos * values[j] - sin * values[i]];
}

/**
 * The least-squares problem of one GMRES cycle, kept triangular by Givens rotations. A complex one is held in
 * its real form, with two rows and columns for each.
 */
class Hessenberg {
  private readonly columns: number[][] = [];
  private readonly rotations: Rotation[] = [];
  private readonly target: number[];

  constructor(
    residualNorm: number,
    private readonly width: number,
  ) {
    this.target = width === 1 ? [residualNorm] : [residualNorm, 0];
  }

  /** Takes the overlaps, and last the length. Returns the norm of the residual that is left. */
  addColumn(column: number[]): number {
    const { target } = this;
    if (this.width === 1) {
      this.append(column);
      return Math.abs(target[column.length - 1]);
    }
    const first = [...column, 0];
    const timesI = first.map((_, i) => (i % 2 ? first[i - 1] : -first[i + 1]));
    for (const each of [first, timesI]) this.append(each);
    return hypot(target[first.length - 2], target[first.length - 1]);
  }

  private append(column: number[]): void {
    const { rotations, target } = this;
    for (const rotation of rotations) rotate(column, rotation);
    const last = this.columns.push(column) - 1;
    while (target.length < column.length) target.push(0);
    for (let row = last + 1; row < column.length; row++) {
      if (column[row] === 0 && row + 1 < column.length) continue;
      const length = hypot(column[last], column[row]);
      const rotation = [last, row, column[last] / length, column[row] / length] as const;
      rotations.push(rotation);
      for (const values of [column, target]) rotate(values, rotation);
    }
  }

  solve(): number[] {
    const weights = this.target.slice(0, -this.width);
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
    const problem = new Hessenberg(norm, space.width);
    space.combine((basis[0] ??= space.vector()), 1 / norm, residual, 0, residual);
    for (let j = 0; j < GMRES_RESTART && !done; j++) {
      const next = (basis[j + 1] ??= space.vector());
      await space.precondition(basis[j], (directions[j] ??= space.vector()), 1);
      await space.multiply(directions[j], next);
      const column = await orthogonalize(space, basis.slice(0, j + 1), next);
      const length = column[column.length - 1];
      if (length > 0) space.combine(next, 1 / length, next, 0, next);
      done = isDone(problem.addColumn(column));
    }
    const [update, change] = basis;
    const weights = problem.solve();
    space.combine(update, 0, directions[0], 0, directions[0]);
    space.addMultiples(update, weights, directions.slice(0, weights.length / space.width));
    space.combine(x, 1, x, 1, update);
    if (done) return;
    await space.multiply(update, change);
    space.combine(residual, 1, residual, -1, change);
    norm = await space.norm(residual);
  }
};
