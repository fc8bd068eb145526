import type { Arena } from "../heap.js";
import { Basis } from "./basis.js";
import { PRODUCT_WIDTH, type Vectors } from "./blocks.js";
import { type Rows, symmetricEigen } from "./dense.js";
import { byValue, type Metric, type Pair, type Pencil } from "./pencil.js";
import type { Shifted } from "./shifts.js";

const MOST_CORRECTIONS = 2;

/** The modes that have passed the test of their true residual. The methods that wait are collective. */
export class Locked {
  /** By value. Their vectors are orthonormal in the metric. */
  pairs: Pair[] = [];
  /** Of the last vectors that were offered. */
  worstResidual = 0;

  constructor(
    private readonly pencil: Pencil,
    readonly arena: Arena,
    readonly metric: Metric,
    private readonly rtol: number,
  ) {}

  get vectors(): Vectors {
    return this.pairs.map(({ vector }) => vector);
  }

  countBetween(low: number, high: number): number {
    return this.pairs.filter(({ value }) => low < value && value < high).length;
  }

  /** `Y = (K - shift M)⁻¹ M X` */
  async invert({ solve }: Shifted, x: Vectors, y: Vectors): Promise<void> {
    const { blocks, peers, m } = this.pencil;
    await blocks.multiply(m, x, y);
    for (const vector of y) await solve(peers, vector, vector);
  }

  /**
   * Takes those of some Ritz vectors that are good enough. One more step of inverse iteration first rids
   * them of what M does not see (Ericsson and Ruhe, 1980).
   */
  async offer(factors: Shifted, candidates: Vectors): Promise<void> {
    const { pencil, arena, rtol } = this;
    const purified = pencil.blocks.create(arena, candidates.length);
    await this.invert(factors, candidates, purified);
    const isGood = ({ residual }: Pair): boolean => residual <= rtol;
    let pairs = [...this.pairs, ...(await this.rayleighRitz(this.vectors, purified))];
    for (let step = 0; step < MOST_CORRECTIONS && !pairs.every(isGood); step++) {
      for (const pair of pairs) if (!isGood(pair)) await this.correct(factors, pair);
      // What the locked ones lack is an error in those that are orthogonal to them, so all take part.
      const all = pairs.map(({ vector }) => vector);
      pairs = await this.rayleighRitz([], all);
    }
    const before = this.vectors;
    this.pairs = pairs.filter(isGood).sort(byValue);
    this.worstResidual = Math.max(0, ...pairs.map(({ residual }) => residual));
    const kept = new Set(this.vectors);
    for (const vector of [...before, ...purified]) if (!kept.has(vector)) arena.free(vector);
  }

  /** Inverse iteration in the form of a correction, which also makes up for the rounding of the factors. */
  private correct({ solve }: Shifted, { vector, value }: Pair): Promise<void> {
    const { blocks, peers, k, m } = this.pencil;
    return this.arena.temporarily(async (scratch) => {
      const [residual, load] = blocks.create(scratch, 2);
      await blocks.multiply(k, [vector], [residual]);
      await blocks.multiply(m, [vector], [load]);
      blocks.combine(residual, 1, residual, -value, load);
      await solve(peers, residual, residual);
      blocks.combine(vector, 1, vector, -1, residual);
    });
  }

  /** The best pairs in the span of some vectors, apart from others. It overwrites them. */
  private async rayleighRitz(others: Vectors, given: Vectors): Promise<Pair[]> {
    const { pencil, arena, metric } = this;
    const { blocks } = pencil;
    const basis = new Basis(pencil, arena, metric, others);
    for (let first = 0; first < given.length; first += PRODUCT_WIDTH)
      await basis.append(given.slice(first, first + PRODUCT_WIDTH));
    const [vectors, projected] = [basis.vectors.slice(others.length), [] as Rows];
    for (let first = 0; first < vectors.length; first += PRODUCT_WIDTH) {
      const some = vectors.slice(first, first + PRODUCT_WIDTH);
      await arena.temporarily(async (scratch) => {
        const images = blocks.create(scratch, some.length);
        await blocks.multiply(metric.matrix === pencil.m ? pencil.k : pencil.m, some, images);
        projected.push(...(await blocks.gram(images, vectors)));
      });
    }
    blocks.mix(vectors, symmetricEigen(projected).vectors, vectors);
    return pencil.measure(vectors);
  }
}
