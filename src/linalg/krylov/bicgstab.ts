import type { KrylovMethod } from "./iteration.js";

/** The method begins again when the shadow residual is this close to orthogonal to the residual. */
const BREAKDOWN = 1e-12;
/** A smaller step would stall the next iteration (Sleijpen and van der Vorst, 1995). */
const LEAST_COSINE = 0.1;

/**
 * BiCGStab (van der Vorst, 1992), preconditioned from the right. An iteration takes two products, and
 * unlike GMRES it keeps only five vectors.
 */
export const bicgstab: KrylovMethod = async (space, residual, norm, x, isDone) => {
  const [shadow, direction, image, step, work] = Array.from({ length: 5 }, () => space.vector());
  let [shadowNorm, rho, beta, omega] = [0, 0, 0, 0];
  for (;;) {
    if (!(Math.abs(rho) > BREAKDOWN * shadowNorm * norm)) {
      space.combine(shadow, 1, residual, 0, residual);
      [shadowNorm, rho, beta] = [norm, norm * norm, 0];
    }
    space.combine(direction, beta, direction, -beta * omega, image);
    space.combine(direction, 1, direction, 1, residual);
    await space.precondition(direction, step, norm);
    await space.multiply(step, image);
    const alpha = rho / (await space.overlaps([shadow], image))[0];
    norm = await space.advance(alpha, [x, step], [residual, image]);
    if (norm === 0) return void isDone(0);

    await space.precondition(residual, step, norm);
    await space.multiply(step, work);
    const [along, square, shadowed] = await space.overlaps([residual, work, shadow], work);
    const least = (LEAST_COSINE * norm) / Math.sqrt(square);
    omega = Math.abs(along / square) >= least ? along / square : along < 0 ? -least : least;
    norm = await space.advance(omega, [x, step], [residual, work]);
    if (isDone(norm)) return;
    // The first half has left the residual orthogonal to the shadow.
    const next = -omega * shadowed;
    [rho, beta] = [next, (next / rho) * (alpha / omega)];
  }
};
