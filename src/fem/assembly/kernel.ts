import { range } from "../../base/arrays.js";
import type { Arena } from "../../linalg/heap.js";
import type { CellEntities } from "../../mesh/cell-entities.js";
import type { FacetPairs } from "../../mesh/facet-pairs.js";
import type { MeshPart } from "../../mesh/mesh-part.js";
import type { CompiledKernel } from "../compiler/compile.js";
import type { Field } from "../dofs/field.js";
import { elementOn } from "../element/families.js";
import { LimitEvaluator } from "../symbolic/limits.js";
import type { Program } from "../symbolic/program.js";

/** A compiled kernel, instantiated on one partition's heap. */
export interface Kernel extends Omit<CompiledKernel, "wasm" | "limits"> {
  readonly run: (...pointers: number[]) => void;
}

/**
 * What a kernel calls where a derivative is not finite. At the address lie, for both lanes, the sum
 * that it watches, the program's leaves, and its results.
 */
function limitTaker(memory: WebAssembly.Memory, program: Program<unknown>): (at: number) => void {
  const evaluators = range(2).map(() => new LimitEvaluator(program));
  const first = 1 + evaluators[0].leaves.length;
  return (address) => {
    const pairs = new Float64Array(
      memory.buffer,
      address >>> 0,
      2 * (first + program.roots.length),
    );
    for (const [lane, evaluator] of evaluators.entries()) {
      if (Number.isFinite(pairs[lane])) continue;
      const values = evaluator.evaluate((_, leaf) => pairs[2 * (1 + leaf) + lane]);
      program.roots.forEach((root, k) => (pairs[2 * (first + k) + lane] = values[root]));
    }
  };
}

export function loadKernel(arena: Arena, { wasm, limits, ...compiled }: CompiledKernel): Kernel {
  const { memory } = arena.heap;
  const host: WebAssembly.ModuleImports = limits ? { takeLimits: limitTaker(memory, limits) } : {};
  const imports = { env: { memory }, math: arena.kernels.exports, host };
  const module = new WebAssembly.Module(wasm as Uint8Array<ArrayBuffer>);
  const { exports } = new WebAssembly.Instance(module, imports);
  const [tables, lists] = [arena.copy(compiled.tables), arena.copy(compiled.lists)];
  return { ...compiled, tables, lists, run: exports.run as Kernel["run"] };
}

/** A kernel with its slots filled. */
export interface KernelCall {
  readonly kernel: Kernel;
  readonly functions: readonly Field[];
  readonly parameters: Float64Array;
}

/** Where a kernel runs: lists of cells or of pairs, each with its variant. `undefined` is every owned cell. */
export type IntegrationEntities = readonly Omit<FacetPairs, "facet">[] | undefined;

export const integrationEntitiesOf = (entities: CellEntities): NonNullable<IntegrationEntities> =>
  entities.map((cells, variant) => ({ variants: [variant], cells: [cells] }));

