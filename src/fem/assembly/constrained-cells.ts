import type { Arena } from "../../linalg/heap.js";
import { localCount } from "../../linalg/index-map.js";
import type { NodeTable } from "../../linalg/sparsity.js";
import type { DofMap } from "../dofs/dofmap.js";

/**
 * A copy of a table with its master in the place of each node that simply equals one, as on periodic sides that
 * match. Lines with any other node that is not free get their flags set, and keep such nodes.
 */
export function identifyNodes(
  scratch: Arena,
  { constraints, halo }: DofMap,
  { nodes, width }: Omit<NodeTable, "halo">,
  flags: Uint8Array,
): Int32Array {
  if (!constraints) return nodes;
  const { dependents, partlyFree, starts, columns, weights, blockSize } = constraints;
  const table = scratch.reserve(Int32Array, nodes.length);
  const equals = scratch.reserve(Int32Array, localCount(halo.map));
  scratch.kernels.call("fillCounting", equals.length, equals, 0);
  for (const node of partlyFree) equals[node] = -1;
  for (const node of dependents) {
    const first = starts[node];
    const isCopy = blockSize === 1 && starts[node + 1] === first + 1 && weights[first] === 1;
    equals[node] = isCopy ? columns[first] : -1;
  }
  scratch.kernels.overRows("replaceNodes", flags.length, nodes, width, equals, table, flags);
  scratch.free(equals);
  return table;
}
