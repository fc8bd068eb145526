import type { KrylovMethod } from "./iteration.js";
import { minres } from "./minres.js";
import { quotient, type Scalar } from "./scalars.js";

// What CG and MINRES become for a matrix that equals its transpose, and not its adjoint. The
// preconditioner is real and symmetric.

/** COCG (van der Vorst and Melissen, 1990): conjugate gradients with products that conjugate nothing. */
export const conjugateOrthogonalGradients: KrylovMethod = async (
  space,
  residual,
  norm,
  x,
  isDone,
) => {
  let [direction, work] = [space.vector(), space.vector()];
  let lastRho: Scalar | undefined;
  do {
    await space.precondition(residual, work, norm);
    const rho = await space.bilinear(residual, work);
    if (lastRho) space.addMultiples(work, quotient(rho, lastRho), [direction]);
    [direction, work, lastRho] = [work, direction, rho];
    await space.multiply(direction, work);
    const alpha = quotient(rho, await space.bilinear(direction, work));
    norm = await space.advance(alpha, [x, direction], [residual, work]);
  } while (!isDone(norm));
};

/** The conjugate of the equations has a real form that is symmetric. */
export const conjugatedMinres: KrylovMethod = (space, residual, ...rest) =>
  minres(space.conjugateEquations(residual), residual, ...rest);
