import { range } from "../../../base/arrays.js";
import { InputError } from "../../../base/errors.js";
import type { CellEntities } from "../../../mesh/cell-entities.js";
import type { MeshPart } from "../../../mesh/mesh-part.js";
import { allReduceSum } from "../../../messages/collectives.js";
import type { Peers } from "../../../messages/peers.js";
import { unitAlong } from "../../element/element.js";
import type { Periodicity } from "../../symbolic/support.js";
import type { ConstraintRow, ConstraintRows } from "../constraints.js";
import type { Numbered } from "../numbered.js";
import {
  type Equation,
  indexOfKey,
  keyAt,
  nodeKey,
  ownerOfKey,
  Relations,
  type Sum,
} from "./equations.js";
import { type Matrix, rotationOf, transposed, turningOf } from "./motion.js";
import { describePair, type PairTies, tiePair } from "./pair.js";

export interface Ties {
  /** Of all the owned nodes that are not free, the hanging ones too. */
  readonly rows: ConstraintRows;
  readonly blockSize: number;
  /** How many nodes of the whole mesh the ties take away. One that is partly free counts in part. */
  readonly tied: number;
  /** For each pair, how far apart its sides are at most. */
  readonly gaps: readonly number[];
}

/** For each side, what turns the opposite side's values into its own. */
type Turns = readonly Matrix[];

const identityOf = (size: number): Matrix => range(size).map((i) => unitAlong(i, size));

/** Collective. For each pair. If nothing turns, all components go alike and each matrix is the number 1. */
async function turnsOf(
  peers: Peers,
  mesh: MeshPart,
  { pairs, turning }: Periodicity,
  sides: readonly (readonly CellEntities[])[],
): Promise<Turns[]> {
  const [rotations, still] = [[] as Matrix[], identityOf(mesh.description.dimension)];
  for (const [i, pair] of pairs.entries()) {
    const rotation =
      turning && pair.map ? await rotationOf(peers, mesh, sides[i], pair.map) : still;
    if (!rotation)
      throw new InputError(
        `the map of ${describePair(pair)} is no rigid motion, so vectors and tensors cannot turn with it`,
      );
    rotations.push(rotation);
  }
  const turns = turning && rotations.some((rotation) => String(rotation) !== String(still));
  return rotations.map((rotation) =>
    [rotation, transposed(rotation)].map((each) => (turns ? turningOf(turning, each) : [[1]])),
  );
}

/** One component of a node, as a sum of its masters' components. */
function dofRow(masters: Iterable<readonly [number, number]>, turn: readonly number[]): Sum {
  const row: Sum = new Map();
  for (const [node, weight] of masters)
    for (let c = 0; c < turn.length; c++)
      if (turn[c] !== 0) row.set(node * turn.length + c, weight * turn[c]);
  return row;
}

/** A node's free components stand for themselves, and it is its own first master then. */
function nodeRows(rows: ReadonlyMap<number, Sum>, size: number): ConstraintRows {
  const nodes = new Map<number, ConstraintRow>();
  const [keys, weights] = [[] as number[], [] as number[]];
  let [room, count] = [rows.size, 0];
  rows.forEach((row) => (room += row.size));
  const addresses = new Int32Array(2 * room);
  const listed = (key: number): number => {
    addresses[2 * count] = indexOfKey(key);
    addresses[2 * count + 1] = ownerOfKey(key);
    return count++;
  };
  const put = (row: number, dof: number, weight: number): void => {
    const master = Math.floor(dof / size);
    let k = keys.indexOf(master);
    if (k < 0) {
      k = keys.push(master) - 1;
      for (let i = 0; i < size * size; i++) weights.push(0);
    }
    weights[(k * size + row) * size + (dof % size)] = weight;
  };
  rows.forEach((_, dependent) => {
    const node = Math.floor(dependent / size);
    if (nodes.has(indexOfKey(node))) return;
    keys.length = weights.length = 0;
    for (let c = 0; c < size; c++) if (!rows.has(node * size + c)) put(c, node * size + c, 1);
    for (let c = 0; c < size; c++)
      rows.get(node * size + c)?.forEach((weight, dof) => put(c, dof, weight));
    nodes.set(indexOfKey(node), { addresses, masters: keys.map(listed), weights: weights.slice() });
  });
  return nodes;
}

/** Collective. The constraints of a periodic space, closed over chains. `sides` has the facets of each pair. */
export async function tieSides(
  peers: Peers,
  mesh: MeshPart,
  numbered: Numbered & { readonly hanging: ConstraintRows },
  periodic: Periodicity,
  sides: readonly (readonly CellEntities[])[],
): Promise<Ties> {
  const [{ hanging }, pairs] = [numbered, [] as PairTies[]];
  for (const [i, pair] of periodic.pairs.entries())
    pairs.push(await tiePair(peers, mesh, numbered, pair, sides[i]));
  const turns = await turnsOf(peers, mesh, periodic, sides);
  const blockSize = turns[0][0].length;
  const relations = new Relations(peers, blockSize);
  const { rows } = relations;
  for (const [node, { addresses, masters, weights }] of hanging) {
    const terms = Array.from(masters, (i, k) => [keyAt(addresses, i), weights[k]] as const);
    identityOf(blockSize).forEach((unit, c) =>
      rows.set(nodeKey(peers.rank, node) * blockSize + c, dofRow(terms, unit)),
    );
  }

  // A node that is on one side only, and does not hang, has no other equation.
  const shared: Equation[] = [];
  const sidesAt = (node: number): number => {
    let count = 0;
    for (let pair = 0; pair < pairs.length; pair++) count += pairs[pair].sideCount(node);
    return count;
  };
  pairs.forEach(({ ties }, pair) => {
    for (const { node, side, masters, isExact, order } of ties) {
      const index = indexOfKey(node);
      const isAlone = !hanging.has(index) && sidesAt(index) === 1;
      for (let c = 0; c < blockSize; c++) {
        const subject = node * blockSize + c;
        const sum = blockSize === 1 ? masters : dofRow(masters, turns[pair][side][c]);
        if (isAlone) {
          rows.set(subject, sum);
          continue;
        }
        sum.set(subject, (sum.get(subject) ?? 0) - 1);
        shared.push({
          sum,
          subject,
          isExact,
          order: [(2 * pair + Number(!isExact)) * blockSize + c, order],
        });
      }
    }
  });
  await relations.eliminate(shared);
  const tied = (await allReduceSum(peers, rows.size - hanging.size * blockSize)) / blockSize;
  return { rows: nodeRows(rows, blockSize), blockSize, tied, gaps: pairs.map(({ gap }) => gap) };
}
