import { range } from "../../base/arrays.js";
import type { Basis, ElementNode, Points, TensorProduct } from "./element.js";

/** The basis on a cube whose functions are products of those of `line`, one along each axis. */
export function tensorProduct(
  line: Basis,
  nodes: readonly ElementNode[],
): Pick<Basis, "tabulate" | "product"> {
  const size = line.nodes.length;
  const rising = range(size).sort((a, b) => line.nodes[a].point[0] - line.nodes[b].point[0]);
  const positions = rising.map((node) => line.nodes[node].point[0]);
  const stepTo = (x: number): number => positions.findIndex((at) => Math.abs(at - x) < 1e-12);
  const product: TensorProduct = {
    positions,
    places: Int32Array.from(nodes, ({ point }) => point.reduce((k, x) => k * size + stepTo(x), 0)),
    tabulate(along, order) {
      const table = line.tabulate(
        along.map((x) => [x]),
        [order],
      );
      return table.map((_, k) => table[k - (k % size) + rising[k % size]]);
    },
  };
  return { product, tabulate: (points, orders) => tabulateProducts(product, points, orders) };
}

/** One derivative of the line's basis, with a row for each point. */
export function lineMatrix(
  product: TensorProduct,
  points: readonly number[],
  order: number,
): number[][] {
  const [table, size] = [product.tabulate(points, order), product.positions.length];
  return points.map((_, q) => Array.from(table.subarray(q * size, (q + 1) * size)));
}

function tabulateProducts(
  product: TensorProduct,
  points: Points,
  orders: readonly number[],
): Float64Array {
  const { places } = product;
  const size = product.positions.length;
  const lines = orders.map((order, axis) =>
    product.tabulate(
      points.map((point) => point[axis]),
      order,
    ),
  );
  const table = new Float64Array(points.length * places.length);
  const grid = new Float64Array(places.length);
  for (let p = 0; p < points.length; p++) {
    grid[0] = 1;
    for (let axis = 0, count = 1; axis < lines.length; axis++, count *= size) {
      const line = lines[axis];
      for (let k = count - 1; k >= 0; k--)
        for (let i = size - 1; i >= 0; i--) grid[k * size + i] = grid[k] * line[p * size + i];
    }
    // Adding zero takes the sign from a zero.
    for (let i = 0; i < places.length; i++) table[p * places.length + i] = grid[places[i]] + 0;
  }
  return table;
}
