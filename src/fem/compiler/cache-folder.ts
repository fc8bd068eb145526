import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { sumOf } from "../../base/arrays.js";

export interface CacheBounds {
  readonly bytes: number;
  readonly entries: number;
}

export const CACHE_BOUNDS: CacheBounds = { bytes: 2 ** 28, entries: 2000 };

/** Far longer than a write takes, or than the clocks of two hosts should differ. */
const ABANDONED_AFTER_MS = 3_600_000;

/** The folder may hold other things. Only files with such a name are ever deleted. */
const OWN_NAME = /^[0-9a-f]{16}-[0-9a-f]{64}\.kernel(\.[0-9a-f]{16}\.partial)?$/;

export interface CacheFile {
  readonly name: string;
  readonly bytes: number;
  readonly usedMs: number;
  /** A writer has it open, or was killed. */
  readonly isPartial: boolean;
}

/** The cache only saves time, so what the file system refuses is left undone. */
export function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** `undefined` for a user who has no home. */
export function cacheFolder(
  env: Readonly<Record<string, string | undefined>> = process.env,
  platform: string = process.platform,
): string | undefined {
  if (env.HALOFEM_CACHE) return path.resolve(env.HALOFEM_CACHE);
  const below = (base: string | undefined, ...parts: string[]): string | undefined =>
    base && path.isAbsolute(base) ? path.join(base, ...parts) : undefined;
  const home = attempt(os.homedir);
  if (platform === "darwin") return below(home, "Library", "Caches", "halofem");
  if (platform === "win32")
    return below(env.LOCALAPPDATA ?? below(home, "AppData", "Local"), "halofem", "Cache");
  return below(env.XDG_CACHE_HOME, "halofem") ?? below(home, ".cache", "halofem");
}

export function cacheNames(folder: string): string[] {
  return (attempt(() => fs.readdirSync(folder)) ?? []).filter((name) => OWN_NAME.test(name));
}

/** The most recently used comes first. Other jobs may add and delete files meanwhile. */
export function cacheFiles(folder: string): CacheFile[] {
  return cacheNames(folder)
    .flatMap((name) => {
      const status = attempt(() => fs.lstatSync(path.join(folder, name)));
      if (!status?.isFile()) return [];
      const isPartial = name.endsWith(".partial");
      return [{ name, bytes: status.size, usedMs: status.mtimeMs, isPartial }];
    })
    .sort((a, b) => b.usedMs - a.usedMs);
}

/** Deletes what killed writers left, and the least recently used entries beyond the bounds. */
export function trimCache(folder: string, bounds: CacheBounds): void {
  const remove = ({ name }: CacheFile): void =>
    attempt(() => fs.unlinkSync(path.join(folder, name)));
  const files = cacheFiles(folder);
  files
    .filter(({ isPartial, usedMs }) => isPartial && Date.now() - usedMs > ABANDONED_AFTER_MS)
    .forEach(remove);
  const entries = files.filter(({ isPartial }) => !isPartial);
  let bytes = sumOf(entries.map((entry) => entry.bytes));
  while (entries.length > bounds.entries || bytes > bounds.bytes) {
    const oldest = entries.pop() as CacheFile;
    remove(oldest);
    bytes -= oldest.bytes;
  }
}
