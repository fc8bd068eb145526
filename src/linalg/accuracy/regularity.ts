import { SolveError } from "../../base/errors.js";
import type { Peers } from "../../messages/peers.js";
import { largestEntry } from "../groups.js";
import { noiseFor } from "../operator.js";
import { Condition } from "./condition.js";
import { DefectCorrection } from "./defect-correction.js";
import { History, type System } from "./inner-solver.js";
import { solveAccurately } from "./solve.js";

/** A known solution must be found to this. */
const FOUND = 1e-6;

/**
 * Collective. For a matrix that is singular as far as its rounded entries can tell: whether the exact
 * operator `multiply` is regular. The vector that the matrix resists least is made the solution of a
 * problem, and a null vector could not be found from its load.
 */
export function isRegular(
  peers: Peers,
  system: System,
  multiply: (x: Float64Array, product: Float64Array) => Promise<void>,
): Promise<boolean> {
  const { operator, parts } = system;
  const { rows } = operator;
  return system.arena.temporarily(async (scratch) => {
    const [known, load] = [scratch.doubles(rows), scratch.doubles(rows)];
    const subtractFrom = (x: Float64Array, out: Float64Array): void =>
      void scratch.kernels.overRows("combine", rows, out, 1, x, -1, out);
    const noise = noiseFor(peers, scratch, operator, parts.rowSizes, 0);
    scratch.kernels.overRows("multiplyEntries", rows, noise, noise, parts.rowSizes);
    await system.preconditioner(peers, noise, known, 1);
    await system.nullSpace?.normalize(peers, known);
    await multiply(known, load);
    try {
      const task = {
        load,
        condition: new Condition(scratch),
        history: new History(system.patience),
      };
      const solution = await solveAccurately(peers, scratch, system, task, {
        rtol: FOUND,
        atol: 0,
      });
      const correction = new DefectCorrection(
        peers,
        scratch,
        system,
        solution,
        async (x, defect) => {
          await multiply(x, defect);
          subtractFrom(load, defect);
        },
      );
      await correction.correct(Infinity, FOUND);
      subtractFrom(solution.x, known);
      const sizes = await parts.pieces.largest(peers, solution.x);
      const misses = await parts.pieces.largest(peers, known);
      return (
        (await largestEntry(
          peers,
          misses.map((miss, piece) => miss && miss / sizes[piece]),
        )) <= FOUND
      );
    } catch (error) {
      if (error instanceof SolveError) return false;
      throw error;
    }
  });
}
