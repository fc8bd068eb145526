import { range } from "../../base/arrays.js";
import type { BlockMatrix } from "../block-matrix.js";
import type { Arena } from "../heap.js";
import type { Preconditioner } from "../preconditioner.js";
import { Basis } from "./basis.js";
import type { Vectors } from "./blocks.js";
import { NotDefinite } from "./definiteness.js";
import {
  extendOrthonormal,
  orthonormalWeights,
  type Rows,
  symmetricEigen,
  times,
  timesTransposed,
} from "./dense.js";
import { byValue, type Metric, type Pair, type Pencil, SHARE_OF_TERMS } from "./pencil.js";
import type { History, Target } from "./target.js";

// The locally optimal block preconditioned conjugate gradient method (Knyazev, 2001), with the
// orthonormal directions of Hetmaniuk and Lehoucq (2006).

export interface LobpcgTask extends Pick<Target, "count" | "rtol"> {
  /** Of a positive definite `K - shift M`. */
  readonly precondition: Preconditioner;
  /**
   * That matrix, if M is not definite. Then the method finds the largest of `xᵀ M x` over its energy, and
   * otherwise the least Rayleigh quotient.
   */
  readonly stiffness?: Metric;
}

/** Vectors with their products by the matrix of the numerator, and by the metric. */
type Tracked = readonly [x: Vectors, ax: Vectors, bx: Vectors];

const NONE: Tracked = [[], [], []];

/** The share of its length that a direction must keep beside the others: to count at all, and to cost no digits. */
const LEAST_NEW = { first: 1e-6, sound: 0.03 };
/** Products that are only ever combined drift from their vectors, and a slow iteration would stall on that. */
const FRESH_EVERY = 24;
/** Ritz values within so many roundings are copies of one, if rough ones. The block grows by so many at most. */
const COPIES = { roundings: 1e4, most: 16 };

/**
 * The block goes beyond the wanted modes. That speeds up the last of them, and a mode that the start has
 * all but missed comes down through the spare vectors.
 */
export const blockSizeFor = (count: number): number => count + Math.max(2, Math.ceil(count / 5));

/** It can go on after it has been stopped. The methods that wait are collective. */
export class Lobpcg {
  private readonly numerator: BlockMatrix;
  private readonly metric: Metric;
  private readonly sign: number;
  private x = NONE;
  private p = NONE;
  /** The room of the directions, and of the preconditioned residuals. */
  private rooms: Record<"p" | "w", Tracked> = { p: NONE, w: NONE };
  private values: number[] = [];
  private tolerance: number;

  constructor(
    private readonly pencil: Pencil,
    private readonly arena: Arena,
    private readonly task: LobpcgTask,
    readonly history: History,
  ) {
    const { k, m } = pencil;
    this.metric = task.stiffness ?? pencil.metricOf("m");
    [this.numerator, this.sign] = task.stiffness ? [m, -1] : [k, 1];
    this.tolerance = task.rtol;
  }

  /** The modes by value, or nothing if they have not converged once the history has this length. */
  async run(maxIterations: number): Promise<Pair[] | undefined> {
    const { pencil, task, history } = this;
    if (this.values.length === 0) await this.start();
    for (;;) {
      const { errors, norms } = await this.findResiduals();
      const worst = Math.max(...errors.slice(0, task.count));
      if (worst <= this.tolerance) {
        const pairs = await pencil.measure(this.x[0].slice(0, task.count));
        if (pairs.every(({ residual }) => residual <= task.rtol))
          return pairs.filter(({ mass }) => mass > 0).sort(byValue);
        this.tolerance /= 2;
      }
      if (history.length >= maxIterations || Number.isNaN(worst)) return undefined;
      history.push(worst);
      const active = range(errors.length).filter((i) => errors[i] > this.tolerance);
      await this.rayleighRitz(await this.precondition(active, norms), active);
      if (history.length % FRESH_EVERY === 0)
        for (const each of [this.x, this.p]) await this.track(each);
    }
  }

  private async start(): Promise<void> {
    const { pencil, arena, metric, task } = this;
    const { blocks, peers } = pencil;
    const x = pencil.noise(arena, blockSizeFor(task.count), pencil.inverseWeights);
    const [load] = blocks.create(arena, 1);
    for (const vector of x) {
      const [square] = await blocks.sum([blocks.ownDot(vector, vector)]);
      load.set(vector);
      await task.precondition(peers, load, vector, Math.sqrt(square) || 1);
      pencil.restrict(vector);
    }
    arena.free(load);
    const basis = new Basis(pencil, arena, metric);
    await basis.append(x);
    this.x = this.enlarged([basis.vectors, [], []], basis.vectors.length);
    await this.track(this.x);
    await this.rayleighRitz(NONE, []);
  }

  private async track([x, ax, bx]: Tracked): Promise<void> {
    await this.pencil.blocks.multiply(this.numerator, x, ax);
    await this.pencil.blocks.multiply(this.metric.matrix, x, bx);
  }

