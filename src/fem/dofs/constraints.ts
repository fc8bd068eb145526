import { sumOf } from "../../base/arrays.js";
import { type Halo, planHalo } from "../../linalg/halo.js";
import type { Arena } from "../../linalg/heap.js";
import {
  addressesOf,
  IndexMapBuilder,
  localCount,
  NOBODY,
  ownerOf,
} from "../../linalg/index-map.js";
import type { Pattern } from "../../linalg/sparsity.js";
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

/** A row with local masters. */
interface LocalRow {
  readonly masters: Int32Array | readonly number[];
  readonly weights: ArrayLike<number>;
}

function localized(builder: IndexMapBuilder, row: ConstraintRow): LocalRow {
  const masters = new Array<number>(row.masters.length);
  for (let k = 0; k < masters.length; k++)
    masters[k] = builder.indexOf(row.addresses, row.masters[k]);
  return { masters, weights: row.weights };
}

/** Collective. Adds the rows of the ghosts that have one to those of the owned nodes. */
async function shareRows(
  peers: Peers,
  halo: Halo,
  rows: Map<number, LocalRow>,
  { builder, area }: { builder: IndexMapBuilder; area: number },
): Promise<void> {
  for (const { partition, indices } of halo.sharers) {
    const own = [...indices].flatMap((node) => rows.get(node) ?? []);
    peers.send(partition, {
      type: "ConstraintRows",
      lengths: indices.map((node) => rows.get(node)?.masters.length ?? -1),
      addresses: addressesOf(
        builder.map,
        own.flatMap(({ masters }) => [...masters]),
      ),
      weights: new Float64Array(own.flatMap(({ weights }) => Array.from(weights))),
    });
  }
  for (const { partition, indices } of halo.owners) {
    const { lengths, addresses, weights } = await peers.receive(partition, "ConstraintRows");
    const masters = builder.localize(addresses);
    let next = 0;
    lengths.forEach((length, i) => {
      if (length < 0) return;
      const [from, to] = [next, (next += length)];
      rows.set(indices[i], {
        masters: masters.subarray(from, to),
        weights: weights.subarray(from * area, to * area),
      });
    });
  }
}

/** Writes the rows of a run of free nodes from the entry `next` on, and returns the entry after them. */
function appendFree(
  starts: Int32Array,
  columns: Int32Array,
  from: number,
  to: number,
  next: number,
): number {
  for (let node = from; node < to; node++) columns[(starts[node] = next++)] = node;
  return next;
}

/** The table of all nodes' rows. The weights begin as identities. */
function tabulate(
  arena: Arena,
  count: number,
  rows: ReadonlyMap<number, LocalRow>,
  blockSize: number,
): AffineConstraints {
  const [nodes, area] = [Int32Array.from(rows.keys()).sort(), blockSize * blockSize];
  const size = count + sumOf([...rows.values()].map(({ masters }) => masters.length - 1));
  const [starts, columns] = [count + 1, size].map((length) => arena.reserve(Int32Array, length));
  const weights = arena.doubles(size * area);
  for (let k = 0; k < area; k += blockSize + 1) weights[k] = 1;
  for (let done = area; done < weights.length; done *= 2) weights.copyWithin(done, 0, done);
  let next = 0;
  for (let i = 0, free = 0; i <= nodes.length; free = nodes[i++] + 1) {
    const end = i < nodes.length ? nodes[i] : count;
    next = appendFree(starts, columns, free, end, next);
    starts[end] = next;
    if (end === count) break;
    const row = rows.get(end) as LocalRow;
    columns.set(row.masters, next);
    weights.set(row.weights, next * area);
    next += row.masters.length;
  }
  const isOwnMaster = (node: number): boolean =>
    starts[node] < starts[node + 1] && columns[starts[node]] === node;
  const [dependents, partlyFree] = [
    nodes.filter((node) => !isOwnMaster(node)),
    nodes.filter(isOwnMaster),
  ];
  return { starts, columns, blockSize, weights, dependents, partlyFree };
}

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
  const [builder, rows] = [new IndexMapBuilder(halo.map), new Map<number, LocalRow>()];
  for (const node of Int32Array.from(given.keys()).sort())
    rows.set(node, localized(builder, given.get(node) as ConstraintRow));
  await shareRows(peers, halo, rows, { builder, area: blockSize * blockSize });
  for (let node = halo.map.owned; node < localCount(halo.map); node++)
    if (ownerOf(halo.map, node) === NOBODY)
      rows.set(node, { masters: new Int32Array(), weights: [] });
  return {
    halo: await planHalo(peers, builder.map),
    constraints: tabulate(arena, builder.count, rows, blockSize),
  };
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
