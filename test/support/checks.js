import fc from "fast-check";

export const range = (count) => [...Array(count).keys()];
export const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
export const ascending = (numbers) => [...numbers].sort((a, b) => a - b);

/** A flat array, cut into rows of `width`. */
export const rows = (flat, width) =>
  range(flat.length / width).map((row) => [...flat.slice(row * width, (row + 1) * width)]);

/** The tolerance is absolute for small values, and relative for large ones. */
export function near(t, found, wanted, message, tolerance = 1e-9) {
  const isNear = Math.abs(found - wanted) <= tolerance * Math.max(1, Math.abs(wanted));
  return t.ok(isNear, message, { found, wanted });
}

/** Checks a property on inputs from a fixed seed, so that a failure can be repeated. */
export function holds(t, arbitraries, check, numRuns = 100) {
  const property = fc.asyncProperty(...arbitraries, async (...inputs) => check(...inputs));
  return t.resolves(fc.assert(property, { seed: 1, numRuns, includeErrorInReport: true }));
}
