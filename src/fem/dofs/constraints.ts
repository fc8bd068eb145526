import { concatenate, gather, IntList } from "../../base/arrays.js";
import { type Halo, planHalo } from "../../linalg/halo.js";
import type { Arena } from "../../linalg/heap.js";
import { addressesOf, IndexMapBuilder, localCount } from "../../linalg/index-map.js";
import { entriesOfRows, type Pattern, rowLengths } from "../../linalg/sparsity.js";
import type { Peers } from "../../messages/peers.js";

/**
 * Some nodes' dofs are weighted sums of other nodes', component by component. Each local node has a
 * row with its masters, and a free node is its own. A master is always free.
 */
export interface AffineConstraints extends Pattern {
  readonly weights: Float64Array;
  /** The owned and ghost nodes that are not free, rising. */
  readonly dependents: Int32Array;
}

/** A dependent node's masters, by their addresses, which may be anywhere. */
export interface ConstraintRow {
  readonly addresses: Int32Array;
  readonly weights: ArrayLike<number>;
}

export function isDependent({ constraints }: Constrained["dofmap"], node: number): boolean {
  return constraints !== undefined && constraints.columns[constraints.starts[node]] !== node;
}

const ONE = [1];

/**
 * Collective. Takes the rows of the owned dependent nodes, and gives them to every copy. Masters that
 * this partition lacks become ghosts, so the halo grows.
 */
export async function imposeConstraints(
  peers: Peers,
  arena: Arena,
  halo: Halo,
  given: ReadonlyMap<number, ConstraintRow>,
): Promise<{ halo: Halo; constraints: AffineConstraints }> {
  const builder = new IndexMapBuilder(halo.map);
  const [starts, columns, weights] = [new IntList(), new IntList(), [] as number[]];
  // Most nodes are free, and get no arrays of their own.
  const append = (node: number, masters?: Int32Array, shares: ArrayLike<number> = ONE): void => {
    starts.push(columns.length);
    for (let k = 0; k < shares.length; k++) {
      columns.push(masters ? masters[k] : node);
      weights.push(shares[k]);
    }
  };
  for (let node = 0; node < halo.map.owned; node++) {
    const row = given.get(node);
    append(node, row && builder.localize(row.addresses), row?.weights);
  }
  const ownedStarts = concatenate(Int32Array, [starts.toArray(), Int32Array.of(columns.length)]);
  for (const { partition, indices } of halo.sharers) {
    const entries = entriesOfRows(ownedStarts, indices);
    peers.send(partition, {
      type: "ConstraintRows",
      lengths: rowLengths(ownedStarts, indices),
      addresses: addressesOf(builder.map, gather(columns.toArray(), entries)),
      weights: Float64Array.from(entries, (k) => weights[k]),
    });
  }
  const ghostRows = new Map<number, [Int32Array, Float64Array]>();
  for (const { partition, indices } of halo.owners) {
    const rows = await peers.receive(partition, "ConstraintRows");
    const masters = builder.localize(rows.addresses);
    for (let i = 0, next = 0; i < indices.length; next += rows.lengths[i++])
      ghostRows.set(indices[i], [
        masters.subarray(next, next + rows.lengths[i]),
        rows.weights.subarray(next, next + rows.lengths[i]),
      ]);
  }
  const count = localCount(builder.map);
  for (let node = halo.map.owned; node < count; node++) {
    const row = ghostRows.get(node);
    append(node, row?.[0], row?.[1]);
  }
  starts.push(columns.length);

  const rows = { starts: arena.copy(starts.toArray()), columns: arena.copy(columns.toArray()) };
  const dependents = new IntList();
  for (let node = 0; node < count; node++)
    if (rows.columns[rows.starts[node]] !== node) dependents.push(node);
  const constraints = {
    ...rows,
    weights: arena.copy(new Float64Array(weights)),
    dependents: dependents.toArray(),
  };
  return { halo: await planHalo(peers, builder.map), constraints };
}

export interface Constrained {
  readonly dofmap: { readonly constraints?: AffineConstraints };
  readonly components: number;
  readonly values: Float64Array;
}

/** Sets the dependent dofs from their masters. Every copy sums alike, so ghosts that were right stay so. */
export function conform({ dofmap: { constraints }, components: size, values }: Constrained): void {
  if (!constraints) return;
  const { dependents, starts, columns, weights } = constraints;
  for (const node of dependents) {
    for (let c = 0; c < size; c++) {
      let sum = 0;
      for (let k = starts[node]; k < starts[node + 1]; k++)
        sum += weights[k] * values[columns[k] * size + c];
      values[node * size + c] = sum;
    }
  }
}

/** The transpose of `conform`, for loads: moves what the dependent dofs hold to their masters. */
export function condense({ dofmap: { constraints }, components: size, values }: Constrained): void {
  if (!constraints) return;
  const { dependents, starts, columns, weights } = constraints;
  for (const node of dependents) {
    for (let c = 0; c < size; c++) {
      for (let k = starts[node]; k < starts[node + 1]; k++)
        values[columns[k] * size + c] += weights[k] * values[node * size + c];
      values[node * size + c] = 0;
    }
  }
}

/** A table like `nodes`, with each line's nodes replaced by their masters. Short lines repeat their first. */
export function mastersOfLines(
  arena: Arena,
  { starts, columns }: AffineConstraints,
  nodes: Int32Array,
  width: number,
): { nodes: Int32Array; width: number } {
  const count = nodes.length / width;
  const seenOn = new Int32Array(starts.length).fill(-1);
  const [ends, masters] = [new Int32Array(count + 1), new IntList()];
  let widest = 1;
  for (let line = 0; line < count; line++) {
    for (let i = line * width; i < (line + 1) * width; i++) {
      for (let k = starts[nodes[i]]; k < starts[nodes[i] + 1]; k++) {
        if (seenOn[columns[k]] !== line) masters.push(columns[k]);
        seenOn[columns[k]] = line;
      }
    }
    ends[line + 1] = masters.length;
    widest = Math.max(widest, ends[line + 1] - ends[line]);
  }
  const [all, table] = [masters.toArray(), arena.reserve(Int32Array, count * widest)];
  for (let line = 0; line < count; line++) {
    for (let i = 0; i < widest; i++)
      table[line * widest + i] = all[ends[line] + (ends[line] + i < ends[line + 1] ? i : 0)];
  }
  return { nodes: table, width: widest };
}
