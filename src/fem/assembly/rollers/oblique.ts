import { sumOf } from "../../../base/arrays.js";
import {
  type Axis,
  type Block,
  blockAt,
  type BlockMatrix,
  partsOf,
} from "../../../linalg/block-matrix.js";
import { type Halo, scatterForward } from "../../../linalg/halo.js";
import type { Arena } from "../../../linalg/heap.js";
import { localCount } from "../../../linalg/index-map.js";
import type { Peers } from "../../../messages/peers.js";

// A direction that is held and lies along no axis is projected out. With N the projector on the held
// directions and P = I - N, the matrix is P A P + s N and the load is P b. No vector leaves the Cartesian
// frame, so multigrid and the search for free motions take the rigid motions as they are.

/** The owned and ghost nodes of a field that are held in such directions, each with its N, row by row. */
export type Oblique = ReadonlyMap<number, Float64Array>;

/** By field. It is missing on all partitions or on none. */
export type ObliqueFields = readonly (Oblique | undefined)[];

/** A direction this near to an axis has left it by rounding alone. */
const ROUNDING = 1e-12;

/**
 * Takes the projector on all that is held at a node. Flags the components that are held whole, and returns
 * the projector on the rest, if there is any.
 */
export function splitHeld(held: Float64Array, flags: Uint8Array): Float64Array | undefined {
  const size = flags.length;
  const rest = held.map((entry) => (Math.abs(entry) < ROUNDING ** 2 ? 0 : entry));
  for (let c = 0; c < size; c++) {
    const row = rest.subarray(c * size, (c + 1) * size);
    const isOnAxis = row.every((entry, k) => k === c || Math.abs(entry) < ROUNDING);
    flags[c] = Number(isOnAxis && row[c] > 0.5);
    for (let k = 0; isOnAxis && k < size; k++) row[k] = rest[k * size + c] = 0;
  }
  return rest.some(Boolean) ? rest : undefined;
}

let shares = new Float64Array(3);

/** Applies P to the `size` entries from `first` on, which lie `stride` apart. */
function projectEntries(
  held: Float64Array,
  size: number,
  values: Float64Array,
  first: number,
  stride = 1,
): void {
  if (shares.length < size) shares = new Float64Array(size);
  for (let i = 0; i < size; i++) {
    shares[i] = 0;
    for (let k = 0; k < size; k++) shares[i] += held[i * size + k] * values[first + k * stride];
  }
  for (let i = 0; i < size; i++) values[first + i * stride] -= shares[i];
}

/** Applies P to the nodes that the values of one field reach to. */
export function projectNodes(
  oblique: Oblique | undefined,
  size: number,
  values: Float64Array,
): void {
  oblique?.forEach((held, node) => {
    if (node * size < values.length) projectEntries(held, size, values, node * size);
  });
}

export function projectFlat(
  axes: readonly Axis[],
  oblique: ObliqueFields,
  flat: Float64Array,
): void {
  partsOf(axes, flat).forEach((part, field) =>
    projectNodes(oblique[field], axes[field].components, part),
  );
}

/** Zeroes the fixed dofs and the held directions of a flat vector. */
export function clearHeldFlat(
  { kernels }: Arena,
  axes: readonly Axis[],
  { fixed, oblique }: { readonly fixed: readonly Uint8Array[]; readonly oblique: ObliqueFields },
  flat: Float64Array,
): void {
  partsOf(axes, flat).forEach((part, field) =>
    kernels.overRows("clearFlagged", part.length, part, fixed[field]),
  );
  projectFlat(axes, oblique, flat);
}

/** The number of the owned nodes' oblique directions. */
export function heldDirections(axes: readonly Axis[], oblique: ObliqueFields): number {
  const traces = axes.flatMap(({ dofmap, components }, field) =>
    [...(oblique[field] ?? [])]
      .filter(([node]) => node < dofmap.halo.map.owned)
      .map(([, held]) => sumOf([...held.filter((_, k) => k % (components + 1) === 0)])),
  );
  return Math.round(sumOf(traces));
}

