import { range } from "../../../base/arrays.js";
import { firstGlobal, globalLength } from "../../../linalg/block-matrix.js";
import { anywhere } from "../../../linalg/groups.js";
import { noiseFor } from "../../../linalg/operator.js";
import type { Preconditioner } from "../../../linalg/preconditioner.js";
import type { Peers } from "../../../messages/peers.js";
import type { Action, Anatomy } from "../setting.js";
import { type Measure, productsWith, Projection } from "./projection.js";
import { DECLARED, type Mode } from "./rigid-modes.js";

/** A mode with the source that is like it: the mass matrix times its vector. */
interface Weighed extends Mode {
  readonly source: Float64Array;
  /** Whether it is null from the left too, so that a load must be orthogonal to it. */
  readonly isLeftNull: boolean;
}

/** Collective. With convection, what must balance is not the plain sum of the load. */
function isLeftNull(peers: Peers, anatomy: Anatomy, { vector }: Mode): Promise<boolean> {
  const { arena, operator, pieces, parts } = anatomy;
  return arena.temporarily(async (scratch) => {
    const [noise, product] = [
      noiseFor(peers, scratch, operator, parts.rowSizes, 0),
      scratch.doubles(operator.rows),
    ];
    pieces.scale(
      noise,
      pieces.tabulate(() => 1),
      noise,
    );
    await operator.apply(peers, noise, product);
    const leaks = await pieces.dot(peers, vector, product);
    scratch.kernels.overRows("multiplyEntries", product.length, product, product, vector);
    const squares = await pieces.dot(peers, product, product);
    const isLeaking = (leak: number, piece: number): boolean =>
      Math.abs(leak) > DECLARED.translation * Math.sqrt(squares[piece]);
    return !(await anywhere(peers, leaks.some(isLeaking)));
  });
}

/**
 * Collective. For each mode, a vector that is 1 at one dof of each piece. Holding those dofs stops all
 * the modes. They are the pivots of an elimination, on stiff rows and far apart.
 */
function choosePins(
  peers: Peers,
  anatomy: Anatomy,
  modes: readonly Mode[],
): Promise<Float64Array[]> {
  const { arena, operator, pieces, parts } = anatomy;
  const { rows, axes } = operator;
  const fromEnd = globalLength(axes) - firstGlobal(axes);
  return arena.temporarily(async (scratch) => {
    const vectors = modes.map(({ vector }) => scratch.copy(vector));
    const scores = scratch.doubles(rows);
    const pins = modes.map(() => arena.doubles(rows));
    for (const [k, vector] of vectors.entries()) {
      const keepBest = async (rank: (dof: number) => number, into: Float64Array): Promise<void> => {
        const best = await pieces.largest(peers, scores);
        for (let dof = 0; dof < rows; dof++)
          into[dof] = scores[dof] > 0 && scores[dof] === best[pieces.labels[dof]] ? rank(dof) : 0;
      };
      for (let dof = 0; dof < rows; dof++)
        scores[dof] = Math.abs(vector[dof]) * Math.sqrt(parts.rowSizes[dof]);
      await keepBest((dof) => fromEnd - dof, scores);
      await keepBest(() => 1, pins[k]);
      const pivots = await pieces.dot(peers, pins[k], vector);
      for (const later of vectors.slice(k + 1)) {
        const entries = await pieces.dot(peers, pins[k], later);
        pieces.subtract(
          later,
          entries.map((entry, piece) => entry && entry / pivots[piece]),
          vector,
        );
      }
    }
    return pins;
  });
}

/**
 * The rigid modes that `zeroMean` has declared. The solution is to be orthogonal to them in L², and the
 * load is balanced by sources that are like them.
 */
export class ZeroMean {
  private byFactors?: Projection;

  private constructor(
    private readonly anatomy: Anatomy,
    readonly modes: readonly Weighed[],
    private readonly pins: readonly Float64Array[],
    private readonly ofSolutions: Projection,
    private readonly ofLoads: Projection,
  ) {}

  /** Collective. */
  static async create(
    peers: Peers,
    anatomy: Anatomy,
    found: readonly Mode[],
    mass: Action,
  ): Promise<ZeroMean> {
    const { arena, operator, pieces } = anatomy;
    const modes: Weighed[] = [];
    for (const mode of found) {
      const source = arena.doubles(operator.rows);
      await mass(mode.vector, source);
      pieces.scale(source, mode.isNull, source);
      modes.push({ ...mode, source, isLeftNull: await isLeftNull(peers, anatomy, mode) });
    }
    const both = modes.filter((mode) => mode.isLeftNull);
    const means = productsWith(
      pieces,
      modes.map(({ source }) => source),
    );
    const sums = productsWith(
      pieces,
      both.map(({ vector }) => vector),
    );
    return new ZeroMean(
      anatomy,
      modes,
      await choosePins(peers, anatomy, modes),
      await Projection.create(peers, pieces, modes, means),
      await Projection.create(peers, pieces, both.map(asSource), sums),
    );
  }

  /** The owned dofs that a factorisation must hold, by their global numbers. */
  get pinned(): number[] {
    const { axes, rows } = this.anatomy.operator;
    return this.pins.flatMap((pin) =>
      range(rows)
        .filter((dof) => pin[dof])
        .map((dof) => firstGlobal(axes) + dof),
    );
  }

  /** Collective. */
  normalize(peers: Peers, x: Float64Array): Promise<void> {
    return this.ofSolutions.apply(peers, x);
  }

  /** Collective. Only the pinned `factors` can balance a mode that is not null from the left. */
  async balance(peers: Peers, load: Float64Array, factors?: Preconditioner): Promise<void> {
    const { anatomy, modes } = this;
    if (!factors || modes.every((mode) => mode.isLeftNull)) return this.ofLoads.apply(peers, load);
    this.byFactors ??= await Projection.create(
      peers,
      anatomy.pieces,
      modes.map(asSource),
      this.missesOf(factors),
    );
    return this.byFactors.apply(peers, load);
  }

  /** A solve with the factors misses only the pinned rows, and a balanced load not even those. */
  private missesOf(factors: Preconditioner): Measure {
    const { arena, operator, pieces } = this.anatomy;
    return (peers, load) =>
      arena.temporarily(async (scratch) => {
        const [x, misses] = [scratch.doubles(operator.room), scratch.doubles(operator.rows)];
        await factors(peers, load, x, 1);
        await operator.apply(peers, x, misses);
        scratch.kernels.overRows("combine", misses.length, misses, 1, load, -1, misses);
        return productsWith(pieces, this.pins)(peers, misses);
      });
  }
}

const asSource = (mode: Weighed): Weighed => ({ ...mode, vector: mode.source });
