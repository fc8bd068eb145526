import { InputError } from "../../base/errors.js";
import { hashInteger } from "../../base/random.js";
import type { Peers } from "../../messages/peers.js";
import { type Axis, type BlockMatrix, multiplyBlocks } from "../block-matrix.js";
import { anywhere } from "../groups.js";
import type { Arena } from "../heap.js";
import { diagonalWeights, type LinearOperator, operatorOf } from "../operator.js";
import { Blocks, PRODUCT_WIDTH, type Vectors } from "./blocks.js";

/** The two symmetric matrices of `K x = λ M x`, with one pattern. On held dofs M is zero, and K is definite. */
export interface Matrices<A extends Axis = Axis> {
  readonly k: BlockMatrix<A>;
  readonly m: BlockMatrix<A>;
  /** Clears the held dofs of a flat vector. */
  readonly restrict: (x: Float64Array) => void;
}

/** A vector, and how well it serves as a mode. */
export interface Pair {
  readonly vector: Float64Array;
  /** Its Rayleigh quotient. */
  readonly value: number;
  readonly residual: number;
  /** `xᵀ M x` */
  readonly mass: number;
  /** How far one rounding of each entry of K can move the value. */
  readonly noise: number;
}

/**
 * A residual is taken over `|λ| ‖M x‖` and this share of `‖|K| |x|‖`. Without that, rounding would keep
 * a rigid mode, or any mode of a fine beam, from converging.
 */
export const SHARE_OF_TERMS = 1e-5;

/** A positive semidefinite matrix that serves as an inner product. */
export interface Metric {
  readonly matrix: BlockMatrix;
  readonly diagonal: Float64Array;
}

export const byValue = (a: Pair, b: Pair): number => a.value - b.value;

/** An eigenproblem on one partition. The methods that wait are collective. */
export class Pencil<A extends Axis = Axis> {
  readonly k: BlockMatrix<A>;
  readonly m: BlockMatrix<A>;
  readonly restrict: Matrices["restrict"];
  readonly blocks: Blocks;
  /** Positive numbers that stand for the diagonal of K, and their inverses. Norms use them, and so have no units. */
  readonly weights: Float64Array;
  readonly inverseWeights: Float64Array;
  /** The size of an eigenvalue whose mode varies from node to node. */
  scale = 1;
  private draws = 0;

  private constructor(
    readonly peers: Peers,
    readonly arena: Arena,
    matrices: Matrices<A>,
    readonly operators: Readonly<Record<"k" | "m", LinearOperator<A>>>,
  ) {
    ({ k: this.k, m: this.m, restrict: this.restrict } = matrices);
    this.blocks = new Blocks(peers, arena, operators.k.rows);
    [this.weights, this.inverseWeights] = this.blocks.create(arena, 2);
  }

  static async of<A extends Axis>(
    peers: Peers,
    arena: Arena,
    matrices: Matrices<A>,
  ): Promise<Pencil<A>> {
    const [k, m] = [matrices.k, matrices.m].map((matrix) => operatorOf(arena, matrix));
    const pencil = new Pencil(peers, arena, matrices, { k, m });
    await arena.temporarily((scratch) => pencil.findScales(scratch));
    return pencil;
  }

  /** `K - shift M` */
  shifted(arena: Arena, shift: number): BlockMatrix<A> {
    const { k, m } = this;
    if (shift === 0) return k;
    const blocks = k.blocks.map((block, i) => {
      const values = arena.reserve(Float64Array, block.values.length);
      const terms = [1, block.values, -shift, m.blocks[i].values] as const;
      arena.kernels.overRows("combine", values.length, values, ...terms);
      return { ...block, values };
    });
    return { ...k, blocks };
  }

  metricOf(name: "k" | "m"): Metric {
    return { matrix: this[name], diagonal: this.operators[name].diagonal };
  }

  /** Whether a diagonal is positive on all free dofs. */
  async hasPositiveDiagonal(name: "k" | "m"): Promise<boolean> {
    const flags = this.arena.copy(this.operators[name].diagonal.map((entry) => Number(entry <= 0)));
    this.restrict(flags);
    const isSpoilt = flags.some(Boolean);
    this.arena.free(flags);
    return !(await anywhere(this.peers, isSpoilt));
  }

