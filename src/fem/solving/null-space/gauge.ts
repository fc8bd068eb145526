import { range } from "../../../base/arrays.js";
import { singular } from "../../../base/errors.js";
import { seededRandom } from "../../../base/random.js";
import { type BlockMatrix, partsOf } from "../../../linalg/block-matrix.js";
import { anywhere } from "../../../linalg/groups.js";
import type { Arena } from "../../../linalg/heap.js";
import { largestMagnitude } from "../../../linalg/norms.js";
import { noiseFor, termsOf } from "../../../linalg/operator.js";
import type { Peers } from "../../../messages/peers.js";
import type { Space } from "../../dofs/field.js";
import type { Action, Anatomy } from "../setting.js";
import { Gradient } from "./gradient.js";
import { NULL, resistanceTo } from "./null-test.js";

// A curl-curl form does not see gradients, where it has no mass term. The solution that is orthogonal
// to them in L² is that of the Coulomb gauge, and a Poisson problem gives the projection.

/** Collective. Solves the Poisson problem of the potentials. */
export type PotentialSolver = (peers: Peers, load: Float64Array) => Promise<Float64Array>;

/** Collective. Fills a matrix of zeros with one whose entries join the potentials that must be equal. */
export type Ties = (matrix: BlockMatrix) => Promise<void>;

/** The forms that the gauge of one field needs. */
export interface GaugeForms {
  readonly mass: Action;
  /** Collective. The solver lasts as long as `arena`. */
  potentials(arena: Arena, ties: Ties): Promise<PotentialSolver>;
}

/** Between two gradients a form rounds twice over, so it shows far less than its matrix can. */
const FAINTEST = 1e-26;

/** Flags of the owned potentials. */
interface Potentials {
  /** Those whose gradients touch no fixed dof. */
  readonly isInner: Float64Array;
  /** Of those, the ones whose gradients are null. */
  readonly isFree: Float64Array;
}

/** Collective. Noise on the dofs that are not fixed. */
function freeNoise(
  peers: Peers,
  scratch: Arena,
  { operator, parts, pieces }: Anatomy,
  stream: 0 | 1,
): Float64Array {
  const noise = noiseFor(peers, scratch, operator, parts.rowSizes, stream);
  pieces.scale(
    noise,
    pieces.tabulate(() => 1),
    noise,
  );
  return noise;
}

/** Collective. A null gradient is orthogonal to every product, so a few products test all potentials at once. */
async function classify(
  peers: Peers,
  scratch: Arena,
  anatomy: Anatomy,
  gradient: Gradient,
): Promise<Potentials> {
  const { operator, pieces } = anatomy;
  const [product, terms] = range(2).map(() => scratch.doubles(operator.rows));
  terms.set(pieces.labels.map((label) => Number(label < 0)));
  const isInner = (await gradient.applyTransposed(peers, terms, Math.abs)).map((held) =>
    Number(held === 0),
  );
  const isFree = isInner.slice();
  for (const stream of [0, 1] as const) {
    if (!(await anywhere(peers, isFree.includes(1)))) break;
    const noise = freeNoise(peers, scratch, anatomy, stream);
    await operator.apply(peers, noise, product);
    await termsOf(peers, scratch, operator, noise, terms);
    const sums = await gradient.applyTransposed(peers, product);
    (await gradient.applyTransposed(peers, terms, Math.abs)).forEach((size, dof) => {
      if (!(Math.abs(sums[dof]) < NULL * size)) isFree[dof] = 0;
    });
  }
  return { isInner, isFree };
}

function noiseOn(peers: Peers, flags: Float64Array): Float64Array {
  const random = seededRandom(peers.rank);
  return flags.map((flag) => flag * random());
}

/** The gradients that the matrix does not see, in one field. Its methods are collective. */
export class Gauge {
  private solver?: PotentialSolver;

  private constructor(
    private readonly anatomy: Anatomy,
    private readonly gradient: Gradient,
    private readonly potentials: Potentials,
  ) {}

  /** Nothing, if the matrix sees all gradients. */
  static async find(
    peers: Peers,
    anatomy: Anatomy,
    field: number,
    space: Space,
  ): Promise<Gauge | undefined> {
    const gradient = new Gradient(anatomy.operator.axes, field, space);
    const potentials = await anatomy.arena.temporarily((scratch) =>
      classify(peers, scratch, anatomy, gradient),
    );
    if (!(await anywhere(peers, potentials.isFree.includes(1)))) return undefined;
    const gauge = new Gauge(anatomy, gradient, potentials);
    // Those are null from the left, and an unsymmetric matrix may still see them.
    return (await gauge.sees(peers, noiseOn(peers, potentials.isFree))) ? undefined : gauge;
  }

