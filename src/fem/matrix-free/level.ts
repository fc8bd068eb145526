import { ownedDofs } from "../../linalg/block-matrix.js";
import type { Arena } from "../../linalg/heap.js";
import type { UnitOperator } from "../../linalg/spectral-radius.js";
import type { Peers } from "../../messages/peers.js";
import { dofCount, type Space } from "../dofs/field.js";
import { type CellLoop, cellLoop, type Packs, spreadToCells, sumFromCells } from "./cell-loop.js";
import { type Patch, productProgram } from "./patches.js";

/** The form at one degree, in single precision, and scaled from both sides to a unit diagonal. */
export class Level implements UnitOperator {
  readonly size: number;
  /** `1 / sqrt(diagonal)` and its inverse. Both are 0 where a dof is fixed. */
  readonly scale: Float32Array;
  readonly root: Float32Array;
  private readonly loops: readonly CellLoop[];
  /** Free between products. */
  readonly input: Float32Array;
  private readonly output: Float32Array;

  /** `packs` are the patches' factors in single precision. */
  constructor(
    private readonly arena: Arena,
    readonly space: Space,
    patches: readonly Patch[],
    private readonly packs: readonly Packs[],
    scale: Float64Array,
  ) {
    this.size = ownedDofs(space);
    [this.scale, this.root] = [this.vector(), this.vector()];
    [this.input, this.output] = [this.vector(), this.vector()];
    this.scale.set(scale);
    const { kernels } = arena;
    const root = arena.reserve(Float64Array, this.size).fill(1);
    kernels.overRows("divideEntries", this.size, root, root, scale);
    this.root.set(root);
    arena.free(root);
    this.loops = patches.map((patch) =>
      cellLoop(arena, productProgram(patch, space, 4), space.dofmap),
    );
  }

  vector(arena = this.arena): Float32Array {
    return arena.floats(dofCount(this.space));
  }

  clear(vector: Float32Array): void {
    this.arena.kernels.call("clear", vector, vector.byteLength);
  }

  combine(out: Float32Array, keep: number, weight: number, x: Float32Array): void {
    this.arena.kernels.overRows("blendFloats", this.size, out, keep, weight, x, 0, x, x);
  }

  /** `out = weights x`, entry by entry. */
  weigh(out: Float32Array, weights: Float32Array, x: Float32Array): void {
    this.arena.kernels.overRows("multiplyFloats", this.size, out, weights, x);
  }

  async relax(
    peers: Peers,
    out: Float32Array,
    [keep, weight, step]: readonly number[],
    x: Float32Array,
    b: Float32Array,
  ): Promise<void> {
    const { input, output, scale, space } = this;
    this.weigh(input, scale, x);
    await spreadToCells(peers, space, input);
    this.clear(output);
    this.loops.forEach((loop, k) => loop(this.packs[k], input, output));
    await sumFromCells(peers, space, output);
    this.weigh(output, scale, output);
    this.arena.kernels.overRows("blendFloats", this.size, out, keep, weight, x, step, b, output);
  }
}
