import { concatenate, countUp, gather, IntList, range } from "../../base/arrays.js";
import { type Halo, planHalo } from "../../linalg/halo.js";
import type { Arena } from "../../linalg/heap.js";
import { addressesOf, IndexMapBuilder, NOBODY, ownerOf } from "../../linalg/index-map.js";
import { entriesOfRows, type Pattern, rowLengths } from "../../linalg/sparsity.js";
import type { Peers } from "../../messages/peers.js";

/**
 * Some nodes' dofs are weighted sums of other nodes'. Each local node has a row with its masters, and a
 * free node is its own. A master is never dependent. The node that nobody owns has none, and so is zero.
 */
export interface AffineConstraints extends Pattern {
  /** 1 if all components go alike. For values that turn, their number: each weight is a square matrix then. */
  readonly blockSize: number;
  readonly weights: Float64Array;
  /** The owned and ghost nodes that are not free, rising. */
  readonly dependents: Int32Array;
  /** Those with some free components, as on an axis of rotation. Each is its own first master. */
  readonly partlyFree: Int32Array;
}

/** A dependent node's masters, which may be anywhere, by their places in a list of addresses that rows share. */
export interface ConstraintRow {
  readonly addresses: Int32Array;
  readonly masters: ArrayLike<number>;
  readonly weights: ArrayLike<number>;
}

export type ConstraintRows = ReadonlyMap<number, ConstraintRow>;

export function isDependent({ constraints }: Constrained["dofmap"], node: number): boolean {
  return constraints !== undefined && constraints.columns[constraints.starts[node]] !== node;
}

/** Collective. The rows of the ghosts, from those of the owned nodes. */
async function shareRows(
  peers: Peers,
  halo: Halo,
  own: Pattern & { weights: Float64Array },
  { builder, area }: { builder: IndexMapBuilder; area: number },
): Promise<ConstraintRows> {
  for (const { partition, indices } of halo.sharers) {
    const entries = entriesOfRows(own.starts, indices);
    peers.send(partition, {
      type: "ConstraintRows",
      lengths: rowLengths(own.starts, indices),
      addresses: addressesOf(builder.map, gather(own.columns, entries)),
      weights: gather(own.weights, entries, area),
    });
  }
  const rows = new Map<number, ConstraintRow>();
  for (const { partition, indices } of halo.owners) {
    const { lengths, addresses, weights } = await peers.receive(partition, "ConstraintRows");
    const places = countUp(new Int32Array(addresses.length / 2));
    for (let i = 0, next = 0; i < indices.length; next += lengths[i++])
      rows.set(indices[i], {
        addresses,
        masters: places.subarray(next, next + lengths[i]),
        weights: weights.subarray(next * area, (next + lengths[i]) * area),
      });
  }
  return rows;
}

const NO_MASTERS: ConstraintRow = { addresses: new Int32Array(), masters: [], weights: [] };

/**
 * Collective. Takes the rows of the owned dependent nodes, and gives them to every copy. Masters that
 * this partition lacks become ghosts, so the halo grows.
 */
export async function imposeConstraints(
  peers: Peers,
  arena: Arena,
  halo: Halo,
  given: ConstraintRows,
  blockSize = 1,
): Promise<{ halo: Halo; constraints: AffineConstraints }> {
  const [builder, area] = [new IndexMapBuilder(halo.map), blockSize ** 2];
  const identity = range(area).map((k) => Number(k % (blockSize + 1) === 0));
  const [starts, columns, weights] = [new IntList(), new IntList(), [] as number[]];
  const [dependents, partlyFree] = [new IntList(), new IntList()];
  const append = (node: number, row?: ConstraintRow): void => {
    const [first, own] = [columns.length, row?.weights ?? identity];
    starts.push(first);
    for (let k = 0; k < own.length; k++) weights.push(own[k]);
    if (!row) return void columns.push(node);
    const masters = Array.from(row.masters, (master) => builder.indexOf(row.addresses, master));
    for (const master of masters) columns.push(master);
    if (masters[0] !== node) dependents.push(node);
    else if (identity.some((entry, k) => own[k] !== entry)) partlyFree.push(node);
  };
  for (let node = 0; node < halo.map.owned; node++) append(node, given.get(node));
  const own = {
    starts: concatenate(Int32Array, [starts.toArray(), Int32Array.of(columns.length)]),
    columns: columns.toArray(),
    weights: new Float64Array(weights),
  };
  const ghostRows = await shareRows(peers, halo, own, { builder, area });
  // A master that is new here adds a ghost, whose own row follows.
  for (let node = halo.map.owned; node < builder.count; node++)
    append(node, ownerOf(halo.map, node) === NOBODY ? NO_MASTERS : ghostRows.get(node));
  starts.push(columns.length);

  const constraints = {
    starts: arena.copy(starts.toArray()),
    columns: arena.copy(columns.toArray()),
    blockSize,
    weights: arena.copy(new Float64Array(weights)),
    dependents: dependents.toArray(),
    partlyFree: partlyFree.toArray(),
  };
  return { halo: await planHalo(peers, builder.map), constraints };
}

export interface Constrained {
  readonly dofmap: { readonly constraints?: AffineConstraints };
  readonly components: number;
  readonly values: Float64Array;
}

/** Sets the flags of the dofs that follow from others, and so are no unknowns. */
export function flagDependents(
  { dofmap: { constraints }, components: size }: Omit<Constrained, "values">,
  flags: Uint8Array,
): void {
  if (!constraints) return;
  const { dependents, partlyFree, starts, weights, blockSize } = constraints;
  for (const node of dependents) flags.fill(1, node * size, (node + 1) * size);
  for (const node of partlyFree) {
    for (let c = 0; c < size; c++) {
      const diagonal = (starts[node] * blockSize + (c % blockSize)) * blockSize + (c % blockSize);
      if (weights[diagonal] === 0) flags[node * size + c] = 1;
    }
  }
}

/** Sets the dependent dofs from their masters. Every copy sums alike, so ghosts that were right stay so. */
export function conform({ dofmap: { constraints }, components: size, values }: Constrained): void {
  if (!constraints) return;
  const { starts, columns, weights, blockSize: block } = constraints;
  for (const nodes of [constraints.partlyFree, constraints.dependents]) {
    for (const node of nodes) {
      for (let c = 0; c < size; c++) {
        const row = c % block;
        let sum = 0;
        for (let k = starts[node]; k < starts[node + 1]; k++)
          for (let j = 0; j < block; j++)
            sum += weights[(k * block + row) * block + j] * values[columns[k] * size + c - row + j];
        values[node * size + c] = sum;
      }
    }
  }
}

/** The transpose of `conform`, for loads: moves what the dependent dofs hold to their masters. */
export function condense({ dofmap: { constraints }, components: size, values }: Constrained): void {
  if (!constraints) return;
  const { starts, columns, weights, blockSize: block } = constraints;
  for (const nodes of [constraints.dependents, constraints.partlyFree]) {
    for (const node of nodes) {
      for (let c = 0; c < size; c++) {
        const [row, load] = [c % block, values[node * size + c]];
        values[node * size + c] = 0;
        for (let k = starts[node]; k < starts[node + 1]; k++)
          for (let j = 0; j < block; j++)
            values[columns[k] * size + c - row + j] +=
              weights[(k * block + row) * block + j] * load;
      }
    }
  }
}
