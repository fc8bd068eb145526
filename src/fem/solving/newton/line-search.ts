// Backtracking by quadratic and cubic models (Dennis and Schnabel, 1983, algorithm A6.3.1), which is
// also PETSc's default.

/** The share of the predicted decrease that a step must reach (Armijo, 1966). */
const SUFFICIENT = 1e-4;
/** Of the squared residual over its first value, along Newton's direction. */
const SLOPE = -2;

/** A step's length, and the square of the residual there over that at the start. */
type Trial = readonly [length: number, merit: number];

export const isSufficient = ([length, merit]: Trial): boolean =>
  merit <= 1 + SUFFICIENT * SLOPE * length;

/** Where the polynomial through the start and the trials is least. */
function minimumOfModel(last: Trial, earlier?: Trial): number {
  const bend = ([length, merit]: Trial): number => (merit - 1 - SLOPE * length) / (length * length);
  const cubic = earlier ? (bend(last) - bend(earlier)) / (last[0] - earlier[0]) : 0;
  const quadratic = bend(last) - cubic * last[0];
  return -SLOPE / (quadratic + Math.sqrt(Math.max(0, quadratic * quadratic - 3 * cubic * SLOPE)));
}

/** Without a finite residual there is no model. A step that is still too long after halving is far too long. */
export const shortened = (length: number): number => length / (length > 1 / 16 ? 2 : 10);

/** The first length from `start` down that reduces the residual enough, unless it is below `shortest`. */
export async function backtrack(
  start: Trial,
  meritAt: (length: number) => Promise<number>,
  shortest: number,
): Promise<number | undefined> {
  let [last, earlier]: [Trial, Trial?] = [start];
  while (!isSufficient(last)) {
    const isFinite = Number.isFinite(last[1]);
    const best = minimumOfModel(last, earlier);
    const length = isFinite
      ? Math.min(last[0] / 2, best > last[0] / 10 ? best : last[0] / 10)
      : shortened(last[0]);
    if (length < shortest) return undefined;
    [last, earlier] = [[length, await meritAt(length)], isFinite ? last : undefined];
  }
  return last[0];
}
