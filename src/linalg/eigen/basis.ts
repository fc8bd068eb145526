import { addMultiple } from "../dense.js";
import type { Arena } from "../heap.js";
import type { Vectors } from "./blocks.js";
import { NEGATIVE_SHARE, NotDefinite } from "./definiteness.js";
import { identityRows, type Rows, times, zeros } from "./dense.js";
import type { Metric, Pencil } from "./pencil.js";

// Block Gram-Schmidt with reorthogonalisation (Barlow and Smoktunowicz, 2013).

/** A vector that keeps less of its square than this lies in the span, to rounding. */
const DEPENDENT = 1e-28;
/** One that keeps more than this is orthogonal to rounding. */
const KEPT = 0.25;
/** A square below this share of its terms is that of a null vector. */
const NULL_SHARE = 8 * Number.EPSILON;
const MOST_PASSES = 3;

interface Pass {
  readonly kept: Float64Array[];
  /** For each given vector, its weights on the basis and on those that are kept. */
  readonly onBasis: Rows;
  readonly onKept: Rows;
  readonly isSettled: boolean;
}

/** Vectors that are orthonormal in a metric. The methods that wait are collective. */
export class Basis {
  constructor(
    private readonly pencil: Pencil,
    private readonly arena: Arena,
    private readonly metric: Metric,
    public vectors: Vectors = [],
  ) {}

  /**
   * Orthonormalises vectors in place, and appends those that are new. Returns the weights that make each
   * of the given ones from the whole basis.
   */
  async append(given: Vectors): Promise<Rows> {
    const onBasis = zeros(given.length, this.vectors.length);
    let [block, onBlock] = [given, identityRows(given.length)];
    for (let count = 1; block.length > 0; count++) {
      const least = count < MOST_PASSES ? DEPENDENT : KEPT;
      const pass = await this.arena.temporarily((scratch) => this.pass(scratch, block, least));
      times(onBlock, pass.onBasis).forEach((row, i) => addMultiple(onBasis[i], 1, row));
      [block, onBlock] = [pass.kept, times(onBlock, pass.onKept)];
      if (pass.isSettled) break;
    }
    this.vectors = [...this.vectors, ...block];
    return onBasis.map((row, i) => Float64Array.of(...row, ...onBlock[i]));
  }

  private async pass(scratch: Arena, block: Vectors, least: number): Promise<Pass> {
    const [{ blocks, restrict }, { metric, vectors }] = [this.pencil, this];
    const images = blocks.create(scratch, block.length);
    await blocks.multiply(metric.matrix, block, images);
    const before = await blocks.sum(block.map((x, i) => blocks.ownDot(x, images[i])));
    const onBasis = await blocks.gram(images, vectors);
    blocks.subtract(block, onBasis, vectors);
    // Rounding leaves a little on the held dofs, which a metric may not see, and which would grow.
    block.forEach(restrict);
    if (vectors.length > 0) await blocks.multiply(metric.matrix, block, images);

    const [kept, onKept] = [[] as Float64Array[], zeros(block.length, block.length)];
    let isSettled = true;
    for (const [i, x] of block.entries()) {
      const [later, laterImages] = [block.slice(i + 1), images.slice(i + 1)];
      const [terms, square, ...overlaps] = await blocks.sum([
        blocks.ownSquare(x, metric.diagonal),
        ...[x, ...later].map((y) => blocks.ownDot(y, images[i])),
      ]);
      if (square < NEGATIVE_SHARE * (terms + Math.abs(before[i]))) throw new NotDefinite();
      if (!(square > Math.max(0, least * before[i], NULL_SHARE * terms))) continue;
      isSettled &&= square > KEPT * before[i];
      const norm = (onKept[i][kept.length] = Math.sqrt(square));
      for (const y of [x, images[i]]) blocks.combine(y, 1 / norm, y);
      overlaps.forEach((overlap, j) => {
        const weight = (onKept[i + 1 + j][kept.length] = overlap / norm);
        blocks.combine(later[j], 1, later[j], -weight, x);
        blocks.combine(laterImages[j], 1, laterImages[j], -weight, images[i]);
      });
      kept.push(x);
    }
    return { kept, onBasis, onKept: onKept.map((row) => row.slice(0, kept.length)), isSettled };
  }
}
