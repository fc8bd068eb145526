import fs from "node:fs";

export type TemporaryWatcher = (file: string, isThere: boolean) => void;

let watcherOfThisThread: TemporaryWatcher | undefined;

/** A thread that is ended from outside runs no `finally`, so another has to clear up after it. */
export function watchTemporaries(watcher: TemporaryWatcher): void {
  watcherOfThisThread = watcher;
}

/** Declares a file or folder that must not outlive its thread. Returns the function that removes it. */
export function temporary(file: string): () => void {
  watcherOfThisThread?.(file, true);
  return () => {
    fs.rmSync(file, { recursive: true, force: true });
    watcherOfThisThread?.(file, false);
  };
}
