import { remember } from "../../../base/arrays.js";
import { assert } from "../../../base/errors.js";
import {
  allReduceSum,
  gatherToRoot,
  scatterFromRoot,
  sparseExchange,
} from "../../../messages/collectives.js";
import type { Peers } from "../../../messages/peers.js";

// Linear relations between dofs that may lie anywhere, and how they become constraints whose masters are all free.

const INDICES = 2 ** 31;

/** One number for a node, which is the same on every partition. */
export const nodeKey = (owner: number, index: number): number => owner * INDICES + index;
/** That of the `i`-th of some addresses. */
export const keyAt = (addresses: Int32Array, i: number): number =>
  nodeKey(addresses[2 * i + 1], addresses[2 * i]);
export const ownerOfKey = (key: number): number => Math.floor(key / INDICES);
export const indexOfKey = (key: number): number => key % INDICES;

/** Weights by the key of a dof, which is its node's times the block size, plus its component. */
export type Sum = Map<number, number>;

/** Says that the sum is zero. */
export interface Equation {
  readonly sum: Sum;
  /** The dof that it is meant to eliminate. */
  readonly subject: number;
  /** An interpolation between meshes that are not nested holds only if it is its subject's first. More would lock the edges. */
  readonly isExact: boolean;
  /** Sets the order of the elimination, whatever the partitioning. */
  readonly order: readonly [number, number];
}

/** Weights are of order 1, so one below this is what cancellation has left. */
const NEGLIGIBLE = 1e-10;

/** Puts rows in the place of their dofs, in place. Returns whether any was there. */
function substitute(sum: Sum, rowOf: (dof: number) => Sum | undefined): boolean {
  let isOpen = false;
  for (const dof of sum.keys()) isOpen ||= rowOf(dof) !== undefined;
  if (!isOpen) return false;
  const terms = [...sum];
  sum.clear();
  for (const [dof, weight] of terms)
    for (const [master, factor] of rowOf(dof) ?? [[dof, 1]])
      sum.set(master, (sum.get(master) ?? 0) + weight * factor);
  for (const [dof, weight] of sum) if (Math.abs(weight) < NEGLIGIBLE) sum.delete(dof);
  return true;
}

/** Appends a sum to a list of numbers, as its length and then its terms. */
export function writeSum(values: number[], sum: Sum): void {
  values.push(sum.size);
  sum.forEach((weight, dof) => values.push(dof, weight));
}

/** Reads a message's numbers one after another. */
export class NumberReader {
  private position = 0;

  constructor(private readonly values: Float64Array) {}

  get hasMore(): boolean {
    return this.position < this.values.length;
  }

  next(): number {
    return this.values[this.position++];
  }

  sum(): Sum {
    const sum: Sum = new Map();
    for (let count = this.next(); count > 0; count--) sum.set(this.next(), this.next());
    return sum;
  }
}

/** A chain has a link for each side, and for each step in size, that it crosses. */
const MOST_ROUNDS = 256;

/** The rows of one partition's dependent dofs. */
export class Relations {
  readonly rows = new Map<number, Sum>();

  constructor(
    private readonly peers: Peers,
    private readonly blockSize: number,
  ) {}

  /** Collective. Substitutes until the sums have free dofs only. On the rows themselves that is pointer jumping (Wyllie, 1979). */
  private async closeOverChains(sums: readonly Sum[]): Promise<void> {
    let open = sums;
    for (let round = 0; (await allReduceSum(this.peers, open.length)) > 0; round++) {
      assert(round < MOST_ROUNDS, "constraints form no circle");
      const found = await this.fetchRows(open);
      const rowOf = (dof: number): Sum | undefined => found.get(dof);
      open = found.size === 0 ? [] : open.filter((sum) => substitute(sum, rowOf));
    }
  }

