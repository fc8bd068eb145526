import fs from "node:fs";
import path from "node:path";
import type { File } from "h5wasm/node";
import { InputError } from "../../base/errors.js";
import { withFile } from "../files.js";
import { readAt, withDescriptor } from "../positional.js";
import type { Hdf5 } from "./library.js";
import { declaredEnd, hasSignature, SUPERBLOCK_BYTES } from "./structures.js";

/** HDF5 takes a file for cut off if a step is completed between its first two looks at it. */
const ATTEMPTS = 20;

/**
 * HDF5 shows a file that it has open as it was then, to later readers too. So the readers of a file
 * share one handle, which each newcomer renews. A log only grows, so the others lose nothing.
 */
const openFiles = new Map<string, OpenFile>();

/** Checks what HDF5's own messages would not explain. */
function inspect(file: string): { identity: string; size: number } {
  return withFile("read", file, () => {
    const status = fs.statSync(file, { bigint: true });
    if (!status.isFile() && !status.isDirectory())
      throw new InputError(`cannot read ${file}: it is not a regular file`);
    return withDescriptor(file, "r", (descriptor) => {
      const first = readAt(descriptor, 0, SUPERBLOCK_BYTES);
      const { size } = fs.fstatSync(descriptor);
      if (!hasSignature(first)) throw new InputError(`cannot read ${file}: it is not an HDF5 file`);
      if (size < (declaredEnd(first) ?? SUPERBLOCK_BYTES))
        throw new InputError(`cannot read ${file}: it is cut off after ${size} bytes`);
      return { identity: `${status.dev} ${status.ino}`, size };
    });
  });
}

/** A log that h5wasm has open for reading. */
export class OpenFile {
  private handle?: File;
  private readers = 0;
  /** No table can be larger than this. */
  sizeBytes = 0;

  private constructor(private readonly identity: string) {}

  /** Each call is matched by one `release`. */
  static acquire(library: Hdf5, file: string): OpenFile {
    const { identity } = inspect(file);
    const open = openFiles.get(identity) ?? new OpenFile(identity);
    open.renew(library, file);
    open.readers++;
    openFiles.set(identity, open);
    return open;
  }

  get root(): File {
    if (!this.handle) throw new Error("the file is closed");
    return this.handle;
  }

  release(): void {
    if (--this.readers > 0) return;
    openFiles.delete(this.identity);
    this.close();
  }

  private close(): void {
    this.handle?.close();
    this.handle = undefined;
  }

  private renew(library: Hdf5, file: string): void {
    this.close();
    for (let attempt = 1; !this.handle; attempt++) {
      try {
        this.handle = new library.File(path.resolve(file), "r");
      } catch (error) {
        if (attempt === ATTEMPTS) throw error;
      }
    }
    this.sizeBytes = inspect(file).size;
  }
}
