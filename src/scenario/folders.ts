import fs from "node:fs";
import path from "node:path";
import { isCheckpoint } from "../io/checkpoint/file.js";

/** What a scenario's paths are relative to. */
export interface Folders {
  readonly scenario: string;
  readonly out: string;
  /** Takes the place of both, for every file that the scenario names. */
  readonly relocate?: (name: string) => string;
}

const under = (folder: string, file: string): string =>
  path.isAbsolute(file) ? file : path.join(folder, file);

/** If no folder has the file, its path in the first, for the error to name. */
function firstOnDisk(folders: readonly string[], file: string): string {
  const paths = folders.map((folder) => under(folder, file));
  return paths.find((each) => fs.existsSync(each)) ?? paths[0];
}

/** A checkpoint that is not beside the scenario may be an earlier run's output. */
export function findMesh({ scenario, out, relocate }: Folders, file: string): string {
  return relocate?.(file) ?? firstOnDisk(isCheckpoint(file) ? [scenario, out] : [scenario], file);
}

export function findCheckpoint({ scenario, out, relocate }: Folders, file: string): string {
  return relocate?.(file) ?? firstOnDisk([out, scenario], file);
}

export function outputPath({ out, relocate }: Folders, file: string): string {
  return relocate?.(file) ?? under(out, file);
}
