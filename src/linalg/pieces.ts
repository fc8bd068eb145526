import { countUp, remember, sumOf } from "../base/arrays.js";
import { allReduce, gatherToRoot, scatterFromRoot } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import { type Block, type BlockMatrix, offsetsOf, ownedDofs, partsOf } from "./block-matrix.js";
import { Groups } from "./groups.js";
import { scatterForward } from "./halo.js";
import type { Arena } from "./heap.js";
import { ghostCount, localCount } from "./index-map.js";
import type { LinearOperator } from "./operator.js";
import { arraysOf } from "./sparsity.js";

// The connected components of a matrix's graph. Each partition finds its own by union-find, and
// partition 0 joins those that meet across partitions.

/** A partition's piece has the name `partition * SPAN + number`. */
const SPAN = 2 ** 32;

const ghostDofs = ({ columns }: BlockMatrix, { column, sparsity }: Block): number =>
  ghostCount(sparsity.columnHalo.map) * columns[column].components;

/** Collective. For each ghost column of each block in turn, its owner's name for it, or -1. */
async function namesOfGhosts(
  peers: Peers,
  matrix: BlockMatrix,
  labels: Int32Array,
): Promise<number[]> {
  const names: number[] = [];
  for (const { column, sparsity } of matrix.blocks) {
    const { columnHalo: halo } = sparsity;
    const [axis, first] = [matrix.columns[column], offsetsOf(matrix.columns)[column]];
    const width = axis.components;
    const values = new Float64Array(localCount(halo.map) * width);
    for (const { indices } of halo.sharers) {
      for (const node of indices) {
        for (let dof = node * width; dof < (node + 1) * width; dof++)
          values[dof] = labels[first + dof] < 0 ? -1 : peers.rank * SPAN + labels[first + dof];
      }
    }
    await scatterForward(peers, halo, values, width);
    for (const name of values.subarray(ownedDofs(axis))) names.push(name);
  }
  return names;
}

/** Takes pairs of names. Returns a row for each name: its partition, its number, and its set. */
function joinLinks(arena: Arena, links: Float64Array): Float64Array {
  const names = Float64Array.from(new Set(links)).sort();
  const places = new Map(Array.from(names, (name, i) => [name, i]));
  const sets = countUp(arena.ints(names.length));
  const placeOf = (k: number): number => places.get(links[k]) as number;
  for (let k = 0; k < links.length; k += 2)
    arena.kernels.call("joinSets", sets, placeOf(k), placeOf(k + 1));
  arena.kernels.listOverRows("numberSets", sets.length, sets);
  return Float64Array.from(
    [...names].flatMap((name, i) => [Math.floor(name / SPAN), name % SPAN, sets[i]]),
  );
}

/** Collective. Labels the owned dofs by their pieces on this partition, and lists those that go on. */
async function joinLocally(
  peers: Peers,
  scratch: Arena,
  matrix: BlockMatrix,
  labels: Int32Array,
): Promise<{ count: number; links: Float64Array }> {
  const { rows, columns, blocks } = matrix;
  const { kernels } = scratch;
  const offsets = offsetsOf(rows);
  const ghosts = sumOf(blocks.map((block) => ghostDofs(matrix, block)));
  const sets = scratch.reserve(Int32Array, labels.length + ghosts);
  sets.set(labels);
  (await namesOfGhosts(peers, matrix, labels)).forEach((name, ghost) => {
    sets[labels.length + ghost] = name < 0 ? -1 : labels.length + ghost;
  });
  let firstGhost = labels.length;
  for (const block of blocks) {
    const { row, column, sparsity, values } = block;
    const shape = [rows[row].components, columns[column].components] as const;
    const places = [
      sparsity.columnHalo.map.owned,
      offsets[row],
      offsets[column],
      firstGhost,
    ] as const;
    const operands = [...arraysOf({ ...sparsity, values }), ...shape, ...places, sets] as const;
    kernels.overRows("joinCoupled", rows[row].dofmap.halo.map.owned, ...operands);
    firstGhost += ghostDofs(matrix, block);
  }
  const count = kernels.listOverRows("numberSets", labels.length, sets);
  // A ghost that no entry reaches is a set of its own, with a number beyond the count.
  kernels.call("numberSets", labels.length, sets.length, sets, count);
  labels.set(sets.subarray(0, labels.length));

  const partners = new Map<number, Set<number>>();
  (await namesOfGhosts(peers, matrix, labels)).forEach((name, ghost) => {
    const piece = sets[labels.length + ghost];
    if (piece >= 0 && piece < count) remember(partners, piece, () => new Set()).add(name);
  });
  const links = [...partners].flatMap(([piece, names]) =>
    [...names].flatMap((name) => [peers.rank * SPAN + piece, name]),
  );
  return { count, links: Float64Array.from(links) };
}

function unlabelFixed(labels: Int32Array, fixed: Uint8Array): void {
  for (let dof = 0; dof < labels.length; dof++) if (fixed[dof]) labels[dof] = -1;
}

function relabel(labels: Int32Array, numbers: Int32Array): Int32Array {
  for (let dof = 0; dof < labels.length; dof++)
    if (labels[dof] >= 0) labels[dof] = numbers[labels[dof]];
  return labels;
}

/**
 * Collective. The sets of dofs that no entry couples with each other. The dofs that `fixed` flags, by
 * field, are in none. An operator without entries counts as one piece.
 */
export async function findPieces(
  peers: Peers,
  arena: Arena,
  { axes, rows, entries }: LinearOperator,
  fixed: readonly Uint8Array[],
): Promise<Groups> {
  const labels = arena.ints(rows);
  if (entries) countUp(labels);
  partsOf(axes, labels).forEach((part, field) => unlabelFixed(part, fixed[field]));
  if (!entries) return new Groups(arena, labels, 1, 1);

  const { count, common } = await arena.temporarily(async (scratch) => {
    const { count, links } = await joinLocally(peers, scratch, entries.matrix, labels);
    const all = await gatherToRoot(peers, "PieceLinks", links);
    const common = await scatterFromRoot(peers, "PieceNumbers", 3, () => joinLinks(scratch, all));
    return { count, common };
  });
  const numbers = new Int32Array(count).fill(-1);
  for (let k = 0; k < common.length; k += 3) numbers[common[k + 1]] = common[k + 2];
  const [shared] = await allReduce(peers, "max", [numbers.reduce((a, b) => Math.max(a, b + 1), 0)]);
  let next = shared;
  for (let piece = 0; piece < count; piece++) if (numbers[piece] < 0) numbers[piece] = next++;
  return new Groups(arena, relabel(labels, numbers), next, shared);
}
