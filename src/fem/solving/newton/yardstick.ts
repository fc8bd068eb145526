import { range, sumOf } from "../../../base/arrays.js";
import { dropRounding } from "../../../linalg/accuracy/refinement.js";
import { largestEntry, type Table } from "../../../linalg/groups.js";
import type { Arena } from "../../../linalg/heap.js";
import { largestMagnitude } from "../../../linalg/norms.js";
import { termsOf } from "../../../linalg/operator.js";
import { allReduce } from "../../../messages/collectives.js";
import type { Peers } from "../../../messages/peers.js";
import type { Anatomy } from "../setting.js";

/** A residual, without the rows that are rounding. */
export interface Measured {
  /** For each component. */
  readonly norms: readonly number[];
  /** The largest share of its terms that a row misses. The error is no smaller. */
  readonly backward: number;
}

/** A part's size after the step, during it, or since the solve began; or the last on any piece. */
type Scale = "after" | "step" | "ever" | "component";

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
    /** What each part's change is measured against. */
    private readonly scales: Record<Scale, Table>,
    /** The size of each row's terms. */
    private readonly terms: Float64Array,
    /** The largest of those, for each component. */
    readonly units: readonly number[],
  ) {}

  /** A solution that tends to zero has no size, so `floor` of its earlier ones stands in. */
  static async create(
    peers: Peers,
    arena: Arena,
    anatomy: Anatomy,
    solutions: readonly [origin: Float64Array, before: Float64Array, after: Float64Array],
    floor: number,
  ): Promise<Yardstick> {
    const { parts, operator } = anatomy;
    const sizes: Table[] = [];
    for (const solution of solutions) sizes.push(await parts.all.largest(peers, solution));
    const scalesBy = (...shares: number[]): Table =>
      parts.scalesOf(
        parts.all.tabulate((part) => Math.max(...shares.map((share, k) => share * sizes[k][part]))),
      );
    const ever = scalesBy(1, 1, 1);
    const widest = await byComponent(peers, anatomy, ever);
    const scales = {
      after: scalesBy(floor, floor, 1),
      step: scalesBy(floor, 1, 1),
      ever,
      component: ever.map((_, part) => widest[part % parts.width]),
    };
    const terms = arena.doubles(operator.rows);
    parts.all.fill(terms, scales.step);
    await termsOf(peers, arena, operator, terms, terms);
    const units = await byComponent(peers, anatomy, await parts.all.largest(peers, terms));
    return new Yardstick(peers, arena, anatomy, scales, terms, units);
  }

  /** The share of each part that a change makes up. */
  async shares(change: Float64Array, scale: Scale): Promise<Table> {
    const sizes = await this.anatomy.parts.all.largest(this.peers, change);
    return sizes.map((size, part) => size && size / this.scales[scale][part]);
  }

  /** The largest of those. */
  async relative(change: Float64Array, scale: Scale = "step"): Promise<number> {
    return largestEntry(this.peers, await this.shares(change, scale));
  }

  /** The size of each part of a residual, without the rows that are rounding. It uses up the residual. */
  sizesOf(residual: Float64Array): Promise<Table> {
    dropRounding(this.arena, residual, this.terms);
    return this.anatomy.parts.all.largest(this.peers, residual);
  }

  /** It uses up the residual. */
  async measure(residual: Float64Array): Promise<Measured> {
    const { peers, arena, terms, units } = this;
    const { all, width } = this.anatomy.parts;
    dropRounding(arena, residual, terms);
    const squares = new Float64Array(width);
    await arena.temporarily((scratch) => {
      const scaled = scratch.reserve(Float64Array, residual.length);
      all.scale(
        scaled,
        all.tabulate((part) => 1 / (units[part % width] || 1)),
        residual,
      );
      all.ownDot(scaled, scaled).forEach((sum, part) => (squares[part % width] += sum));
    });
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
