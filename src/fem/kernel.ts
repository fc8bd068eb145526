import { countUp } from "../base/arrays.js";
import type { Arena } from "../linalg/heap.js";
import type { MeshPart } from "../mesh/mesh-part.js";
import type { Sites } from "../mesh/sites.js";
import type { CompiledKernel } from "./compiler/compile.js";
import type { Field } from "./dofmap.js";

/** A compiled kernel, instantiated on one partition's heap. */
export interface Kernel extends Omit<CompiledKernel, "wasm"> {
  readonly run: (...pointers: number[]) => void;
}

export function loadKernel(arena: Arena, { wasm, ...compiled }: CompiledKernel): Kernel {
  const imports = { env: { memory: arena.heap.memory }, math: arena.kernels.exports };
  const module = new WebAssembly.Module(wasm as Uint8Array<ArrayBuffer>);
  const { exports } = new WebAssembly.Instance(module, imports);
  return { ...compiled, tables: arena.copy(compiled.tables), run: exports.run as Kernel["run"] };
}

/** A kernel with its slots filled. */
export interface KernelCall {
  readonly kernel: Kernel;
  readonly functions: readonly Field[];
  readonly parameters: Float64Array;
}

/** Cells whose tensors are ready. The arrays are reused for the next batch. */
export interface Batch {
  readonly count: number;
  readonly cells: Int32Array;
  readonly tensors: Float64Array;
  /** The facet or node of the cells that the kernel ran on. */
  readonly variant: number;
}

/** Entry `k` of the cell at `position` of a batch. Two cells lie interleaved, one per SIMD lane. */
export function tensorEntry(
  tensors: Float64Array,
  entries: number,
  position: number,
  k: number,
): number {
  return tensors[(position & ~1) * entries + (position & 1) + 2 * k];
}

/** A batch's tensors should stay in the second-level cache until they are used. */
const BATCH_ENTRIES = 16384;
const MOST_PAIRS = 512;

/** Runs a kernel on each site, or without sites on every owned cell, and hands over each batch. */
export function runKernel(
  mesh: MeshPart,
  { kernel, functions, parameters }: KernelCall,
  sites: Sites | undefined,
  consume: (batch: Batch) => void,
): void {
  const arena = mesh.arena.child();
  try {
    const capacity = 2 * Math.min(MOST_PAIRS, Math.ceil(BATCH_ENTRIES / (2 * kernel.entries)));
    const cells = arena.reserve(Int32Array, capacity);
    const tensors = arena.reserve(Float64Array, capacity * kernel.entries);
    const arrays = functions.flatMap(({ dofmap, values }) => [dofmap.cellNodes, values]);
    const fields = Int32Array.from(
      [mesh.local.corners, mesh.local.coordinates, ...arrays],
      (array) => array.byteOffset,
    );
    const inputs = [
      arena.copy(parameters),
      arena.copy(fields),
      arena.reserve(Uint8Array, kernel.scratchBytes),
    ];
    const pointers = inputs.map((array) => array.byteOffset);

    for (let variant = 0; variant < kernel.variantCount; variant++) {
      const tables =
        kernel.tables.byteOffset + (variant * kernel.tables.byteLength) / kernel.variantCount;
      const listed = sites?.[variant];
      const total = listed?.length ?? mesh.cells.map.owned;
      for (let first = 0; first < total; first += capacity) {
        const count = Math.min(capacity, total - first);
        if (listed) cells.set(listed.subarray(first, first + count));
        else countUp(cells.subarray(0, count), first);
        // An odd cell out fills both lanes.
        if (count % 2 === 1) cells[count] = cells[count - 1];
        kernel.run(count + (count % 2), cells.byteOffset, tensors.byteOffset, tables, ...pointers);
        consume({ count, cells, tensors, variant });
      }
    }
  } finally {
    arena.release();
  }
}
