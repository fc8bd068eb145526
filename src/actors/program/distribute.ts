import { range } from "../../base/arrays.js";
import { InputError } from "../../base/errors.js";
import { readGmsh } from "../../io/gmsh/read.js";
import { HEAP_LIMIT_BYTES, tooLarge } from "../../linalg/heap.js";
import { type BoxOptions, describeBox } from "../../mesh/box.js";
import { cornerCount, selectCells } from "../../mesh/bundle.js";
import { initialRun } from "../../mesh/cell-source.js";
import type { MeshDescription } from "../../mesh/description.js";
import { prepareInput } from "../../mesh/input.js";
import type { Partitioner } from "../../mesh/partition.js";
import type { Distribution } from "../operations/mesh.js";

/** A Gmsh file, or a box. */
export type MeshSource = { readonly file: string } | BoxOptions;

/** A mesh that has been checked, and what each partition starts from. */
export interface LoadedMesh {
  readonly description: MeshDescription;
  readonly sources: readonly Distribution["source"][];
}

export function loadMesh(source: MeshSource, partitions: number): LoadedMesh {
  if ("box" in source) {
    const description = describeBox(source);
    // The corners, and their transpose while a matrix is laid out.
    const leastBytes = (8 * cornerCount(description) * description.cellCount) / partitions;
    if (leastBytes > HEAP_LIMIT_BYTES) throw tooLarge(leastBytes);
    return { description, sources: range(partitions).map(() => ({ box: source.box })) };
  }
  const { description, cells } = prepareInput(readGmsh(source.file));
  const sources = range(partitions).map((rank) => ({
    run: selectCells(description, cells, initialRun(description.cellCount, partitions, rank))
      .selection,
  }));
  return { description, sources };
}

export function checkPartitioner(
  partitioner: Partitioner,
  cellCount: number,
  partitions: number,
): void {
  if (typeof partitioner === "string") return;
  if (partitioner.length === cellCount && partitioner.every((owner) => owner < partitions)) return;
  throw new InputError(
    `the partitioner must list a partition below ${partitions} for each of the ${cellCount} cells`,
  );
}
