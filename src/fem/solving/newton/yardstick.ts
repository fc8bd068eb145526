import { range, sumOf } from "../../../base/arrays.js";
import { dropRounding } from "../../../linalg/accuracy/refinement.js";
import { largestEntry, type Table } from "../../../linalg/groups.js";
import type { Arena } from "../../../linalg/heap.js";
import { largestMagnitude } from "../../../linalg/norms.js";
import { termsOf } from "../../../linalg/operator.js";
import { allReduce } from "../../../messages/collectives.js";
import type { Peers } from "../../../messages/peers.js";
import { componentsOf } from "../places.js";
import type { Anatomy } from "../setting.js";

/** A residual, without the rows that are rounding. */
export interface Measured {
  /** For each component. */
  readonly norms: readonly number[];
  /** The largest share of its terms that a row misses. The error is no smaller. */
  readonly backward: number;
}

/** The square of a residual, with each component over its unit. */
export const meritOf = (norms: readonly number[], units: readonly number[]): number =>
  sumOf(norms.map((norm, k) => (units[k] ? norm / units[k] : 0 * norm) ** 2));

/**
 * Measures the corrections and residuals of one Newton step against the sizes of the solution's parts,
 * so that the units of neither unknowns nor equations matter. Its methods are collective.
 */
export class Yardstick {
  private constructor(
    private readonly peers: Peers,
    private readonly arena: Arena,
    private readonly anatomy: Anatomy,
    private readonly scales: Table,
    /** The size of each row's terms. */
    private readonly terms: Float64Array,
    /** The largest of those, for each component. */
    readonly units: readonly number[],
  ) {}

  /** A part's size is the largest that it has in any of the `solutions`. */
  static async create(
    peers: Peers,
    arena: Arena,
    anatomy: Anatomy,
    solutions: readonly Float64Array[],
  ): Promise<Yardstick> {
    const { parts, operator } = anatomy;
    const sizes = parts.all.tabulate(() => 0);
    for (const solution of solutions)
      (await parts.all.largest(peers, solution)).forEach(
        (size, part) => (sizes[part] = Math.max(sizes[part], size)),
      );
    const [scales, terms] = [parts.scalesOf(sizes), arena.doubles(operator.rows)];
    parts.all.fill(terms, scales);
    await termsOf(peers, arena, operator, terms, terms);
    const units = await byComponent(peers, anatomy, await parts.all.largest(peers, terms));
    return new Yardstick(peers, arena, anatomy, scales, terms, units);
  }

  /** The largest share of a part that a change makes up. */
  async relative(change: Float64Array): Promise<number> {
    const sizes = await this.anatomy.parts.all.largest(this.peers, change);
    return largestEntry(
      this.peers,
      sizes.map((size, part) => size && size / this.scales[part]),
    );
  }

  /** The same with each field as a whole. */
  async relativeToFields(change: Float64Array): Promise<number> {
    const { peers, anatomy } = this;
    const sizes = await byComponent(peers, anatomy, await anatomy.parts.all.largest(peers, change));
    const scales = await byComponent(peers, anatomy, this.scales);
    const fields = componentsOf(anatomy.operator.axes).map(({ field }) => field);
    const scaleOf = (k: number): number =>
      Math.max(...scales.filter((_, other) => fields[other] === fields[k]));
    return Math.max(...sizes.map((size, k) => size && size / scaleOf(k)));
  }

  /** It uses up the residual. */
  async measure(residual: Float64Array): Promise<Measured> {
    const { peers, arena, terms, units } = this;
    const { all, width } = this.anatomy.parts;
    dropRounding(residual, terms);
    const squares = new Float64Array(width);
    for (let row = 0; row < residual.length; row++) {
      const component = all.labels[row] % width;
      if (component >= 0) squares[component] += (residual[row] / (units[component] || 1)) ** 2;
    }
    const norms = Array.from(
      await allReduce(peers, "sum", squares),
      (sum, k) => Math.sqrt(sum) * (units[k] || 1),
    );
    arena.kernels.overRows("divideEntries", terms.length, residual, residual, terms);
    return { norms, backward: await largestMagnitude(peers, arena, residual) };
  }
}

/** Collective. The largest entry of each component's parts. */
async function byComponent(
  peers: Peers,
  { parts: { width } }: Anatomy,
  table: Table,
): Promise<number[]> {
  const own = range(width).map(() => 0);
  table.forEach((entry, part) => (own[part % width] = Math.max(own[part % width], entry)));
  return [...(await allReduce(peers, "max", own))];
}
