import fs from "node:fs";
import path from "node:path";
import { isCheckpoint } from "../io/checkpoint/file.js";

/** What a scenario's paths are relative to. */
export interface Folders {
  readonly scenario: string;
  readonly out: string;
}

export const under = (folder: string, file: string): string =>
  path.isAbsolute(file) ? file : path.join(folder, file);

/** If no folder has the file, its path in the first, for the error to name. */
export function firstOnDisk(folders: readonly string[], file: string): string {
  const paths = folders.map((folder) => under(folder, file));
  return paths.find((each) => fs.existsSync(each)) ?? paths[0];
}

/** A checkpoint that is not beside the scenario may be an earlier run's output. */
export function findMesh({ scenario, out }: Folders, file: string): string {
  return firstOnDisk(isCheckpoint(file) ? [scenario, out] : [scenario], file);
}
