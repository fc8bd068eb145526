// Running a recorded scenario again, without writing to any file of the user's.
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { remember } from "../base/arrays.js";
import { isCheckpoint } from "../io/checkpoint/file.js";
import { sha256OfFile, withFile } from "../io/files.js";
import { temporary } from "../io/temporary.js";
import type { InputFile, TraceHeader } from "../messages/trace/events.js";
import type { Relocation } from "../scenario/folders.js";
import { type RunOptions, type RunReport, runScenarioWith } from "../scenario/run.js";
import type { ScenarioHarness } from "../scenario/watcher.js";

export interface InputCheck {
  readonly name: string;
  readonly file: string;
  readonly hasChanged: boolean;
}

/** Looks where the run found the file, and beside the trace, in case both have been moved. */
export async function findInput(
  trace: string,
  { name, file, sha256 }: InputFile,
): Promise<InputCheck | undefined> {
  const beside = [name, path.basename(file)].map((end) => path.resolve(trace, "..", end));
  const found = [file, ...beside].filter((place) => fs.existsSync(place));
  for (const place of found)
    if ((await sha256OfFile(place)) === sha256) return { name, file: place, hasChanged: false };
  return found.length > 0 ? { name, file: found[0], hasChanged: true } : undefined;
}

/** The run to repeat. */
export interface Original {
  readonly partitions: number;
  readonly scenario: NonNullable<TraceHeader["scenario"]>;
  /** The files that it read, with their names in the scenario. */
  readonly inputs: readonly Pick<InputFile, "name" | "file">[];
}

/** A scenario in a folder of its own. */
export interface ScenarioCopy {
  readonly folder: string;
  run(options: RunOptions, harness: ScenarioHarness): Promise<RunReport>;
  /** Makes a message about the copy name the original. */
  reword(message: string): string;
}

/** Maps every name into `folder`, even one that is absolute or climbs out with `..`. */
function relocateInto(folder: string, inputs: Original["inputs"]): Relocation {
  const places = new Map<string, string>();
  const file = (name: string): string =>
    remember(places, path.normalize(name), () =>
      path.join(folder, `${places.size}-${path.basename(name).replace(/[^\w.-]/g, "_")}`),
    );
  // A mesh file stays beside the files that it names. It may have a choice of tags after a `#`.
  const mesh = (name: string): string => {
    const input = inputs.find((each) => `${name}#`.startsWith(`${each.name}#`));
    return input && !isCheckpoint(name) ? input.file + name.slice(input.name.length) : file(name);
  };
  return { file, mesh };
}

/** The folder lasts until `work` ends. */
export async function withScratch<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = withFile("write", os.tmpdir(), () =>
    fs.mkdtempSync(path.join(os.tmpdir(), "halofem-")),
  );
  const remove = temporary(folder);
  try {
    return await work(folder);
  } finally {
    remove();
  }
}

/** The copy lasts until `work` ends. */
export function withCopy<T>(
  { partitions, scenario, inputs }: Original,
  work: (copy: ScenarioCopy) => Promise<T>,
): Promise<T> {
  return withScratch((folder) => {
    const [copy, relocation] = [path.join(folder, "scenario.yaml"), relocateInto(folder, inputs)];
    withFile("write", copy, () => fs.writeFileSync(copy, scenario.text));
    // A scenario may add to a checkpoint that it has read.
    for (const { name, file } of inputs.filter(({ name }) => isCheckpoint(name)))
      withFile("read", file, () =>
        fs.copyFileSync(file, relocation.file(name), fs.constants.COPYFILE_FICLONE),
      );
    const { partitioner, ghosts, set } = scenario.overrides as RunOptions;
    const same = { partitions, partitioner, ghosts, set, out: folder, onWarning: () => undefined };
    return work({
      folder,
      run: (options, harness) =>
        runScenarioWith(copy, { ...options, ...same }, { ...harness, relocation }),
      reword: (message) => message.split(copy).join(scenario.file),
    });
  });
}
