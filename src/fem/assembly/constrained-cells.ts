import type { Arena } from "../../linalg/heap.js";
import { localCount } from "../../linalg/index-map.js";
import type { NodeTable } from "../../linalg/sparsity.js";
import type { DofMap } from "../dofs/dofmap.js";

/** Sets the flag of each line of a table that has a node which is not free. */
export function flagConstrainedLines(
  scratch: Arena,
  { constraints, halo }: DofMap,
  { nodes, width }: Omit<NodeTable, "halo">,
  flags: Uint8Array,
): void {
  if (!constraints) return;
  const isBound = scratch.bytes(localCount(halo.map));
  for (const list of [constraints.dependents, constraints.partlyFree])
    for (const node of list) isBound[node] = 1;
  scratch.kernels.overRows("flagCells", flags.length, nodes, width, isBound, flags);
  scratch.free(isBound);
}
