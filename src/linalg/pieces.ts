import { countUp, remember } from "../base/arrays.js";
import { assert } from "../base/errors.js";
import { allReduce, gatherToRoot, scatterFromRoot } from "../messages/collectives.js";
import type { Peers } from "../messages/peers.js";
import { type Axis, type BlockMatrix, offsetsOf, ownedDofs, partsOf } from "./block-matrix.js";
import { Groups } from "./groups.js";
import { type Halo, scatterForward } from "./halo.js";
import type { Arena } from "./heap.js";
import { ghostCount, localCount } from "./index-map.js";
import { isOpaque, type LinearOperator } from "./operator.js";
import { arraysOf } from "./sparsity.js";

// The connected components of a matrix's graph. Each partition finds its own by union-find, and
// partition 0 joins those that meet across partitions.

/** A partition's piece has the name `partition * SPAN + number`. */
const SPAN = 2 ** 32;

/** Ghosts that a graph reaches: those of a halo over one field. */
interface Fringe {
  readonly field: number;
  readonly halo: Halo;
}

interface Graph {
  readonly axes: readonly Axis[];
  readonly fringes: readonly Fringe[];
  /** Joins the sets of the dofs that are coupled. The ghosts of each fringe in turn follow the owned dofs. */
  join(scratch: Arena, sets: Int32Array): void;
}

function graphOfMatrix(matrix: BlockMatrix): Graph {
  const { rows, columns, blocks } = matrix;
  const offsets = offsetsOf(rows);
  return {
    axes: columns,
    fringes: blocks.map(({ column, sparsity }) => ({ field: column, halo: sparsity.columnHalo })),
    join({ kernels }, sets) {
      let firstGhost = offsets[rows.length];
      for (const { row, column, sparsity, values } of blocks) {
        const { map } = sparsity.columnHalo;
        const shape = [rows[row].components, columns[column].components] as const;
        const places = [map.owned, offsets[row], offsets[column], firstGhost] as const;
        const operands = [...arraysOf({ ...sparsity, values }), ...shape, ...places, sets] as const;
        kernels.overRows("joinCoupled", rows[row].dofmap.halo.map.owned, ...operands);
        firstGhost += ghostCount(map) * shape[1];
      }
    },
  };
}

function graphOf({ axes, entries, unstored, complex }: LinearOperator): Graph {
  if (entries) {
    // The rows of the real parts have all the entries of a complex matrix.
    const blocks = entries.matrix.blocks.filter(({ row }) => !(complex && axes[row].isImaginary));
    return graphOfMatrix({ ...entries.matrix, blocks });
  }
  assert(unstored, "an operator without entries tells what it couples");
  const fringes = [{ field: 0, halo: axes[0].dofmap.halo }];
  return { axes, fringes, join: (scratch, sets) => unstored.joinCoupled(scratch, sets) };
}

/** Collective. For each ghost of each fringe in turn, its owner's name for it, or -1. */
async function namesOfGhosts(
  peers: Peers,
  { axes, fringes }: Graph,
  labels: Int32Array,
): Promise<number[]> {
  const names: number[] = [];
  for (const { field, halo } of fringes) {
    const [axis, first] = [axes[field], offsetsOf(axes)[field]];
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
  graph: Graph,
  labels: Int32Array,
): Promise<{ count: number; links: Float64Array }> {
  const { kernels } = scratch;
  const ghosts = await namesOfGhosts(peers, graph, labels);
  const sets = scratch.reserve(Int32Array, labels.length + ghosts.length);
  sets.set(labels);
  ghosts.forEach((name, ghost) => {
    sets[labels.length + ghost] = name < 0 ? -1 : labels.length + ghost;
  });
  graph.join(scratch, sets);
  const count = kernels.listOverRows("numberSets", labels.length, sets);
  // A set of ghosts alone has a number beyond the count.
  kernels.call("numberSets", labels.length, sets.length, sets, count);
  labels.set(sets.subarray(0, labels.length));

  const partners = new Map<number, Set<number>>();
  (await namesOfGhosts(peers, graph, labels)).forEach((name, ghost) => {
    const piece = sets[labels.length + ghost];
    if (piece < 0) return;
    remember(partners, piece, () => new Set(piece < count ? [peers.rank * SPAN + piece] : [])).add(
      name,
    );
  });
  const links = [...partners.values()].flatMap(([first, ...others]) =>
    others.flatMap((name) => [first, name]),
  );
  return { count, links: Float64Array.from(links) };
}

function unlabelFixed(labels: Int32Array, fixed: Uint8Array): void {
  for (let dof = 0; dof < labels.length; dof++) if (fixed[dof]) labels[dof] = -1;
}

/** The two parts of a complex dof are in one set from the start. */
function joinParts(real: Int32Array, imaginary: Int32Array): void {
  for (let dof = 0; dof < real.length; dof++)
    if (real[dof] >= 0 && imaginary[dof] >= 0) imaginary[dof] = real[dof];
}

function relabel(labels: Int32Array, numbers: Int32Array): Int32Array {
  for (let dof = 0; dof < labels.length; dof++)
    if (labels[dof] >= 0) labels[dof] = numbers[labels[dof]];
  return labels;
}

/**
 * Collective. The sets of dofs that no entry couples with each other. The dofs that `fixed` flags, by
 * field, are in none.
 */
export async function findPieces(
  peers: Peers,
  arena: Arena,
  operator: LinearOperator,
  fixed: readonly Uint8Array[],
): Promise<Groups> {
  // It may couple any dof with any other.
  if (isOpaque(operator)) return new Groups(arena, arena.ints(operator.rows), 1, 1);
  const labels = countUp(arena.reserve(Int32Array, operator.rows));
  partsOf(operator.axes, labels).forEach((part, field, all) => {
    unlabelFixed(part, fixed[field]);
    if (operator.axes[field].isImaginary) joinParts(all[field - 1], part);
  });

  const { count, common } = await arena.temporarily(async (scratch) => {
    const { count, links } = await joinLocally(peers, scratch, graphOf(operator), labels);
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