  /** Gives both matrices the other sign, which leaves the eigenvalues as they are. */
  negate(): void {
    const { k, m, operators, arena } = this;
    const entries = [...k.blocks, ...m.blocks].map(({ values }) => values);
    for (const x of [...entries, operators.k.diagonal, operators.m.diagonal])
      arena.kernels.overRows("combine", x.length, x, -1, x, 0, x);
  }

  /** New vectors on the free dofs, which look random and follow from how many were drawn before. */
  noise(arena: Arena, count: number, weights = this.weights): Float64Array[] {
    return this.blocks.create(arena, count).map((vector) => {
      const seed = hashInteger(hashInteger(++this.draws) + this.peers.rank);
      arena.kernels.overRows("fillNoise", vector.length, vector, seed, weights);
      this.restrict(vector);
      return vector;
    });
  }

  /** `y = |A| x` */
  magnitudes(matrix: BlockMatrix, x: Float64Array, y: Float64Array): Promise<void> {
    return multiplyBlocks(this.peers, this.arena, matrix, [x, y], "magnitude");
  }

  /** From the matrices themselves, whatever a method believes. */
  async measure(vectors: Vectors): Promise<Pair[]> {
    const pairs: Pair[] = [];
    for (let first = 0; first < vectors.length; first += PRODUCT_WIDTH) {
      const some = vectors.slice(first, first + PRODUCT_WIDTH);
      pairs.push(...(await this.arena.temporarily((scratch) => this.measureSome(scratch, some))));
    }
    return pairs;
  }

  private async measureSome(scratch: Arena, vectors: Vectors): Promise<Pair[]> {
    const { blocks, inverseWeights } = this;
    const [kx, mx] = [0, 1].map(() => blocks.create(scratch, vectors.length));
    const [sizes, terms] = blocks.create(scratch, 2);
    await blocks.multiply(this.k, vectors, kx);
    await blocks.multiply(this.m, vectors, mx);
    const pairs: Pair[] = [];
    for (const [i, vector] of vectors.entries()) {
      scratch.kernels.overRows("takeMagnitudes", blocks.rows, sizes, vector);
      await this.magnitudes(this.k, sizes, terms);
      const [energy, mass, bound] = await blocks.sum([
        blocks.ownDot(vector, kx[i]),
        blocks.ownDot(vector, mx[i]),
        blocks.ownDot(sizes, terms),
      ]);
      const value = energy / mass;
      blocks.combine(kx[i], 1, kx[i], -value, mx[i]);
      blocks.combine(mx[i], value, mx[i]);
      const squares = [kx[i], mx[i], terms].map((x) => blocks.ownSquare(x, inverseWeights));
      const [left, load, all] = (await blocks.sum(squares)).map(Math.sqrt);
      const residual = left === 0 ? 0 : left / (load + SHARE_OF_TERMS * all);
      pairs.push({
        vector,
        value,
        mass,
        residual,
        noise: (Number.EPSILON * bound) / Math.abs(mass),
      });
    }
    return pairs;
  }

  /** The scale is a harmonic mean over the dofs, so that a penalty on some of them does not rule it. */
  private async findScales(scratch: Arena): Promise<void> {
    const { blocks, operators, weights } = this;
    const given = await diagonalWeights(this.peers, scratch, operators.k);
    const [units, terms] = blocks.create(scratch, 2);
    const sizesOver = async (unitOf: (dof: number) => number): Promise<Float64Array> => {
      for (let dof = 0; dof < units.length; dof++) units[dof] = unitOf(dof);
      await this.magnitudes(this.k, units, terms);
      const stiffness = blocks.ownDot(units, terms);
      await this.magnitudes(this.m, units, terms);
      return blocks.sum([stiffness, blocks.ownDot(units, terms)]);
    };
    const isFree = blocks.create(scratch, 1)[0].fill(1);
    this.restrict(isFree);
    let [stiffness, mass] = await sizesOver((dof) =>
      isFree[dof] && given[dof] ? 1 / Math.sqrt(Math.abs(given[dof])) : 0,
    );
    if (mass === 0) [stiffness, mass] = await sizesOver((dof) => Math.abs(isFree[dof]));
    if (mass === 0)
      throw new InputError("m is zero on all free dofs, so k == m has no finite eigenvalue");
    this.scale = stiffness / mass || 1;
    for (let dof = 0; dof < weights.length; dof++) {
      weights[dof] = Math.abs(given[dof] || this.scale * operators.m.diagonal[dof]) || 1;
      this.inverseWeights[dof] = 1 / weights[dof];
    }
  }
}
