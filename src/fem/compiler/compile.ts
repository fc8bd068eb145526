import { createRequire } from "node:module";
import { InputError } from "../../base/errors.js";
import { KernelEmitter } from "./emit.js";
import { lower, type TensorBlock } from "./lower.js";
import type { KernelSpec } from "./spec.js";
import { type StoredBasis, Tables } from "./tables.js";

/** A kernel as partitions load it. */
export interface CompiledKernel {
  readonly wasm: Uint8Array;
  readonly tables: Float64Array;
  readonly variantCount: number;
  readonly scratchBytes: number;
  /** The number of entries in one cell's tensor. */
  readonly entries: number;
  /** The parts of an integral's tensor. */
  readonly blocks: readonly TensorBlock[];
  /** A kernel that runs at given points needs these tabulated at each. */
  readonly bases: readonly StoredBasis[];
}

/** V8 allows a function 50,000 locals, and each operation takes one. */
const MAX_KERNEL_OPERATIONS = 30_000;

type Assembler = Awaited<ReturnType<typeof import("wabt")>>;

let assembler: Promise<Assembler> | undefined;

/** Loading takes a while, so it pays to begin before the first form is ready. */
export function loadAssembler(): Promise<Assembler> {
  return (assembler ??= (createRequire(import.meta.url)("wabt") as typeof import("wabt"))());
}

export async function compileKernel(spec: KernelSpec): Promise<CompiledKernel> {
  // The engine prepares the assembler in the background meanwhile. A failure shows below.
  loadAssembler().catch(() => undefined);
  const tables = new Tables(spec);
  const lowered = lower(spec, tables);
  const operations = lowered.program.instructions.length;
  if (operations > MAX_KERNEL_OPERATIONS) {
    throw new InputError(
      `the kernel has ${operations} operations, and the limit is ${MAX_KERNEL_OPERATIONS}`,
    );
  }
  const emitter = new KernelEmitter(spec, tables, lowered);
  const text = emitter.emit();
  const module = (await loadAssembler()).parseWat("kernel.wat", text, {
    simd: true,
    threads: true,
  });
  const wasm = module.toBinary({}).buffer;
  module.destroy();
  return {
    wasm,
    tables: tables.pack(),
    variantCount: tables.points.length,
    scratchBytes: emitter.scratchBytes,
    entries: lowered.entries,
    blocks: lowered.blocks,
    bases: spec.target.kind === "points" ? tables.storedBases : [],
  };
}
