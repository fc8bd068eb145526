// One file has many names: through symbolic links, hard links, and on some disks in another case.
import fs from "node:fs";
import path from "node:path";

/** The path without symbolic links, as far as it exists. */
export function realPath(file: string): string {
  try {
    return fs.realpathSync.native(file);
  } catch {
    const absolute = path.resolve(file);
    return path.dirname(absolute) === absolute ? absolute : entryOf(absolute);
  }
}

/** The entry of a folder that a write replaces. It may itself be a link. */
export function entryOf(file: string): string {
  return path.join(realPath(path.dirname(file)), path.basename(file));
}

function inodeOf(file: string): string | undefined {
  try {
    const { dev, ino } = fs.statSync(file, { bigint: true });
    // Some network file systems give every file the number 0.
    return ino === 0n ? realPath(file) : `${dev} ${ino}`;
  } catch {
    return undefined;
  }
}

/** Finds what was stored for a file, under any of its names. The file need not exist. */
export class FileMap<Value> {
  private readonly byEntry = new Map<string, Value>();
  private readonly entries = new Map<string, string>();

  get values(): Value[] {
    return [...this.byEntry.values()];
  }

  get(file: string): Value | undefined {
    const known = this.byEntry.get(entryOf(file));
    const inode = known === undefined ? inodeOf(file) : undefined;
    const entry = inode === undefined ? undefined : this.entries.get(inode);
    // The number of a deleted file soon goes to a new one.
    return entry !== undefined && inodeOf(entry) === inode ? this.byEntry.get(entry) : known;
  }

  set(file: string, value: Value): this {
    const [entry, inode] = [entryOf(file), inodeOf(file)];
    this.byEntry.set(entry, value);
    if (inode !== undefined) this.entries.set(inode, entry);
    return this;
  }
}

export const isSameFile = (a: string, b: string): boolean =>
  new FileMap<true>().set(a, true).get(b) ?? false;
