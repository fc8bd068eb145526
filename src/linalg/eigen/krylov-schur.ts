import { range } from "../../base/arrays.js";
import { dot } from "../dense.js";
import type { Arena } from "../heap.js";
import { Basis } from "./basis.js";
import type { Vectors } from "./blocks.js";
import { type Rows, symmetricEigen, zeros } from "./dense.js";
import type { Metric, Pencil } from "./pencil.js";

// The block Krylov-Schur method (Stewart, 2001; Zhou and Saad, 2008). For a self-adjoint operator it is
// Lanczos's with thick restarts (Wu and Simon, 2000).

export interface Ritz {
  readonly theta: number;
  /** The norm of its residual in the metric. */
  readonly residual: number;
  /** Of the basis. */
  readonly weights: Float64Array;
}

export interface KrylovTask {
  /** Collective. It is self-adjoint in the metric. */
  readonly apply: (x: Vectors, y: Vectors) => Promise<void>;
  readonly metric: Metric;
  /** Orthonormal modes that are known, and are kept out. */
  readonly locked: Vectors;
  readonly wanted: number;
  /** The higher it is for an eigenvalue of the operator, the sooner that is wanted. */
  readonly score: (theta: number) => number;
}

/** Most multiplicities that symmetry causes are no higher. */
const BLOCK_SIZE = 3;
const SPARE_VECTORS = 18;
/** The projected problem of a large space costs more than a block does, so it waits for this much growth. */
const GROWTH = 1.07;

/** One Krylov space, from a start of noise. The methods that wait are collective. */
export class KrylovSchur {
  /** The most wanted comes first. */
  ritz: Ritz[] = [];
  restarts = 0;
  private readonly basis: Basis;
  private readonly width: number;
  private readonly limit: number;
  /** For each vector whose product is known, that product's weights on the basis. */
  private products: Rows = [];

  constructor(
    private readonly pencil: Pencil,
    private readonly arena: Arena,
    private readonly task: KrylovTask,
  ) {
    this.basis = new Basis(pencil, arena, task.metric, task.locked);
    this.width = Math.min(BLOCK_SIZE, task.wanted);
    this.limit = 3 * task.wanted + SPARE_VECTORS;
  }

  private get own(): Vectors {
    return this.basis.vectors.slice(this.task.locked.length);
  }

  /** Grows the space, and finds its Ritz pairs. Returns false if it spans all that is left. */
  async step(): Promise<boolean> {
    if (this.own.length > this.limit) this.restart();
    const goal = GROWTH * this.products.length;
    let hasGrown;
    do hasGrown = await this.expand();
    while (hasGrown && this.products.length < goal && this.own.length <= this.limit);
    this.findRitz();
    return hasGrown;
  }

  /** Applies the operator to one more block. */
  private async expand(): Promise<boolean> {
    const { pencil, arena, basis, task } = this;
    // A block that has shrunk shows an invariant space, which may lack copies of a multiple eigenvalue.
    const lacking = this.products.length + this.width - this.own.length;
    if (lacking > 0) await this.append(pencil.noise(arena, lacking));
    if (this.own.length === this.products.length) return false;
    const block = basis.vectors.slice(task.locked.length + this.products.length);
    const images = pencil.blocks.create(arena, block.length);
    await task.apply(block, images);
    this.products.push(...(await this.append(images)));
    return true;
  }

  /** The vectors of the first Ritz pairs. */
  vectors(arena: Arena, count: number): Float64Array[] {
    const vectors = this.pencil.blocks.create(arena, count);
    this.combineInto(vectors);
    return vectors;
  }

  private combineInto(vectors: Vectors): void {
    const weights = this.ritz.map((pair) => pair.weights);
    this.pencil.blocks.mix(vectors, weights, this.own.slice(0, this.products.length));
  }

  private async append(vectors: Vectors): Promise<Rows> {
    const weights = await this.basis.append(vectors);
    for (const vector of vectors) if (!this.basis.vectors.includes(vector)) this.arena.free(vector);
    return weights.map((row) => row.subarray(this.task.locked.length));
  }

  private findRitz(): void {
    const { products, task } = this;
    const across = (i: number): Float64Array => Float64Array.from(products, (row) => row[i] ?? 0);
    const { values, vectors } = symmetricEigen(range(products.length).map(across));
    const couplings = range(this.own.length).slice(products.length).map(across);
    this.ritz = vectors
      .map((weights, i): Ritz => {
        const parts = Float64Array.from(couplings, (row) => dot(row, weights));
        return { theta: values[i], residual: Math.sqrt(dot(parts, parts)), weights };
      })
      .sort((a, b) => task.score(b.theta) - task.score(a.theta));
  }

  /** Keeps the best Ritz vectors and the next block, whose products will give the couplings between them. */
  private restart(): void {
    const { own, products, task } = this;
    const kept = own.slice(0, Math.floor((task.wanted + products.length) / 2));
    this.combineInto(kept);
    for (const vector of own.slice(kept.length, products.length)) this.arena.free(vector);
    this.basis.vectors = [...task.locked, ...kept, ...own.slice(products.length)];
    this.products = zeros(kept.length, kept.length);
    this.products.forEach((row, i) => (row[i] = this.ritz[i].theta));
    this.restarts++;
  }
}
