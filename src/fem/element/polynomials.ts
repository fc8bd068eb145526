import { productOf, range, sumOf, tuples } from "../../base/arrays.js";
import type { ReferenceCell } from "../../mesh/reference-cell.js";
import { jacobiRecurrence } from "./jacobi.js";

/** A function of the first degree, at one point. */
interface Affine {
  readonly value: number;
  readonly gradient: readonly number[];
}

const blend = (a: number, f: Affine, b: number, g: Affine): Affine => ({
  value: a * f.value + b * g.value,
  gradient: f.gradient.map((slope, axis) => a * slope + b * g.gradient[axis]),
});

/**
 * Returns a function that evaluates one derivative of each polynomial of an orthogonal basis:
 * Dubiner's on simplices, and products of Legendre's on cubes. `orders` counts the derivatives
 * along each axis. The recurrences run on jets, which hold all the lower derivatives too.
 */
export function orthogonalBasis(
  { dimension, isSimplex }: ReferenceCell,
  degree: number,
  orders: readonly number[],
): (point: readonly number[]) => number[] {
  const sizes = orders.map((order) => order + 1);
  const derivatives = tuples(sizes);
  const strides = sizes.map((_, axis) => productOf(sizes.slice(axis + 1)));
  const times = (factor: Affine, jet: readonly number[]): number[] =>
    derivatives.map((counts, at) => {
      let value = factor.value * jet[at];
      for (let axis = 0; axis < dimension; axis++) {
        if (counts[axis] > 0)
          value += counts[axis] * factor.gradient[axis] * jet[at - strides[axis]];
      }
      return value;
    });

  return (point) => {
    const results: number[] = [];
    const extend = (jet: number[], axis: number, degreeUsed: number): void => {
      if (axis === dimension) return void results.push(jet[jet.length - 1]);
      // The cell's width along this axis, and the coordinate scaled to run from -width to width.
      const width = {
        value: 1 - (isSimplex ? sumOf(point.slice(axis + 1)) : 0),
        gradient: point.map((_, k) => (isSimplex && k > axis ? -1 : 0)),
      };
      const x = { value: point[axis], gradient: point.map((_, k) => Number(k === axis)) };
      const centred = blend(2, x, -1, width);
      let [before, current] = [jet.map(() => 0), jet];
      for (const n of range(degree + 1 - (isSimplex ? degreeUsed : 0))) {
        extend(current, axis + 1, degreeUsed + n);
        const { slope, shift, lag } = jacobiRecurrence(isSimplex ? 2 * degreeUsed + axis : 0, 0, n);
        const lagged = times(width, times(width, before));
        const next = times(blend(slope, centred, shift, width), current);
        [before, current] = [current, next.map((value, at) => value - lag * lagged[at])];
      }
    };
    extend(
      derivatives.map((_, at) => Number(at === 0)),
      0,
      0,
    );
    return results;
  };
}
