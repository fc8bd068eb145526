import { range, remember, sumOf, tuples } from "../../base/arrays.js";
import type { Points } from "./element.js";
import { type Element, isVectorValued } from "./families.js";

// An element's tables, laid out as Basix lays them out.

export const valueSizeOf = (element: Element): number =>
  isVectorValued(element) ? element.reference.dimension : 1;

/** The derivatives up to `order`, as counts along each axis: by their total, and then with x before y before z. */
export function derivativesUpTo(order: number, dimension: number): number[][] {
  const falling = tuples(range(dimension).map(() => order + 1)).reverse();
  return range(order + 1).flatMap((total) => falling.filter((orders) => sumOf(orders) === total));
}

/** By derivative, point, basis function and component. */
export function tabulateAll(element: Element, order: number, points: Points): number[][][][] {
  const count = element.nodes.length;
  return derivativesUpTo(order, element.reference.dimension).map((orders) => {
    const tables = range(valueSizeOf(element)).map((axis) =>
      element.tabulate(points, orders, axis),
    );
    return points.map((_, p) =>
      range(count).map((i) => tables.map((table) => table[p * count + i])),
    );
  });
}

/**
 * The distinct points of the samples, and the matrix that makes the dofs of a function's values there.
 * Its columns run through the points for one component after another.
 */
export function interpolationOf(element: Element): { points: number[][]; matrix: number[][] } {
  const [points, known] = [[] as number[][], new Map<string, number>()];
  const places = element.samples.map(({ point }) =>
    remember(known, point.join(), () => points.push([...point]) - 1),
  );
  const matrix = element.nodes.map(() => range(points.length * valueSizeOf(element)).fill(0));
  element.samples.forEach(({ node, direction }, sample) =>
    (direction.length > 0 ? direction : [1]).forEach(
      (weight, axis) => (matrix[node][axis * points.length + places[sample]] += weight),
    ),
  );
  return { points, matrix };
}
