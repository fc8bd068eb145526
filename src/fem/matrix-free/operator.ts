import { IntList, range } from "../../base/arrays.js";
import { type BlockMatrix, ownedDofs } from "../../linalg/block-matrix.js";
import type { Arena } from "../../linalg/heap.js";
import type { LinearOperator, Unstored } from "../../linalg/operator.js";
import type { Peers } from "../../messages/peers.js";
import { dofCount, type Space } from "../dofs/field.js";
import { type CellLoop, cellLoop, spreadToCells, sumFromCells } from "./cell-loop.js";
import { joinByCells } from "./connectivity.js";
import { sumDiagonal } from "./diagonal.js";
import { type Patch, productProgram } from "./patches.js";

/** A space, with a flag for each owned and ghost dof that is no unknown. */
export interface HeldSpace extends Space {
  readonly fixed: Uint8Array;
}

/** The same form at lower degrees. */
export interface Ladder {
  /** From the operator's own degree down to 1. */
  readonly spaces: readonly HeldSpace[];
  /** Of degree 1. */
  readonly matrix: BlockMatrix<Space>;
}

/** A bilinear form on one Lagrange field on cubes, applied by sum factorisation. Fixed dofs have the rows and columns of the identity. */
export class MatrixFreeOperator implements LinearOperator<Space>, Unstored {
  readonly axes: readonly Space[];
  readonly rows: number;
  readonly room: number;
  readonly diagonal: Float64Array;
  readonly unstored: Unstored = this;
  private readonly space: HeldSpace;
  private readonly fixedRows: Int32Array;
  private readonly loops: readonly CellLoop[];
  private readonly input: Float64Array;
  private readonly output: Float64Array;

  private constructor(
    private readonly arena: Arena,
    readonly patches: readonly Patch[],
    readonly ladder: Ladder,
    diagonal: Float64Array,
    private readonly couplings?: Float64Array,
  ) {
    const space = (this.space = ladder.spaces[0]);
    this.axes = [space];
    this.room = this.rows = ownedDofs(space);
    this.diagonal = diagonal.subarray(0, this.rows);
    const fixed = new IntList();
    for (let row = 0; row < this.rows; row++) if (space.fixed[row]) fixed.push(row);
    this.fixedRows = fixed.toArray();
    for (const row of this.fixedRows) diagonal[row] = 1;
    this.loops = patches.map((patch) =>
      cellLoop(arena, productProgram(patch, space, 2), space.dofmap),
    );
    [this.input, this.output] = range(2).map(() => arena.reserve(Float64Array, dofCount(space)));
  }

  /** Collective. */
  static async create(
    peers: Peers,
    arena: Arena,
    patches: readonly Patch[],
    ladder: Ladder,
  ): Promise<MatrixFreeOperator> {
    const [space] = ladder.spaces;
    const diagonal = await sumDiagonal(peers, arena, space, patches);
    const couplings =
      space.components > 1
        ? await sumDiagonal(peers, arena, space, patches, "couplings")
        : undefined;
    return new MatrixFreeOperator(arena, patches, ladder, diagonal, couplings);
  }

  async apply(peers: Peers, x: Float64Array, y: Float64Array): Promise<void> {
    const { input, output, fixedRows, rows } = this;
    input.set(x.subarray(0, rows));
    for (let k = 0; k < fixedRows.length; k++) input[fixedRows[k]] = 0;
    await spreadToCells(peers, this.space, input);
    await this.multiply(peers, input);
    for (let k = 0; k < fixedRows.length; k++) output[fixedRows[k]] = x[fixedRows[k]];
    y.set(output.subarray(0, rows));
  }

  /** Collective. Overwrites a flat vector with `-a(known, v)`. */
  async lift(peers: Peers, known: Float64Array, flat: Float64Array): Promise<void> {
    const { output } = this;
    await this.multiply(peers, known);
    this.arena.kernels.overRows("combine", this.rows, flat, -1, output, 0, output);
  }

  joinCoupled(scratch: Arena, sets: Int32Array): void {
    for (const patch of this.patches) joinByCells(scratch, this.space, patch, sets);
  }

  /** The rest of a row is taken to be as large as what its own node gives it. */
  sumTerms(sizes: Float64Array, terms: Float64Array): void {
    const { diagonal, couplings, rows } = this;
    const { components, fixed } = this.space;
    const { kernels } = this.arena;
    kernels.overRows("multiplyEntries", rows, terms, diagonal, sizes);
    kernels.overRows("takeMagnitudes", rows, terms, terms);
    for (let row = 0; couplings && row < rows; row++) {
      const first = row - (row % components);
      for (let c = 0; c < components && !fixed[row]; c++)
        if (!fixed[first + c]) terms[row] += couplings[row * components + c] * sizes[first + c];
    }
    kernels.overRows("combine", rows, terms, 1, terms, 1, terms);
  }

  private multiply(peers: Peers, values: Float64Array): Promise<void> {
    const { output } = this;
    this.arena.kernels.call("clear", output, output.byteLength);
    this.loops.forEach((loop, k) => loop(this.patches[k], values, output));
    return sumFromCells(peers, this.space, output);
  }
}
