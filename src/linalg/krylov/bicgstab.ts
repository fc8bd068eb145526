import { range } from "../../base/arrays.js";
import type { KrylovMethod } from "./iteration.js";
import { conjugateOf, magnitude, opposite, product, quotient, type Scalar } from "./scalars.js";

/** The method begins again when the shadow residual is this close to orthogonal to the residual. */
const BREAKDOWN = 1e-12;
/** A smaller step would stall the next iteration (Sleijpen and van der Vorst, 1995). */
const LEAST_COSINE = 0.1;

/**
 * BiCGStab (van der Vorst, 1992), preconditioned from the right. An iteration takes two products, and
 * unlike GMRES it keeps only five vectors.
 */
export const bicgstab: KrylovMethod = async (space, residual, norm, x, isDone) => {
  const [shadow, image, step] = range(3).map(() => space.vector());
  let [direction, work] = [space.vector(), space.vector()];
  const real = (value: number): Scalar => [value, 0].slice(0, space.width);
  const overlaps = async (xs: Float64Array[], y: Float64Array): Promise<Scalar[]> => {
    const parts = [...(await space.overlaps(xs, y))];
    return xs.map(() => parts.splice(0, space.width));
  };
  let shadowNorm = 0;
  let [rho, beta, omega] = [0, 0, 0].map(real);
  for (;;) {
    if (!(magnitude(rho) > BREAKDOWN * shadowNorm * norm)) {
      space.combine(shadow, 1, residual, 0, residual);
      [shadowNorm, rho, beta] = [norm, real(norm * norm), real(0)];
    }
    space.combine(work, 1, residual, 0, residual);
    space.addMultiples(work, [...beta, ...opposite(product(beta, omega))], [direction, image]);
    [direction, work] = [work, direction];
    await space.precondition(direction, step, norm);
    await space.multiply(step, image);
    const alpha = quotient(rho, (await overlaps([shadow], image))[0]);
    norm = await space.advance(alpha, [x, step], [residual, image]);
    if (norm === 0) return void isDone(0);

    await space.precondition(residual, step, norm);
    await space.multiply(step, work);
    const [along, square, shadowed] = await overlaps([residual, work, shadow], work);
    const least = (LEAST_COSINE * norm) / Math.sqrt(square[0]);
    omega = quotient(conjugateOf(along), square);
    const size = magnitude(omega);
    if (size < least) omega = size > 0 ? omega.map((part) => (part / size) * least) : real(least);
    norm = await space.advance(omega, [x, step], [residual, work]);
    if (isDone(norm)) return;
    // The first half has left the residual orthogonal to the shadow.
    const next = opposite(product(omega, shadowed));
    [rho, beta] = [next, product(quotient(next, rho), quotient(alpha, omega))];
  }
};
