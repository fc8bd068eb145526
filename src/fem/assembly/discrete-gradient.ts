import { range } from "../../base/arrays.js";
import type { BlockMatrix } from "../../linalg/block-matrix.js";
import type { Arena } from "../../linalg/heap.js";
import type { Peers } from "../../messages/peers.js";
import type { Space } from "../dofs/field.js";
import { snap, unitAlong } from "../element/element.js";
import type { Element } from "../element/families.js";
import { finishMatrix, type MatrixLayout, zeroMatrix } from "./assemble.js";

/** The Nedelec dofs of each Lagrange function's gradient. Both map alike, so every cell has these. */
export function referenceGradient(nedelec: Element, lagrange: Element): Float64Array {
  const { dimension } = nedelec.reference;
  const points = nedelec.samples.map(({ point }) => point);
  const width = lagrange.nodes.length;
  const table = new Float64Array(nedelec.nodes.length * width);
  for (const axis of range(dimension)) {
    const slopes = lagrange.tabulate(points, unitAlong(axis, dimension));
    nedelec.samples.forEach(({ node, direction }, sample) => {
      for (let j = 0; j < width; j++)
        table[node * width + j] += direction[axis] * slopes[sample * width + j];
    });
  }
  return table.map(snap);
}

/** Collective. The matrix that takes a Lagrange function to its gradient in a Nedelec space. */
export async function discreteGradient(
  peers: Peers,
  arena: Arena,
  layout: MatrixLayout,
): Promise<BlockMatrix<Space>> {
  const matrix = zeroMatrix(arena, layout);
  const [rows, columns] = [layout.rows[0].dofmap, layout.columns[0].dofmap];
  const [{ sparsity, values }] = matrix.blocks;
  const table = referenceGradient(rows.element, columns.element);
  const [height, width] = [rows.element.nodes.length, columns.element.nodes.length];
  // Each row is written by the one cell that evaluates its dof.
  rows.cellsByNode.forEach((cells, i) => {
    for (const cell of cells) {
      const start = sparsity.starts[rows.cellNodes[cell * height + i]];
      for (let j = 0; j < width; j++)
        values[sparsity.columns.indexOf(columns.cellNodes[cell * width + j], start)] =
          table[i * width + j];
    }
  });
  await finishMatrix(peers, matrix);
  return matrix;
}
