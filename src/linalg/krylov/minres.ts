import { hypot } from "../../base/math.js";
import type { KrylovMethod } from "./iteration.js";

/**
 * Preconditioned MINRES (Paige and Saunders, 1975),
 * for symmetric matrices and positive preconditioners. The method minimises
 * the residual in the preconditioner's norm, so it also carries the plain residual along, to be
 * judged like every other method.
 */
export const minres: KrylovMethod = async (space, residual, norm, x, isDone) => {
  const pair = (): Float64Array[] => [space.vector(), space.vector()];
  // Each of these holds the newest vector of a three-term recurrence first.
  const [lanczos, directions, images] = [pair(), pair(), pair()];
  const [preconditioned, product] = pair();
  const precondition = async (size: number): Promise<number> => {
    if (size === 0) return 0;
    await space.precondition(lanczos[0], preconditioned, size);
    return Math.sqrt(await space.dot(lanczos[0], preconditioned));
  };
  const advance = (
    vectors: Float64Array[],
    a: number,
    fresh: Float64Array,
    b: number,
    c: number,
  ): void => {
    space.combine(vectors[1], c, vectors[1], b, vectors[0]);
    space.combine(vectors[1], 1, vectors[1], a, fresh);
    vectors.reverse();
  };

  space.combine(lanczos[0], 1, residual, 0, residual);
  let length = await precondition(norm);
  let [lengthBefore, left] = [1, length];
  let [cos, sin, cosBefore, sinBefore] = [1, 0, 1, 0];
  const basis = space.vector();
  do {
    space.combine(basis, 1 / length, preconditioned, 0, preconditioned);
    await space.multiply(basis, product);
    const centre = await space.dot(basis, product);
    advance(lanczos, 1, product, -centre / length, -length / lengthBefore);
    const next = await precondition(await space.norm(lanczos[0]));

    // Givens rotations keep the tridiagonal matrix triangular.
    const unrotated = cos * centre - cosBefore * sin * length;
    const pivot = hypot(unrotated, next);
    const [near, far] = [sin * centre + cosBefore * cos * length, sinBefore * length];
    [cosBefore, sinBefore, cos, sin] = [cos, sin, unrotated / pivot, next / pivot];
    advance(directions, 1 / pivot, basis, -near / pivot, -far / pivot);
    advance(images, 1 / pivot, product, -near / pivot, -far / pivot);
    space.combine(x, 1, x, cos * left, directions[0]);
    space.combine(residual, 1, residual, -cos * left, images[0]);
    [left, lengthBefore, length] = [-sin * left, length, next];
    norm = await space.norm(residual);
  } while (!isDone(norm) && length !== 0);
};