  /**
   * Collective. Adds equations that may repeat or involve each other, by Gaussian elimination on one partition.
   * They are few: those of the edges and corners that lie on several sides.
   */
  async eliminate(equations: readonly Equation[]): Promise<void> {
    const { peers, rows } = this;
    await this.closeOverChains(equations.map(({ sum }) => sum));
    const own: number[] = [];
    for (const { sum, subject, isExact, order } of equations) {
      own.push(...order, subject, Number(isExact));
      writeSum(own, sum);
    }
    const all = await gatherToRoot(peers, "PeriodicTies", new Float64Array(own));
    const terms = await scatterFromRoot(peers, "PeriodicTies", 4, () => {
      const solved = [...solveInOrder(new NumberReader(all))].sort(([a], [b]) => a - b);
      // A dof that is zero has no master, so each row begins with a term that only names it.
      return Float64Array.from(
        solved.flatMap(([dof, row]) =>
          [[-1, 0], ...row].flatMap((term) => [this.ownerOf(dof), dof, ...term]),
        ),
      );
    });
    for (let k = 0; k < terms.length; k += 4) {
      const row = remember(rows, terms[k + 1], (): Sum => new Map());
      if (terms[k + 2] >= 0) row.set(terms[k + 2], terms[k + 3]);
    }
    await this.closeOverChains([...rows.values()]);
  }

  private ownerOf(dof: number): number {
    return ownerOfKey(Math.floor(dof / this.blockSize));
  }

  /** Collective. Copies of the rows of those dofs in the sums that have one. */
  private async fetchRows(sums: readonly Sum[]): Promise<Map<number, Sum>> {
    const { peers, rows } = this;
    const [wanted, newList] = [new Map<number, number[]>(), (): number[] => []];
    const want = (_: number, dof: number): unknown =>
      remember(wanted, this.ownerOf(dof), newList).push(dof);
    sums.forEach((sum) => sum.forEach(want));
    const requests = await sparseExchange(peers, "ConstraintRequest", wanted, (dofs) => ({
      dofs: new Float64Array(dofs).sort().filter((dof, k, all) => dof !== all[k - 1]),
    }));
    for (const [to, { dofs }] of requests) {
      const values: number[] = [];
      for (const dof of dofs) {
        const row = rows.get(dof);
        if (!row) continue;
        values.push(dof);
        writeSum(values, row);
      }
      peers.send(to, { type: "ConstraintReply", values: new Float64Array(values) });
    }
    const found = new Map<number, Sum>();
    for (const from of wanted.keys()) {
      const reader = new NumberReader((await peers.receive(from, "ConstraintReply")).values);
      while (reader.hasMore) found.set(reader.next(), reader.sum());
    }
    return found;
  }
}

/** An equation's subject is eliminated if its weight is at least this share of the largest. */
const PIVOT_SHARE = 0.1;

function solveInOrder(reader: NumberReader): Map<number, Sum> {
  const equations: Equation[] = [];
  while (reader.hasMore) {
    const order = [reader.next(), reader.next()] as const;
    equations.push({
      order,
      subject: reader.next(),
      isExact: reader.next() === 1,
      sum: reader.sum(),
    });
  }
  const rows = new Map<number, Sum>();
  for (const { sum, subject, isExact } of equations.sort(
    (a, b) => a.order[0] - b.order[0] || a.order[1] - b.order[1],
  )) {
    while (substitute(sum, (dof) => rows.get(dof)));
    const sizeOf = (dof: number): number => Math.abs(sum.get(dof) ?? 0);
    const largest = Math.max(0, ...[...sum.keys()].map(sizeOf));
    if (largest < Math.sqrt(NEGLIGIBLE)) continue;
    const keepsSubject = sizeOf(subject) >= PIVOT_SHARE * largest;
    if (!keepsSubject && !isExact) continue;
    // Of equal weights the first is taken, whatever their rounding.
    const pivot = keepsSubject
      ? subject
      : ([...sum.keys()].find((dof) => sizeOf(dof) > 0.999 * largest) as number);
    const scale = -(sum.get(pivot) as number);
    sum.delete(pivot);
    rows.set(pivot, new Map([...sum].map(([dof, weight]) => [dof, weight / scale])));
  }
  return rows;
}