/** Collective. The projector of each node of a matrix's columns, which reach further than the field's ghosts. */
async function onColumns(
  peers: Peers,
  halo: Halo,
  oblique: Oblique,
  area: number,
): Promise<(Float64Array | undefined)[]> {
  const [{ owned }, count] = [halo.map, localCount(halo.map)];
  const all = new Float64Array(count * area);
  const found = new Array<Float64Array | undefined>(count).fill(undefined);
  oblique.forEach((held, node) => node < owned && all.set((found[node] = held), node * area));
  await scatterForward(peers, halo, all, area);
  for (let node = owned; node < count; node++) {
    const held = all.subarray(node * area, (node + 1) * area);
    if (held.some(Boolean)) found[node] = held;
  }
  return found;
}

/** Collective. Applies P to the rows and to the columns of a matrix whose owners hold their whole rows. */
export async function projectMatrix(
  peers: Peers,
  matrix: BlockMatrix,
  oblique: Record<"rows" | "columns", ObliqueFields>,
): Promise<void> {
  for (const { row, column, sparsity, values } of matrix.blocks) {
    const { starts, columns, rowHalo, columnHalo } = sparsity;
    const [height, width] = [matrix.rows[row].components, matrix.columns[column].components];
    const [{ owned }, area, right] = [rowHalo.map, height * width, oblique.columns[column]];
    oblique.rows[row]?.forEach((held, node) => {
      for (let k = starts[node]; node < owned && k < starts[node + 1]; k++)
        for (let j = 0; j < width; j++) projectEntries(held, height, values, k * area + j, width);
    });
    if (!right) continue;
    const projectors = await onColumns(peers, columnHalo, right, width * width);
    for (let k = 0; k < starts[owned]; k++) {
      const held = projectors[columns[k]];
      for (let i = 0; held && i < height; i++)
        projectEntries(held, width, values, k * area + i * width);
    }
  }
}

/** The size of a projected diagonal block in its free directions, with the sign of its trace. */
function stiffnessOf(block: Float64Array, held: Float64Array, flags: Uint8Array): number {
  const size = flags.length;
  let [trace, squares, rank] = [0, 0, 0];
  for (let i = 0; i < size; i++) {
    if (flags[i]) continue;
    trace += block[i * size + i];
    rank += 1 - held[i * size + i];
    for (let k = 0; k < size; k++) squares += block[i * size + k] ** 2;
  }
  return (trace < 0 ? -1 : 1) * Math.sqrt(squares / rank) || 1;
}

/**
 * Puts `value` on the diagonal in the oblique directions. By default it is as large as the node's other
 * entries, whose rounding would otherwise swamp it, or it theirs. Returns the largest such default.
 */
export function setObliqueDiagonal(
  matrix: BlockMatrix,
  oblique: ObliqueFields,
  fixed: readonly Uint8Array[],
  value?: number,
): number {
  let largest = 0;
  matrix.rows.forEach(({ dofmap, components: size }, field) => {
    oblique[field]?.forEach((held, node) => {
      if (node >= dofmap.halo.map.owned) return;
      const { sparsity, values } = blockAt(matrix, field, field) as Block;
      const first = sparsity.starts[node] * held.length;
      const block = values.subarray(first, first + held.length);
      // What N D N holds already is replaced.
      const old = new Float64Array(held.length);
      for (let k = 0; k < old.length; k++) {
        const [i, j] = [Math.floor(k / size), k % size];
        for (let m = 0; m < old.length; m++)
          old[k] += held[i * size + Math.floor(m / size)] * block[m] * held[(m % size) * size + j];
      }
      old.forEach((entry, k) => (block[k] -= entry));
      const flags = fixed[field].subarray(node * size, (node + 1) * size);
      const stiffness = stiffnessOf(block, held, flags);
      largest = Math.max(largest, Math.abs(stiffness));
      held.forEach((entry, k) => (block[k] += (value ?? stiffness) * entry));
    });
  });
  return largest;
}
