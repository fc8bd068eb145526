import { concatenate, countUp, gather, IntList } from "../../base/arrays.js";
import { type Halo, planHalo } from "../../linalg/halo.js";
import type { Arena } from "../../linalg/heap.js";
import { addressesOf, IndexMapBuilder } from "../../linalg/index-map.js";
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

/** A dependent node's masters, which may be anywhere, by their places in a list of addresses that rows share. */
export interface ConstraintRow {
  readonly addresses: Int32Array;
  readonly masters: ArrayLike<number>;
  readonly weights: ArrayLike<number>;
}

export function isDependent({ constraints }: Constrained["dofmap"], node: number): boolean {
  return constraints !== undefined && constraints.columns[constraints.starts[node]] !== node;
}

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
  const append = (node: number, row?: ConstraintRow): void => {
    starts.push(columns.length);
    for (let k = 0; k < (row?.masters.length ?? 1); k++) {
      columns.push(row ? builder.indexOf(row.addresses, row.masters[k]) : node);
      weights.push(row ? row.weights[k] : 1);
    }
  };
  for (let node = 0; node < halo.map.owned; node++) append(node, given.get(node));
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
  const ghostRows = new Map<number, ConstraintRow>();
  for (const { partition, indices } of halo.owners) {
    const { lengths, addresses, ...rows } = await peers.receive(partition, "ConstraintRows");
    const places = countUp(new Int32Array(rows.weights.length));
    for (let i = 0, next = 0; i < indices.length; next += lengths[i++])
      ghostRows.set(indices[i], {
        addresses,
        masters: places.subarray(next, next + lengths[i]),
        weights: rows.weights.subarray(next, next + lengths[i]),
      });
  }
  // A master that is new here adds a ghost, whose own row follows.
  for (let node = halo.map.owned; node < builder.count; node++) append(node, ghostRows.get(node));
  const { count } = builder;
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
