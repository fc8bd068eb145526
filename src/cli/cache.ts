import fs from "node:fs";
import path from "node:path";
import { Argument, type Command } from "commander";
import { sumOf } from "../base/arrays.js";
import { counted } from "../base/counts.js";
import { InputError } from "../base/errors.js";
import { compilerVersion, decodeEntry } from "../fem/compiler/cache-entry.js";
import { type CacheFile, cacheFiles, cacheFolder } from "../fem/compiler/cache-folder.js";
import { KernelStore } from "../fem/compiler/cache-store.js";
import { withFile } from "../io/files.js";

interface Flags {
  readonly clear?: boolean;
  readonly json?: boolean;
}

interface Row {
  readonly name: string;
  readonly bytes: number;
  readonly used: string;
  readonly state: "ready" | "other version" | "unusable" | "partial";
  readonly label?: string;
}

const kibibytes = (bytes: number): string => `${Math.ceil(bytes / 1024)} KiB`;
const bytesOf = (files: readonly { bytes: number }[]): number =>
  sumOf(files.map(({ bytes }) => bytes));
const describeFiles = (files: readonly { bytes: number }[]): string =>
  `${counted(files.length, "file")}, ${kibibytes(bytesOf(files))}`;

function inspect(store: KernelStore, { name, bytes, usedMs, isPartial }: CacheFile): Row {
  const row = { name, bytes, used: new Date(usedMs).toISOString() };
  if (isPartial) return { ...row, state: "partial" };
  if (!name.startsWith(compilerVersion())) return { ...row, state: "other version" };
  const content = store.intactBytes(name);
  if (!content) return { ...row, state: "unusable" };
  return { ...row, state: "ready", label: decodeEntry(content).label };
}

function describeRow({ name, bytes, used, state, label }: Row): string {
  const hash = name.split("-")[1].slice(0, 12);
  const time = `${used.slice(0, 16).replace("T", " ")} UTC`;
  return `  ${hash}  ${kibibytes(bytes).padStart(10)}  ${time}  ${label ?? `(${state})`}`;
}

function list(folder: string, { json }: Flags): string {
  const store = new KernelStore(folder);
  const entries = cacheFiles(folder).map((file) => inspect(store, file));
  if (!json)
    return [`${folder}: ${describeFiles(entries)}`, ...entries.map(describeRow)].join("\n");
  return JSON.stringify({ folder, version: compilerVersion(), bytes: bytesOf(entries), entries });
}

function clear(folder: string, { json }: Flags): string {
  const files = cacheFiles(folder);
  for (const { name } of files) {
    withFile("write", folder, () => {
      try {
        fs.unlinkSync(path.join(folder, name));
      } catch (error) {
        // Another job may have been quicker.
        if ((error as NodeJS.ErrnoException).code !== "ENOENT") throw error;
      }
    });
  }
  if (!json) return `${folder}: removed ${describeFiles(files)}`;
  return JSON.stringify({ folder, removed: files.length, bytes: bytesOf(files) });
}

export function addCacheCommand(program: Command): void {
  program
    .command("cache")
    .description("list or clear the compiled kernels on disk")
    .addArgument(new Argument("[action]").choices(["list", "clear"]).default("list"))
    .option("--clear", "the same as the action clear")
    .option("--json", "print one JSON object")
    .action((action: string, flags: Flags) => {
      const folder = cacheFolder();
      if (folder === undefined)
        throw new InputError("there is no home folder for the cache; set HALOFEM_CACHE");
      console.log((action === "clear" || flags.clear ? clear : list)(folder, flags));
    });
}
