import { range } from "../../base/arrays.js";
import { CheckpointFile, isCheckpoint } from "../../io/checkpoint/file.js";
import { inputOf } from "../../io/checkpoint/stored-mesh.js";
import { readMeshFile } from "../../io/mesh-file.js";
import { Allowance } from "../../io/reading/limits.js";
import { HEAP_LIMIT_BYTES, tooLarge } from "../../linalg/heap.js";
import { type BoxOptions, describeBox } from "../../mesh/box.js";
import { cornerCount, selectCells } from "../../mesh/bundle.js";
import { initialRun } from "../../mesh/cell-source.js";
import type { MeshDescription } from "../../mesh/description.js";
import { describeForest, type ForestOptions } from "../../mesh/forest/describe.js";
import { type InputMesh, prepareInput } from "../../mesh/input.js";
import type { Distribution } from "../operations/mesh.js";

/** A file, a box or a forest. `Condition` is how a forest's conditions are written. */
export type MeshSourceOf<Condition> =
  { readonly file: string } | BoxOptions | ForestOptions<Condition>;

/** A mesh that has been checked, and what each partition starts from. */
export interface LoadedMesh {
  readonly description: MeshDescription;
  readonly sources: readonly Distribution["source"][];
  /** For a forest, the side of its leaves before any `refine`. */
  readonly side?: number;
}

/** Is told of each file that a mesh is read from. */
type FileListener = (file: string) => void;

export async function loadInput(file: string, onFile?: FileListener): Promise<InputMesh> {
  if (!isCheckpoint(file)) return prepareInput(await readMeshFile(file, new Allowance(onFile)));
  onFile?.(file);
  return CheckpointFile.reading(file, (checkpoint) => inputOf(file, checkpoint.mesh()));
}

export async function loadMesh(
  source: MeshSourceOf<unknown>,
  partitions: number,
  onFile?: FileListener,
): Promise<LoadedMesh> {
  if ("forest" in source) return { ...describeForest(source), sources: [] };
  if ("box" in source) {
    const description = describeBox(source);
    // The corners, and their transpose while a matrix is laid out.
    const leastBytes = (8 * cornerCount(description) * description.cellCount) / partitions;
    if (leastBytes > HEAP_LIMIT_BYTES) throw tooLarge(leastBytes);
    return { description, sources: range(partitions).map(() => ({ box: source.box })) };
  }
  return dealOut(await loadInput(source.file, onFile), partitions);
}

/** Gives each partition a run of the cells, in the input's order. */
export function dealOut({ description, cells }: InputMesh, partitions: number): LoadedMesh {
  const sources = range(partitions).map((rank) => {
    const run = initialRun(description.cellCount, partitions, rank);
    return { run: selectCells(description, cells, run).selection };
  });
  return { description, sources };
}
