import type { KrylovMethod } from "./iteration.js";

/** Preconditioned conjugate gradients (Hestenes and Stiefel, 1952), for symmetric definite matrices. */
export const conjugateGradients: KrylovMethod = async (space, residual, norm, x, isDone) => {
  const [direction, work] = [space.vector(), space.vector()];
  let lastRho = Infinity;
  do {
    await space.precondition(residual, work, norm);
    const rho = await space.dot(residual, work);
    const beta = rho / lastRho;
    space.combine(direction, 1, work, beta, direction);
    lastRho = rho;
    await space.multiply(direction, work);
    const alpha = rho / (await space.dot(direction, work));
    norm = await space.advance([alpha], [x, direction], [residual, work]);
  } while (!isDone(norm));
};
