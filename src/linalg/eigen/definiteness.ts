import type { Arena } from "../heap.js";
import type { Pencil } from "./pencil.js";

/**
 * As far as it shows. Apart from its rows of zeros, a `positive` matrix is well conditioned. One that is
 * `semidefinite` is not negative, and one that is `negative` may be singular.
 */
export type Definiteness = "positive" | "semidefinite" | "negative" | "indefinite";

export const isNonNegative = (kind: Definiteness): boolean =>
  kind === "positive" || kind === "semidefinite";

/** Thrown on all partitions alike, when a matrix that serves as an inner product gives a negative square. */
export class NotDefinite extends Error {}

/** A square below this share of its terms is negative beyond rounding. */
export const NEGATIVE_SHARE = -1e-10;
const MOST_STEPS = 24;
/** Of the square of the residual. */
const CONVERGED = 1e-8;

/** Collective. Of `sign M`. Conjugate gradients on noise soon converge, or meet what keeps them from it. */
async function probe(
  pencil: Pencil,
  scratch: Arena,
  sign: number,
  sizes: Float64Array,
): Promise<Definiteness> {
  const { blocks, peers, operators } = pencil;
  const inverses = scratch.copy(sizes.map((size) => size && 1 / size));
  const [[r], [z, q]] = [pencil.noise(scratch, 1, inverses), blocks.create(scratch, 2)];
  const room = scratch.doubles(operators.m.room);
  const p = room.subarray(0, blocks.rows);
  for (let step = 0, first = 0, last = Infinity; step < MOST_STEPS; step++) {
    const [rho] = await blocks.sum([blocks.ownDot(r, blocks.weigh(z, inverses, r))]);
    if (!(rho > CONVERGED * (first ||= rho))) return "positive";
    blocks.combine(p, 1, z, rho / last, p);
    await operators.m.apply(peers, room, q);
    const [curvature, terms] = await blocks.sum([
      sign * blocks.ownDot(p, q),
      blocks.ownSquare(p, sizes),
    ]);
    if (curvature < NEGATIVE_SHARE * terms) return "indefinite";
    if (curvature <= -NEGATIVE_SHARE * terms) break;
    blocks.combine(r, 1, r, (-sign * rho) / curvature, q);
    last = rho;
  }
  return "semidefinite";
}

/** Collective. Of M. A few negative directions may go unseen here, and then a method meets them. */
export function definitenessOfMass(pencil: Pencil): Promise<Definiteness> {
  const { blocks, operators } = pencil;
  return pencil.arena.temporarily(async (scratch) => {
    const [ones, sizes] = blocks.create(scratch, 2);
    await pencil.magnitudes(pencil.m, ones.fill(1), sizes);
    const counts = [0, 0];
    operators.m.diagonal.forEach((entry, dof) => {
      if (Math.abs(entry) > -NEGATIVE_SHARE * sizes[dof]) counts[Number(entry < 0)]++;
    });
    const [positives, negatives] = await blocks.sum(counts);
    if (positives > 0 === negatives > 0) return "indefinite";
    const kind = await probe(pencil, scratch, positives > 0 ? 1 : -1, sizes);
    return negatives > 0 && kind !== "indefinite" ? "negative" : kind;
  });
}