  /** Leaves the residuals in the room of their products. `errors` are those of `Pencil.measure`, or more. */
  private async findResiduals(): Promise<Record<"errors" | "norms", number[]>> {
    const { blocks, weights, inverseWeights } = this.pencil;
    const [[x, ax, bx], residuals] = [this.x, this.rooms.w[1]];
    const squares = await blocks.sum(
      this.values.flatMap((value, i) => {
        const r = residuals[i];
        blocks.combine(r, 1, ax[i], -value, bx[i]);
        const sizes = [blocks.ownSquare(bx[i], inverseWeights), blocks.ownSquare(x[i], weights)];
        return [blocks.ownDot(r, r), blocks.ownSquare(r, inverseWeights), ...sizes];
      }),
    );
    const norms = squares.map(Math.sqrt);
    const errors = this.values.map((value, i) => {
      const [left, image, terms] = norms.subarray(4 * i + 1);
      const size = Math.abs(value);
      return left && left / (size * image + SHARE_OF_TERMS * terms * (this.sign < 0 ? size : 1));
    });
    return { errors, norms: errors.map((_, i) => norms[4 * i]) };
  }

  private async precondition(active: readonly number[], norms: number[]): Promise<Tracked> {
    const { pencil, x, p, rooms } = this;
    const { blocks, peers } = pencil;
    const w = leading(rooms.w, active.length);
    for (const [j, i] of active.entries()) {
      await this.task.precondition(peers, rooms.w[1][i], w[0][j], norms[i]);
      pencil.restrict(w[0][j]);
    }
    blocks.subtract(w[0], await blocks.gram(w[0], [...x[2], ...p[2]]), [...x[0], ...p[0]]);
    await this.track(w);
    return w;
  }

  /**
   * All three blocks, and the weights that make an orthonormal basis of them. Where that takes much cancellation,
   * the products would lose their digits, so the residuals are orthonormalised outright and multiplied again.
   */
  private async span(w: Tracked, mayRepeat = true): Promise<{ all: Vectors[]; basis: Rows }> {
    const [{ blocks }, { x, p }] = [this.pencil, this];
    const all = range(3).map((k) => [...x[k], ...p[k], ...w[k]]);
    const gram = await blocks.gram(all[0], all[2], true);
    const least = mayRepeat ? LEAST_NEW.first : LEAST_NEW.sound;
    const basis = orthonormalWeights(gram, least);
    const cancels = (row: Float64Array): boolean =>
      row.some((weight, i) => Math.abs(weight) * Math.sqrt(gram[i][i]) * LEAST_NEW.sound > 1);
    if (!mayRepeat || !basis.some(cancels)) return { all, basis };
    const rows = basis.slice(x[0].length + p[0].length);
    const fresh = leading(w, rows.length);
    blocks.mix(fresh[0], rows, all[0]);
    await this.track(fresh);
    return this.span(fresh, false);
  }

  /**
   * Returns the size of the block, once it has room for all copies of the last wanted eigenvalue. The
   * preconditioner brings up every rigid mode, and rounding would mix one outside the block into the others for ever.
   */
  private widen(values: readonly number[]): number {
    const { pencil, task, rooms } = this;
    const last = values[Math.min(task.count, values.length) - 1];
    const blur = COPIES.roundings * Number.EPSILON * pencil.scale * (this.sign < 0 ? last ** 2 : 1);
    const copies = values.filter((value) => value <= last + blur).length;
    const size = Math.max(
      this.x[0].length,
      Math.min(copies, blockSizeFor(task.count) + COPIES.most),
    );
    this.x = this.enlarged(this.x, size);
    this.rooms = { p: this.enlarged(rooms.p, size), w: this.enlarged(rooms.w, size) };
    return size;
  }

  private enlarged([x, ax, bx]: Tracked, size: number): Tracked {
    const more = (old: Vectors): Vectors => [
      ...old,
      ...this.pencil.blocks.create(this.arena, size - old.length),
    ];
    return [more(x), more(ax), more(bx)];
  }

  /** Takes the best vectors in the span of all three blocks. The active ones' changes are the next directions. */
  private async rayleighRitz(w: Tracked, active: readonly number[]): Promise<void> {
    const { pencil, x, sign } = this;
    const [{ blocks }, size] = [pencil, x[0].length];
    const { all, basis } = await this.span(w);
    const a = await blocks.gram(all[0], all[1], true);
    const projected = timesTransposed(times(basis, a), basis);
    if (basis.length < size || !projected.every((row) => row.every(Number.isFinite)))
      throw new NotDefinite();
    const { values, vectors } = symmetricEigen(projected.map((row) => row.map((e) => sign * e)));
    const best = vectors.slice(0, this.widen(values));
    const changes = active.map((i) => best[i].slice().fill(0, 0, size));
    const directions = extendOrthonormal(best, changes, LEAST_NEW.first);
    const weights = times([...best, ...directions], basis);
    this.p = leading(this.rooms.p, directions.length);
    all.forEach((old, k) => blocks.mix([...this.x[k], ...this.p[k]], weights, old));
    this.values = values.slice(0, best.length).map((value) => sign * value);
  }
}

const leading = ([x, ax, bx]: Tracked, count: number): Tracked => [
  x.slice(0, count),
  ax.slice(0, count),
  bx.slice(0, count),
];
