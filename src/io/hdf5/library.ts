import path from "node:path";
import { InputError } from "../../base/errors.js";

export type Hdf5 = typeof import("h5wasm/node");

let loading: Promise<Hdf5> | undefined;

/** Loading takes a quarter of a second, so it waits for the first use. */
export function loadHdf5(): Promise<Hdf5> {
  return (loading ??= import("h5wasm/node").then(async (library) => {
    // Without this, a failure is printed and then passed over.
    (await library.ready).activate_throwing_error_handler();
    return library;
  }));
}

/** The part of Emscripten's file system through which HDF5 opens every file. */
interface FileSystem {
  open: (file: string, flags: number, mode: number) => unknown;
  readonly ErrnoError: new (errno: number) => Error;
}

/** Emscripten's numbers, which are the same on every platform. */
const [EACCES, O_EXCL, O_DIRECTORY] = [2, 0o200, 0o200000];

/**
 * Runs synchronous work on files that are open already, and lets HDF5 open no other. It would follow
 * external links and external raw storage to any local file, and h5wasm reports neither. `what`
 * names the data in the error.
 */
export function withoutOtherFiles<T>(library: Hdf5, what: string, work: () => T): T {
  const system = library.FS as unknown as FileSystem;
  const { open } = system;
  let wanted: string | undefined;
  system.open = (file, flags, mode) => {
    // h5wasm passes the text of an error through a new temporary file.
    if (flags & O_EXCL) return open.call(system, file, flags, mode);
    // A folder is opened only in search of a filter's plug-in, which has an error of its own.
    if ((flags & O_DIRECTORY) === 0) wanted ??= file;
    throw new system.ErrnoError(EACCES);
  };
  try {
    const result = work();
    if (wanted === undefined) return result;
  } catch (error) {
    if (wanted === undefined) throw error;
  } finally {
    system.open = open;
  }
  const name = JSON.stringify(path.basename(wanted));
  throw new InputError(`${what} is kept in another file, ${name}, which is not supported`);
}
