// The command's thread reaches the terminal through the main thread. Node's own way would hold text
// back for as long as this thread computes.
import { Console } from "node:console";
import { Writable } from "node:stream";
import { parentPort, workerData } from "node:worker_threads";
import { watchTemporaries } from "../io/temporary.js";
import { guardWrites, WriteGate } from "../io/write-gate.js";
import {
  BACKLOG,
  IS_CLOSED,
  type Notice,
  type Setup,
  type Status,
  type StreamName,
} from "./notices.js";

/** A slow reader holds the command up once this many characters wait for it. */
const LONGEST_BACKLOG = 2 ** 20;

const setup = workerData as Setup;

export const tell = (notice: Notice): void => parentPort?.postMessage(notice);

export const columnsOf = (stream: StreamName): number | undefined => setup.columns[stream];

export const isOutputClosed = (): boolean => Atomics.load(setup.output, IS_CLOSED) === 1;

export function print(stream: StreamName, text: string): void {
  const { output } = setup;
  for (let backlog; (backlog = Atomics.load(output, BACKLOG)) > LONGEST_BACKLOG;)
    Atomics.wait(output, BACKLOG, backlog);
  Atomics.add(output, BACKLOG, text.length);
  tell({ kind: "text", stream, text });
}

/** Keeps a line of progress on the terminal while `work` runs. */
export async function withProgress<T>(
  work: (show: (status: Status) => void) => Promise<T>,
): Promise<T> {
  const show = (status: Status | undefined): void => {
    if (columnsOf("stderr") !== undefined) tell({ kind: "progress", status });
  };
  show({});
  try {
    return await work(show);
  } finally {
    show(undefined);
  }
}

/** Returns the signal for Ctrl-C and SIGTERM. Its reason is the exit status. */
export function attachToSupervisor(): AbortSignal {
  const streamTo = (name: StreamName): Writable =>
    new Writable({
      decodeStrings: false,
      write(text: string, _, done) {
        print(name, text);
        done();
      },
    });
  globalThis.console = new Console(streamTo("stdout"), streamTo("stderr"));
  guardWrites(new WriteGate(setup.gate));
  watchTemporaries((file, isThere) => tell({ kind: "temporary", file, isThere }));
  const interruption = new AbortController();
  parentPort?.on("message", (status) => interruption.abort(status)).unref();
  return interruption.signal;
}
