import type { KrylovMethod } from "./iteration.js";
import { minres } from "./minres.js";

// What CG and MINRES become for a matrix that equals its transpose, and not its adjoint. The
// preconditioner is real and symmetric.

function quotient([a, b]: readonly number[], [c, d]: readonly number[]): number[] {
  const size = Math.abs(c) + Math.abs(d);
  const [x, y] = [c / size, d / size];
  const divisor = x * c + y * d;
  return [(a * x + b * y) / divisor, (b * x - a * y) / divisor];
}

/** COCG (van der Vorst and Melissen, 1990): conjugate gradients with products that conjugate nothing. */
export const conjugateOrthogonalGradients: KrylovMethod = async (
  space,
  residual,
  norm,
  x,
  isDone,
) => {
  let [direction, work] = [space.vector(), space.vector()];
  let lastRho: number[] | undefined;
  do {
    await space.precondition(residual, work, norm);
    const rho = await space.bilinear(residual, work);
    if (lastRho) space.addMultiples(work, quotient(rho, lastRho), [direction]);
    [direction, work, lastRho] = [work, direction, rho];
    await space.multiply(direction, work);
    const alpha = quotient(rho, await space.bilinear(direction, work));
    space.addMultiples(x, alpha, [direction]);
    space.addMultiples(residual, [-alpha[0], -alpha[1]], [work]);
    norm = await space.norm(residual);
  } while (!isDone(norm));
};

/** The conjugate of the equations has a real form that is symmetric. */
export const conjugatedMinres: KrylovMethod = (space, residual, ...rest) =>
  minres(space.conjugateEquations(residual), residual, ...rest);
