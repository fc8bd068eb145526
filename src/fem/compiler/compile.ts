import { InputError } from "../../base/errors.js";
import type { Program } from "../symbolic/program.js";
import { KernelEmitter } from "./emit.js";
import type { Input } from "./geometry.js";
import { type Factors, lower, type LoweredKernel, type TensorBlock } from "./lower.js";
import type { KernelSpec } from "./spec.js";
import { type StoredBasis, Tables } from "./tables.js";

/** A kernel as partitions load it. */
export interface CompiledKernel {
  readonly wasm: Uint8Array;
  readonly tables: Float64Array;
  /** What its lookups read. */
  readonly lists: Float64Array;
  /** Whether it reads the cells' orientations, for the signs of dofs. */
  readonly needsOrientations: boolean;
  readonly variantCount: number;
  readonly scratchBytes: number;
  /** The number of entries in one cell's tensor. */
  readonly entries: number;
  /** The parts of an integral's tensor. */
  readonly blocks: readonly TensorBlock[];
  /** A kernel that runs at given points needs these tabulated at each. */
  readonly bases: readonly StoredBasis[];
  /** What a kernel that gives factors has in the place of a tensor. */
  readonly factors?: Factors;
  /** What it asks the partition to evaluate, at a point where a derivative is not finite. */
  readonly limits?: Program<Input>;
}

/** What V8 allows one function. */
const [MAX_LOCALS, MAX_CODE_BYTES] = [50_000, 7_654_321];
/** Each operation takes a local. */
const MAX_KERNEL_OPERATIONS = 30_000;

const tooManyTerms = ({ terms }: LoweredKernel): InputError =>
  new InputError(
    `the kernel is too large for WebAssembly: it has ${terms.length} products of test and trial components`,
  );

export function compileKernel(spec: KernelSpec): CompiledKernel {
  const tables = new Tables(spec);
  const lowered = lower(spec, tables);
  const operations = lowered.program.instructions.length;
  if (operations > MAX_KERNEL_OPERATIONS) {
    throw new InputError(
      `the kernel has ${operations} operations, and the limit is ${MAX_KERNEL_OPERATIONS}`,
    );
  }
  const emitter = new KernelEmitter(spec, tables, lowered);
  const wasm = emitter.emit();
  if (emitter.localCount > MAX_LOCALS) throw tooManyTerms(lowered);
  if (wasm.length > MAX_CODE_BYTES) throw tooManyTerms(lowered);
  return {
    wasm,
    tables: tables.pack(),
    lists: Float64Array.from(emitter.lists),
    needsOrientations: emitter.needsOrientations,
    variantCount: tables.points.length,
    scratchBytes: emitter.scratchBytes,
    entries: lowered.entries,
    blocks: lowered.blocks,
    bases: spec.target.kind === "points" ? tables.storedBases : [],
    factors: lowered.factors,
    limits: lowered.limits?.marked,
  };
}
