import type { Arena } from "../heap.js";
import { largestMagnitude } from "../norms.js";
import type { LinearOperator } from "../operator.js";
import type { Preconditioner } from "../preconditioner.js";
import { type KrylovMethod, KrylovSpace } from "./iteration.js";

/** A few iterations of a method, as the preconditioner of another. That one should be flexible. */
export function nestedSolver(
  arena: Arena,
  operator: LinearOperator,
  method: KrylovMethod,
  preconditioner: Preconditioner,
  { rtol, maxIterations }: { rtol: number; maxIterations: number },
): Preconditioner {
  return (peers, load, correction) =>
    arena.temporarily(async (scratch) => {
      const space = new KrylovSpace(peers, scratch, operator, preconditioner);
      const [residual, x] = [space.vector(), space.vector()];
      const size = await largestMagnitude(peers, scratch, load.subarray(0, operator.rows));
      if (size > 0) {
        space.combine(residual, 1 / size, load, 0, load);
        const first = await space.norm(residual);
        const target = Math.max(rtol, Number.EPSILON) * first;
        let iterations = 0;
        await method(
          space,
          residual,
          first,
          x,
          (norm) => !(norm > target) || ++iterations >= maxIterations,
        );
      }
      space.combine(correction, size, x, 0, x);
    });
}