  /** Whether the form has a mass term where its rounded matrix shows none. That term decides the gradients. */
  hasFaintMass(peers: Peers, multiply: Action): Promise<boolean> {
    const { gradient, potentials } = this;
    const { arena, operator } = this.anatomy;
    return arena.temporarily(async (scratch) => {
      const [sample, product, terms] = range(3).map(() => scratch.doubles(operator.rows));
      await gradient.apply(peers, noiseOn(peers, potentials.isFree), sample);
      await multiply(sample, product);
      partsOf(operator.axes, sample)[this.field].fill(1);
      await termsOf(peers, scratch, operator, sample, terms);
      const energies = await gradient.applyTransposed(peers, product);
      const sizes = await gradient.applyTransposed(peers, terms, Math.abs);
      return anywhere(
        peers,
        sizes.some(
          (size, dof) => potentials.isFree[dof] && Math.abs(energies[dof]) > FAINTEST * size,
        ),
      );
    });
  }

  get field(): number {
    return this.gradient.field;
  }

  /** Takes the gradient out of a load, or out of a solution. */
  async project(
    peers: Peers,
    forms: GaugeForms,
    flat: Float64Array,
    kind: "load" | "solution",
  ): Promise<void> {
    const { gradient } = this;
    const { arena, operator, pieces } = this.anatomy;
    const solve = (this.solver ??= await this.createSolver(peers, forms));
    await arena.temporarily(async (scratch) => {
      const [weighed, change] = range(2).map(() => scratch.doubles(operator.rows));
      if (kind === "solution") await forms.mass(flat, weighed);
      const divergence = await gradient.applyTransposed(peers, kind === "load" ? flat : weighed);
      await gradient.apply(peers, await solve(peers, divergence), change);
      if (kind === "load") await forms.mass(change, weighed);
      pieces.subtract(
        flat,
        pieces.tabulate(() => 1),
        kind === "load" ? weighed : change,
      );
    });
  }

  private async createSolver(peers: Peers, forms: GaugeForms): Promise<PotentialSolver> {
    const { arena } = this.anatomy;
    const ties: Ties = (matrix) =>
      arena.temporarily(async (scratch) =>
        this.gradient.addSquare(peers, await this.findHeld(peers, scratch), matrix),
      );
    const solve = await forms.potentials(arena, ties);
    const sample = await solve(
      peers,
      noiseOn(
        peers,
        this.potentials.isFree.map(() => 1),
      ),
    );
    if (!(await this.sees(peers, sample))) return solve;
    throw singular(
      "it sees some gradients and not others. Does the form lack a mass term, or a gauge?",
    );
  }

  /** Flags the dofs at which a null gradient is zero: the fixed ones, and those of conductors. */
  private async findHeld(peers: Peers, scratch: Arena): Promise<Float64Array> {
    const { anatomy, gradient, potentials } = this;
    const { operator, pieces } = anatomy;
    const [product, terms, loose] = range(3).map(() => scratch.doubles(operator.rows));
    // A row of a conductor sees a gradient, or another field.
    const sample = freeNoise(peers, scratch, anatomy, 0);
    const size = await largestMagnitude(peers, scratch, partsOf(operator.axes, sample)[this.field]);
    await gradient.apply(
      peers,
      noiseOn(peers, potentials.isInner).map((value) => size * value),
      sample,
    );
    await operator.apply(peers, sample, product);
    partsOf(operator.axes, sample)[this.field].fill(size);
    await termsOf(peers, scratch, operator, sample, terms);
    await gradient.apply(peers, potentials.isFree, loose, Math.abs);
    return product.map((value, dof) =>
      Number(pieces.labels[dof] < 0 || (!loose[dof] && Math.abs(value) > (NULL / 50) * terms[dof])),
    );
  }

  private sees(peers: Peers, potential: Float64Array): Promise<boolean> {
    const { anatomy, field } = this;
    const { arena, operator } = anatomy;
    return arena.temporarily(async (scratch) => {
      const [sample, envelope] = range(2).map(() => scratch.doubles(operator.rows));
      await this.gradient.apply(peers, potential, sample);
      partsOf(operator.axes, envelope)[field].fill(
        await largestMagnitude(peers, scratch, scratch.copy(potential)),
      );
      const { shares } = await resistanceTo(peers, anatomy, sample, field, envelope);
      return anywhere(
        peers,
        shares.some((share) => share > 10 * NULL),
      );
    });
  }
}
