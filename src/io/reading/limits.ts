import { InputError } from "../../base/errors.js";

export const LARGEST_INT = 2 ** 31 - 1;
export const MAX_MESH_BYTES = 2 ** 31 - 1;
export const MOST_GROUPS = 2 ** 16;

/** Any mesh may unpack to this much, and to `MOST_EXPANSION` times its files beyond it. */
const FREE_BYTES = 2 ** 26;
const MOST_EXPANSION = 256;

const mebibytes = (bytes: number): string => `${Math.ceil(bytes / 2 ** 20)} MiB`;

/** The bytes that one mesh may still unpack. It keeps a small file from claiming much memory. */
export class Allowance {
  private left = FREE_BYTES;
  private readonly files = new Set<string>();

  constructor(private readonly onFile?: (file: string) => void) {}

  /** Counts a file once, however often it is named. */
  admit(file: string, storedBytes: number): void {
    if (this.files.has(file)) return;
    this.left += MOST_EXPANSION * storedBytes;
    this.files.add(file);
    this.onFile?.(file);
  }

  /** Comes before the allocation. */
  spend(bytes: number, what: string): void {
    const limit = Math.min(this.left, MAX_MESH_BYTES);
    if (!(bytes <= limit)) {
      throw new InputError(
        `${what} would unpack to ${mebibytes(bytes)}, and the limit for a file of this size is ${mebibytes(limit)}`,
      );
    }
    this.left -= bytes;
  }
}
