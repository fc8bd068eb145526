import { isDependent } from "../../dofs/constraints.js";
import type { DofMap } from "../../dofs/dofmap.js";

// On a periodic space, a node with one master is that node again, seen from the other side. What holds the
// one holds the other.

/** The master of such a node. */
export function twinOf(dofmap: DofMap, node: number): number | undefined {
  const { constraints, isPeriodic } = dofmap;
  if (!isPeriodic || !constraints || !isDependent(dofmap, node)) return undefined;
  const { starts, columns } = constraints;
  return starts[node + 1] - starts[node] === 1 ? columns[starts[node]] : undefined;
}

/** The product of such a node's weight with a vector, or to go to the master, that of its transpose. */
export function turn(
  { constraints }: DofMap,
  node: number,
  vector: Float64Array,
  to: "master" | "dependent",
): Float64Array {
  if (!constraints) return vector;
  const { starts, weights, blockSize: size } = constraints;
  const [across, down] = to === "master" ? [size, 1] : [1, size];
  return vector.map((_, c) => {
    const [row, first] = [c % size, starts[node] * size * size];
    let sum = 0;
    for (let k = 0; k < size; k++)
      sum += weights[first + row * down + k * across] * vector[c - row + k];
    return sum;
  });
}