/** Cells whose tensors are ready. The arrays are reused for the next batch. */
export interface Batch {
  readonly count: number;
  /** By side. */
  readonly cells: readonly Int32Array[];
  readonly tensors: Float64Array;
  /** The facet or sample of the cells that the kernel ran on. */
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
const BATCH_ENTRIES = 32768;
const MOST_PAIRS = 4096;

/** What a kernel reads of a mesh. */
export type Cells = Pick<MeshPart, "arena" | "geometry"> & {
  readonly cells: { readonly map: { readonly owned: number } };
};

/** The addresses of a kernel's last arguments, which are the same for every batch. */
function commonArguments(arena: Arena, { geometry }: Cells, call: KernelCall): number[] {
  const arrays = call.functions.flatMap(({ dofmap, values }) => [dofmap.cellNodes, values]);
  const fields = Int32Array.from(
    [geometry.cellNodes, geometry.values, ...arrays],
    (array) => array.byteOffset,
  );
  const scratch = arena.reserve(Uint8Array, call.kernel.scratchBytes);
  const orientations = call.kernel.needsOrientations && geometry.orientations?.();
  const rest = [scratch, call.kernel.lists, ...(orientations ? [arena.copy(orientations)] : [])];
  return [arena.copy(call.parameters), arena.copy(fields), ...rest].map(
    (array) => array.byteOffset,
  );
}

/** Runs a kernel at each place, and hands over each batch. */
export function runKernel(
  mesh: Cells,
  call: KernelCall,
  places: IntegrationEntities,
  consume: (batch: Batch) => void,
): void {
  const { kernel } = call;
  const arena = mesh.arena.child();
  try {
    const capacity = 2 * Math.min(MOST_PAIRS, Math.ceil(BATCH_ENTRIES / (2 * kernel.entries)));
    const cells = range(2).map(() => arena.reserve(Int32Array, capacity));
    const tensors = arena.reserve(Float64Array, capacity * kernel.entries);
    const rest = [tensors.byteOffset, ...commonArguments(arena, mesh, call)];
    const tablesOf = (variant = 0): number =>
      kernel.tables.byteOffset + (variant * kernel.tables.byteLength) / kernel.variantCount;

    for (const { variants, cells: lists } of places ?? [{ variants: [0], cells: [] }]) {
      const total = places ? lists[0].length : mesh.cells.map.owned;
      const pointers = [
        ...cells.map((side) => side.byteOffset),
        ...range(2).map((side) => tablesOf(variants[side])),
      ];
      for (let first = 0; first < total; first += capacity) {
        const count = Math.min(capacity, total - first);
        if (!places) arena.kernels.call("fillCounting", count, cells[0], first);
        lists.forEach((list, side) => cells[side].set(list.subarray(first, first + count)));
        // An odd cell out fills both lanes.
        if (count % 2 === 1) for (const side of cells) side[count] = side[count - 1];
        kernel.run(count + (count % 2), ...pointers, ...rest);
        consume({ count, cells, tensors, variant: variants[0] });
      }
    }
  } finally {
    arena.release();
  }
}

/** The values of a kernel with one sample, at the centres of the first `count` local cells. */
export function runAtCentres(
  { arena, geometry }: Omit<Cells, "cells">,
  call: KernelCall,
  count: number,
): Float64Array {
  const { entries } = call.kernel;
  const results = new Float64Array(count * entries);
  let next = 0;
  runKernel({ arena, geometry, cells: { map: { owned: count } } }, call, undefined, (batch) => {
    for (let i = 0; i < batch.count; i++)
      for (let k = 0; k < entries; k++) results[next++] = tensorEntry(batch.tensors, entries, i, k);
  });
  return results;
}

/** The same for a kernel that runs anywhere. */
export function runAnywhereAtCentres(
  mesh: MeshPart,
  call: KernelCall,
  count: number,
): Float64Array {
  const { bases, variantCount, tables: compiled } = call.kernel;
  const tables = mesh.arena.copy(compiled.subarray(0, compiled.length / variantCount));
  try {
    for (const { element, orders, axis, offset } of bases) {
      const basis = elementOn(mesh.description.cell, element);
      tables.set(basis.tabulate([mesh.reference.centre], orders, axis), offset);
    }
    return runAtCentres(mesh, { ...call, kernel: { ...call.kernel, tables } }, count);
  } finally {
    mesh.arena.free(tables);
  }
}

const POINTS_TABULATED = 512;

/** A kernel's values at one point of each cell, given by its reference coordinates. */
export function runAtPoints(
  mesh: MeshPart,
  call: KernelCall,
  cells: Int32Array,
  reference: Float64Array,
): Float64Array {
  const { entries, bases, run, variantCount, tables: compiled } = call.kernel;
  const { dimension } = mesh.reference;
  const results = new Float64Array(cells.length * entries);
  const arena = mesh.arena.child();
  try {
    const pair = arena.ints(2);
    const tables = arena.copy(compiled.subarray(0, compiled.length / variantCount));
    const tensors = arena.doubles(2 * entries);
    const pointers = [pair, pair, tables, tables, tensors].map((array) => array.byteOffset);
    pointers.push(...commonArguments(arena, mesh, call));
    for (let first = 0; first < cells.length; first += POINTS_TABULATED) {
      const points = range(Math.min(POINTS_TABULATED, cells.length - first)).map((p) =>
        reference.subarray((first + p) * dimension, (first + p + 1) * dimension),
      );
      const values = bases.map(({ element, orders, axis }) =>
        elementOn(mesh.description.cell, element).tabulate(points, orders, axis),
      );
      for (let p = 0; p < points.length; p++) {
        for (let b = 0; b < bases.length; b++) {
          const width = values[b].length / points.length;
          for (let k = 0; k < width; k++) tables[bases[b].offset + k] = values[b][p * width + k];
        }
        // The lanes share their tables, so both take this point.
        pair[0] = pair[1] = cells[first + p];
        run(2, ...pointers);
        for (let k = 0; k < entries; k++) results[(first + p) * entries + k] = tensors[2 * k];
      }
    }
    return results;
  } finally {
    arena.release();
  }
}
