import { randomBytes } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { makeFolder } from "../../base/folders.js";
import { decodeEntry, encodeEntry, type Entry, entryName, isIntact } from "./cache-entry.js";
import { attempt, CACHE_BOUNDS, trimCache } from "./cache-folder.js";
import type { CompiledKernel } from "./compile.js";

/** Use is recorded this coarsely, so that most reads write nothing. */
const USE_RESOLUTION_MS = 3_600_000;

/** Listing the folder is slow, so a process trims again only after adding this share of a bound. */
const TRIM_SHARE = 1 / 16;

const WRITABLE_BY_ALL = 0o002;

/** Kernels in a folder that many jobs share. Nothing here locks, waits or throws. */
export class KernelStore {
  private addedShare = Infinity;

  constructor(
    private readonly folder: string,
    private readonly bounds = CACHE_BOUNDS,
  ) {}

  read(key: string): CompiledKernel | undefined {
    return attempt(() => {
      const name = entryName(key);
      const bytes = this.intactBytes(name);
      if (!bytes) return undefined;
      attempt(() => this.noteUse(path.join(this.folder, name)));
      return decodeEntry(bytes).kernel;
    });
  }

  publish(key: string, entry: Entry): void {
    attempt(() => {
      const name = entryName(key);
      const bytes = encodeEntry(name, entry);
      if (bytes.length > this.bounds.bytes) return;
      // Also after a failure: on a full disk, trimming may make room.
      attempt(() => this.write(name, bytes));
      this.addedShare += Math.max(bytes.length / this.bounds.bytes, 1 / this.bounds.entries);
      if (this.addedShare < TRIM_SHARE) return;
      this.addedShare = 0;
      trimCache(this.folder, this.bounds);
    });
  }

  /** The content of an entry, if it can be read and trusted, and its checksum holds. */
  intactBytes(name: string): Buffer | undefined {
    return attempt(() => {
      // Opening a pipe would otherwise wait for its writer.
      const flags = fs.constants.O_RDONLY | fs.constants.O_NONBLOCK;
      const descriptor = fs.openSync(path.join(this.folder, name), flags);
      try {
        const status = fs.fstatSync(descriptor);
        if (!status.isFile() || status.size > this.bounds.bytes || !this.trusts(status.uid))
          return undefined;
        const bytes = fs.readFileSync(descriptor);
        return isIntact(name, bytes) ? bytes : undefined;
      } finally {
        fs.closeSync(descriptor);
      }
    });
  }

  /** Entries are code. Where anybody may put one, only the user's own count. */
  private trusts(owner: number): boolean {
    if (owner === (process.geteuid?.() ?? owner)) return true;
    return (fs.statSync(this.folder).mode & WRITABLE_BY_ALL) === 0;
  }

  private noteUse(file: string): void {
    const now = new Date();
    if (now.getTime() - fs.statSync(file).mtimeMs > USE_RESOLUTION_MS)
      fs.utimesSync(file, now, now);
  }

  /** There is no fsync: what a power cut leaves of an entry fails its checksum. */
  private write(name: string, bytes: Buffer): void {
    makeFolder(this.folder, 0o700);
    const file = path.join(this.folder, name);
    // Process ids repeat between hosts and containers.
    const partial = `${file}.${randomBytes(8).toString("hex")}.partial`;
    try {
      fs.writeFileSync(partial, bytes, { flag: "wx", mode: 0o644 });
      try {
        // A link is atomic on NFS too, and fails if another job came first.
        fs.linkSync(partial, file);
      } catch {
        // Unless the race was lost, the entry is damaged or the file system has no links.
        if (!this.intactBytes(name)) fs.renameSync(partial, file);
      }
    } finally {
      fs.rmSync(partial, { force: true });
    }
  }
}
